"""report.html: one file that needs no network, and its figures as SVG, PNG and CSV beside it."""

import base64
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from panelplan.forking import share
from panelplan.io.store.writing import write_csv
from panelplan.io.tables.choices import warnings_for_result
from panelplan.model.inputs.pilot import Pilot
from panelplan.report import figures
from panelplan.report.figures.style import styled
from panelplan.report.pages import page_of
from panelplan.report.pages.parts import Lookup, cell_text

MOST_ROWS = 2_000
PNG_DPI = 130
PNG_PIXELS = 4_000  # along the longer side


def write_report(result: Any, folder: Path, *, pilot: Pilot | None = None) -> None:
    """Write ``report.html`` and ``figures/`` for any result."""
    page = page_of(result, pilot)
    drawn = {name: subject for section in page.sections for name, subject in section.figures}
    share([partial(_draw, name, subject, folder / "figures") for name, subject in drawn.items()])
    page = replace(page, warnings=list(dict.fromkeys([*page.warnings, *warnings_for_result()])))
    sections = [
        {
            "title": section.title,
            "text": section.text,
            "whole": section.whole,
            "figures": [_embedded(name, folder / "figures") for name, _ in section.figures],
            "table": None if section.table is None else _table(section.table),
        }
        for section in page.sections
    ]
    environment = Environment(loader=PackageLoader("panelplan.report"), autoescape=True, undefined=StrictUndefined)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    lookups = [_lookup(name, lookup) for name, lookup in page.lookups.items()]
    text = environment.get_template("report.html").render(page=page, sections=sections, lookups=lookups)
    (folder / "report.html").write_text(text, encoding="utf-8")


def _draw(name: str, subject: Any, folder: Path) -> None:
    plot = getattr(figures, name)
    path = folder / name.removeprefix("plot_")
    folder.mkdir(parents=True, exist_ok=True)
    figure = plot(subject).figure
    with styled():
        figure.savefig(path.with_suffix(".svg"), metadata={"Date": None}, dpi=PNG_DPI)
        dpi = min(PNG_DPI, PNG_PIXELS / max(figure.get_size_inches()))
        figure.savefig(path.with_suffix(".png"), dpi=dpi, pil_kwargs={"compress_level": 3})
    write_csv(plot.numbers(subject), path.with_suffix(".csv"))


def _embedded(name: str, folder: Path) -> dict[str, str]:
    drawing = base64.b64encode((folder / f"{name.removeprefix('plot_')}.svg").read_bytes()).decode()
    return {"source": f"data:image/svg+xml;base64,{drawing}", "alt": getattr(figures, name).__doc__}


def _table(table: pd.DataFrame) -> dict[str, Any]:
    shown = table.head(MOST_ROWS)
    return {
        "headers": [(name, kind.kind in "iuf") for name, kind in table.dtypes.items()],
        "rows": [[cell_text(value) for value in row] for row in shown.itertuples(index=False)],
        "left_out": len(table) - len(shown),
    }


def _lookup(name: str, lookup: Lookup) -> dict[str, Any]:
    """Pairs go by position, so that no name is ever a key of an object in the page."""
    at = {marker: i for i, marker in enumerate(lookup.markers)}
    numbers = lookup.pairs[["value", "low", "high"]].astype(float).round(3)
    rows = numbers.astype(object).where(numbers.notna(), None).to_numpy().tolist()
    ends = zip(lookup.pairs["a"], lookup.pairs["b"], lookup.pairs["status"], rows, strict=True)
    return {
        "name": name,
        "valueName": lookup.value_name,
        "markers": list(lookup.markers),
        "panels": [[panel, [at[m] for m in held if m in at]] for panel, held in lookup.panels.items()],
        "pairs": [[at[a], at[b], status, *row] for a, b, status, row in ends],
    }
