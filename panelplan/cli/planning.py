"""The commands that search for designs: demo, plan and tradeoff."""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from panelplan.cli.console import present, warn
from panelplan.cli.options import Exact, Force, Out, Reading, Running, Texts, number, split
from panelplan.cli.rules import Purchases, Rules
from panelplan.errors import InputError
from panelplan.io.examples import DEMO
from panelplan.io.output import check_result_folder

if TYPE_CHECKING:
    from panelplan.model.problem import Problem

WRITING_SECONDS = 5e-5  # times the markers squared: what the tables of pairs add to writing a result
LEAST_SHARE = 0.25  # of a time limit that the search keeps, however long reading took

Sources = Annotated[
    Texts,
    Argument(metavar="[PILOT...|PROBLEM.toml]", help="Pilot files, a folder, example:kotliarov, or a problem file."),
]
Effort = Annotated[float | None, Option(metavar="X", help="Scales how hard the search tries.")]


def demo(running: Running, out: Out = Path("demo"), force: Force = False) -> None:
    """Plan a shipped example: 83 proteins in 3 panels of 40.

    The pilot is CITE-seq data of Kotliarov et al. 2020. Six gating markers go in every panel.

    \b
    Example:
      panelplan demo --out demo
    """
    from panelplan.io.problem_file import with_paths

    _plan(with_paths(DEMO), running.keywords(), out, force, time.monotonic())


def plan(
    sources: Sources = None,
    *,
    panels: Annotated[int | None, Option(metavar="K", help="How many panels to run.")] = None,
    tags: Annotated[
        str | None, Option(metavar="N|FILE|A,B", help="Tags for each panel: a number, a list or a sheet.")
    ] = None,
    extra_conjugates: Annotated[
        str | None, Option(metavar="M|any", help="More conjugates than markers that may be bought.  [default: 0]")
    ] = None,
    out: Out = Path("plan"),
    force: Force = False,
    rules: Rules,
    candidates: Annotated[int | None, Option(metavar="C", help="Designs to keep and rank by their widths.")] = None,
    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="End within this time. Without it the effort is fixed.")
    ] = None,
    effort: Effort = None,
    exact: Exact = False,
    running: Running,
    reading: Reading,
    purchases: Purchases,
) -> None:
    """Split markers over panels, and assign their tags.

    Writes design.json, panels.csv, candidates.csv, a bench workbook and report.html. Flags overrule a problem
    file. Ctrl-C during the search keeps the best design so far.

    \b
    Examples:
      panelplan plan pilot.fcs --panels 3 --tags 18 --everywhere CD45,CD3,CD19,CD14 --out plan
      panelplan plan --markers wanted.csv --panels 4 --tags 40 --out plan
      panelplan plan problem.toml --out plan
    """
    start = time.monotonic()
    extra = extra_conjugates and number("--extra-conjugates", extra_conjugates, int, ("any",))
    spec = _spec(sources, _given(panels=panels, tags=tags, extra_conjugates=extra), rules, reading, purchases)
    flags = _given(candidates=candidates, time_limit=time_limit, effort=effort, exact=exact)
    _plan(spec, spec["search"] | flags | running.keywords(), out, force, start)


def tradeoff(
    sources: Sources = None,
    *,
    panels: Annotated[str | None, Option(metavar="K,K", help="Numbers of panels to try.")] = None,
    tags: Annotated[str | None, Option(metavar="N,N", help="Numbers of tags to try.")] = None,
    extra_conjugates: Annotated[
        str | None, Option(metavar="M,M,any", help="Allowances of extra conjugates to try.  [default: 0]")
    ] = None,
    target_width: Annotated[
        float | None, Option(metavar="W", help="Find the cheapest design with a mean width of at most W.")
    ] = None,
    out: Out = Path("tradeoff"),
    force: Force = False,
    rules: Rules,
    effort: Effort = None,
    running: Running,
    reading: Reading,
    purchases: Purchases,
) -> None:
    """See what one more panel, tag or conjugate buys.

    Writes tradeoff.csv, each point's design and report.html. If it is interrupted, the same command resumes it.

    \b
    Example:
      panelplan tradeoff pilot.fcs --panels 2,3,4 --tags 16,20,24 --target-width 0.2 --out sweep
    """
    from panelplan.report.saving import save
    from panelplan.workflows.sweeping import tradeoff as sweep

    axes = {
        name: [number(f"--{name.replace('_', '-')}", text, int, words) for text in split(texts)]
        for name, texts, words in (
            ("panels", panels, ()),
            ("tags", tags, ()),
            ("extra_conjugates", extra_conjugates, ("any",)),
        )
        if texts is not None
    }
    largest = {name: max(axes[name], default=1) for name in ("panels", "tags") if name in axes}
    spec = _spec(sources, {}, rules, reading, purchases)
    named_tags = {} if isinstance(spec.get("tags", 0), int) else {"tags": spec["tags"]}
    check_result_folder(out, force=force)
    problem = _problem(spec | largest | named_tags)
    options = _given(seed=spec["search"].get("seed"), effort=effort) | running.keywords() | axes
    result = sweep(problem, target_width=target_width, out=out, force=force, **options)
    save(result, out, force=force)
    present(result, out)


def _given(**flags: Any) -> dict[str, Any]:
    return {name: value for name, value in flags.items() if value is not None}


def _spec(
    sources: Texts, sizes: dict[str, Any], rules: Rules, reading: Reading, purchases: Purchases
) -> dict[str, Any]:
    """The problem file, if there is one, with the flags laid over it."""
    from panelplan.io.problem_file import overridden, read_spec, with_paths

    files = [source for source in sources or [] if source.lower().endswith(".toml")]
    if len(files) > 1:
        raise InputError(f"There are {len(files)} problem files; give one.")
    flags = sizes | rules.keywords() | {"reading": reading.keywords(), "lab": purchases.keywords()}
    if pilots := [source for source in sources or [] if source not in files]:
        flags["pilot"] = pilots
    return overridden(read_spec(files[0]) if files else {}, with_paths(flags))


def _problem(spec: dict[str, Any]) -> "Problem":
    from panelplan.io.problem_file import build_problem

    problem = build_problem(spec)
    warn(problem.pilot.warnings if problem.pilot else ())
    return problem


def _plan(spec: dict[str, Any], options: dict[str, Any], out: Path, force: bool, start: float) -> None:
    from panelplan.report.saving import save
    from panelplan.workflows.planning import plan as search

    check_result_folder(out, force=force)
    problem = _problem(spec)
    if (limit := options.get("time_limit", 0)) > 0:
        spent = time.monotonic() - start + WRITING_SECONDS * len(problem.markers) ** 2
        options["time_limit"] = max(limit - spent, LEAST_SHARE * limit)
    result = search(problem, **options)
    save(result, out, force=force)
    present(result, out)
