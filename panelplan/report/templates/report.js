"use strict";
// Names reach the page only through textContent, so they stay text.

function sortBy(table, header) {
  const rising = header.getAttribute("aria-sort") !== "ascending";
  for (const other of table.tHead.rows[0].cells) other.removeAttribute("aria-sort");
  header.setAttribute("aria-sort", rising ? "ascending" : "descending");
  const text = (row) => row.cells[header.cellIndex].textContent;
  const value = (row) => Number(text(row).replaceAll(",", ""));
  const words = new Intl.Collator("en", { numeric: true });
  const order = header.classList.contains("number")
    ? (a, b) => value(a) - value(b)
    : (a, b) => words.compare(text(a), text(b));
  const blankLast = (a, b) => (text(a) === "") - (text(b) === "");
  const body = table.tBodies[0];
  body.append(...[...body.rows].sort((a, b) => blankLast(a, b) || (rising ? order(a, b) : order(b, a))));
}

function filterBy(table, query) {
  const terms = query.toLowerCase().split(/\s+/);
  for (const row of table.tBodies[0].rows) {
    const text = [...row.cells].map((cell) => cell.textContent).join(" ").toLowerCase();
    row.hidden = !terms.every((term) => text.includes(term));
  }
}

function describe(design, a, b) {
  if (a === b) return "Choose two different markers.";
  const holding = (...markers) =>
    design.panels.filter(([, held]) => markers.every((m) => held.includes(m))).map(([name]) => name).join(", ");
  const lines = [a, b].map((m) => `${design.markers[m]} is in ${holding(m)}.`);
  const pair = design.pairs.find(([i, j]) => (i === a && j === b) || (i === b && j === a));
  const [, , status, value, low, high] = pair ?? [];
  const span = () => `${low.toFixed(3)} to ${high.toFixed(3)}`;
  if (holding(a, b)) {
    lines.push(`They share ${holding(a, b)}, so their correlation is measured` + (low < high ? `: ${span()}.` : "."));
  } else if (pair) {
    const outer = status === "outer" || status === "inaccurate" ? " (an outer bound)" : "";
    lines.push(`They share no panel. Their correlation could be anything from ${span()}${outer}.`);
  } else {
    lines.push("They share no panel, and no interval was solved for them; --exact solves every pair.");
  }
  if (value != null) lines.push(`${design.valueName}: ${value.toFixed(3)}.`);
  return lines.join("\n");
}

function startLookup(designs) {
  const [chosen, first, second] = ["design", "marker-a", "marker-b"].map((id) => document.getElementById(id));
  const answer = () => {
    document.getElementById("lookup-result").textContent =
      describe(designs[chosen.value], Number(first.value), Number(second.value));
  };
  const fill = () => {
    const design = designs[chosen.value];
    const example = design.pairs.find((pair) => pair[2] !== "measured") ?? [0, design.markers.length - 1];
    [first, second].forEach((select, side) => {
      const kept = design.markers.indexOf(select.selectedOptions[0]?.textContent);
      const options = design.markers.map((name, i) => new Option(name, i));
      select.replaceChildren(...options.sort((a, b) => a.text.localeCompare(b.text, "en", { numeric: true })));
      select.value = kept < 0 ? example[side] : kept;
    });
    answer();
  };
  chosen.append(...designs.map((design, i) => new Option(design.name, i)));
  chosen.addEventListener("change", fill);
  for (const select of [first, second]) select.addEventListener("change", answer);
  fill();
}

for (const block of document.querySelectorAll(".table")) {
  const table = block.querySelector("table");
  for (const header of table.tHead.rows[0].cells) header.addEventListener("click", () => sortBy(table, header));
  block.querySelector("input")?.addEventListener("input", (event) => filterBy(table, event.target.value));
}
const designs = JSON.parse(document.getElementById("lookups").textContent);
if (designs.length) startLookup(designs);
