"""The commands that search for designs: demo, plan and tradeoff."""

import time
from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from panelplan.cli.console import present, warn
from panelplan.cli.options import Exact, Force, Json, Out, Reading, Running, Texts, number, split
from panelplan.cli.rules import Gates, Purchases, Rules
from panelplan.clock import Clock
from panelplan.errors import InputError
from panelplan.forking import forking
from panelplan.io.pilots.examples import DEMO
from panelplan.io.store.folders import check_result_folder
from panelplan.model.inputs.specification import LabSpec, ReadingSpec, SearchSpec, Specification
from panelplan.parallel import Workers

if TYPE_CHECKING:
    from panelplan.model.inputs.problem import Problem

REPORT_SECONDS = 1.0  # for the figures of any report
WRITING_SECONDS = 5e-5  # times the markers squared: what the tables of pairs add to writing a result
LEAST_SHARE = 0.25  # of a time limit that the search keeps, however long reading took
FOR_ONE_PLAN = (
    "The problem file's [search] sets {}, which is for one plan and is not used in a sweep. "
    "Give --effort for each budget, or --time-limit for all of them."
)

Sources = Annotated[
    Texts,
    Argument(metavar="[PILOT...|PROBLEM.toml]", help="Pilot files, a folder, example:kotliarov, or a problem file."),
]
Effort = Annotated[float | None, Option(metavar="X", help="Scales how hard the search tries.")]
TimeLimit = Annotated[
    float | None, Option(metavar="SECONDS", help="End within this time. Without it the effort is fixed.")
]


def demo(running: Running, gates: Gates, out: Out = Path("demo"), force: Force = False, as_json: Json = False) -> None:
    """Plan a shipped example: 83 proteins in 3 panels of 40.

    The pilot is CITE-seq data of Kotliarov et al. 2020. Six gating markers go in every panel.

    \b
    Example:
      panelplan demo --out demo
    """
    from panelplan.io.store.specified import with_paths

    _plan(
        with_paths(DEMO.overridden(Specification(**gates.keywords()))), running, out, force, as_json, time.monotonic()
    )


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
    as_json: Json = False,
    out: Out = Path("plan"),
    force: Force = False,
    rules: Rules,
    candidates: Annotated[int | None, Option(metavar="C", help="Designs to keep and rank by their widths.")] = None,
    time_limit: TimeLimit = None,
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
    search = SearchSpec(candidates=candidates, time_limit=time_limit, effort=effort)
    own = Specification(panels=panels, tags=tags, extra_conjugates=extra, search=search)
    _plan(_specification(sources, own, rules, running, reading, purchases), running, out, force, as_json, start, exact)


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
    as_json: Json = False,
    out: Out = Path("tradeoff"),
    force: Force = False,
    rules: Rules,
    time_limit: TimeLimit = None,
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
    start = time.monotonic()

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
    spec = _specification(sources, Specification(), rules, running, reading, purchases)
    if not isinstance(spec.tags, int | None):
        largest.pop("tags", None)  # named tags stay, and the sweep takes the first so many
    sizes = Specification(panels=largest.get("panels"), tags=largest.get("tags"))
    problem = _problem(spec.overridden(sizes), out, force, "sweep")
    settings = SearchSpec(seed=spec.search.seed, effort=effort, time_limit=time_limit)
    if unused := [key for key in spec.search.given() if key not in settings.given()]:
        warn([FOR_ONE_PLAN.format(", ".join(unused))])
    reserved = time_limit - _time_left(time_limit, start, problem) if time_limit else 0.0
    with _forking(running):
        options: dict[str, Any] = settings.given() | running.keywords() | axes
        result = sweep(problem, target_width=target_width, out=out, force=force, reserved=reserved, **options)
        save(result, out, force=force)
    present(result, out, as_json=as_json)


def _specification(
    sources: Texts, own: Specification, rules: Rules, running: Running, reading: Reading, purchases: Purchases
) -> Specification:
    """The problem file, if there is one, with the command's ``own`` flags and the shared ones laid over it."""
    from panelplan.io.store.problem_file import read_spec
    from panelplan.io.store.specified import with_paths

    files = [source for source in sources or [] if source.lower().endswith(".toml")]
    if len(files) > 1:
        raise InputError(f"There are {len(files)} problem files; give one.")
    shared = replace(
        rules.specification(),
        pilot=[source for source in sources or [] if source not in files] or None,
        reading=ReadingSpec(**reading.keywords()),
        lab=LabSpec(**purchases.keywords()),
        search=SearchSpec(seed=running.seed),
    )
    stored = read_spec(files[0]) if files else Specification()
    return stored.overridden(with_paths(shared.overridden(own)))


def _problem(spec: Specification, out: Path, force: bool, kind: str) -> "Problem":
    """Read the problem. ``out`` is checked before, since reading may be slow, and after, when the inputs are known."""
    from panelplan.io.store.specified import build_problem

    check_result_folder(out, force=force, kind=kind)
    problem = build_problem(spec)
    check_result_folder(out, force=force, kind=kind)
    warn(problem.pilot.warnings if problem.pilot else ())
    return problem


def _plan(
    spec: Specification, running: Running, out: Path, force: bool, as_json: bool, start: float, exact: bool = False
) -> None:
    """Plan, save and show. ``start`` is when the command began, since its time limit covers reading too."""
    from panelplan.report.saving import save
    from panelplan.workflows.planning import plan as search

    problem, settings = _problem(spec, out, force, "plan"), spec.search
    if (limit := settings.time_limit or 0) > 0:
        settings = replace(settings, time_limit=_time_left(limit, start, problem))
    with _forking(running):
        result = search(problem, exact=exact, **(settings.given() | running.keywords()))
        save(result, out, force=force)
    present(result, out, as_json=as_json)


def _time_left(limit: float, start: float, problem: "Problem") -> float:
    """The limit, less the time that reading took and that writing will take."""
    left = Clock(start + limit).left - REPORT_SECONDS - WRITING_SECONDS * len(problem.markers) ** 2
    return max(left, LEAST_SHARE * limit)


def _forking(running: Running) -> AbstractContextManager[None]:
    return forking(Workers(running.keywords()["jobs"]).count)
