"""Planning a grid of budgets, each from its smaller neighbours."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby, product
from pathlib import Path
from typing import Any, Literal

from panelplan.clock import Clock
from panelplan.errors import InfeasibleError, InputError, OutOfTimeError, ProblemError
from panelplan.io.store.sweep_folder import SavedPoints
from panelplan.limits import MAX_SWEEP_POINTS
from panelplan.model.inputs.design import Design
from panelplan.model.inputs.problem import Problem
from panelplan.model.inputs.reference import Reference
from panelplan.model.results.gates import check_gates
from panelplan.model.results.sweep import Sweep, SweepPoint
from panelplan.parallel import Workers
from panelplan.progress import task
from panelplan.search.space import Space
from panelplan.workflows.gates import with_gates
from panelplan.workflows.inputs import as_pilot, checked_seed, with_tag_options
from panelplan.workflows.planning import check_time_limit, plan
from panelplan.workflows.sweep_answers import read_sweep

Allowance = int | Literal["any"]
Place = tuple[int, ...]

POINTS_SHARE = 0.95  # of a time limit; the rest is for the answers
LEAST_SECONDS = 0.5  # for a point; less would give a width that says nothing of its budget
UNREACHED = "The time limit ended before this budget was planned. Raise --time-limit, or sweep fewer budgets."


def tradeoff(
    problem: Any,
    *,
    reference: str | Reference | None = None,
    panels: int | Sequence[int] | None = None,
    tags: int | Sequence[int] | None = None,
    extra_conjugates: Allowance | Sequence[Allowance] | None = None,
    target_width: float | None = None,
    effort: float = 0.25,
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    out: str | Path | None = None,
    force: bool = False,
    populations: Any = None,
    population: Any = None,
    measure: Any = None,
    skip_populations: Any = None,
    spectra: Any = None,
    slack: float | None = None,
    time_limit: float | None = None,
    reserved: float = 0.0,
) -> Sweep:
    """Plan every combination of panels, tags and extra conjugates, and say what each addition buys.

    Parameters
    ----------
    problem
        A `Problem`, whose rules hold at every point, or just a pilot.
    reference
        As for `Problem`; it replaces the problem's own.
    panels, tags, extra_conjugates
        The values to sweep; by default the problem's own.
    target_width
        Find the cheapest point with a mean pair width no larger.
    effort
        The search's effort at each point; 1 is that of `plan`.
    out
        Each point is saved under ``out/points`` as it finishes, and the same call resumes from there.
    force
        Replace saved points that belong to another problem. Those of a finished result stay until `save` replaces
        all of it.
    populations, population, measure, skip_populations, spectra, slack
        As for `plan`.
    time_limit
        Seconds for the whole sweep, shared evenly among the points still to plan. Those that it does not reach are
        "not found".
    reserved
        Seconds of ``time_limit`` that the caller needs for itself.
    """
    base = problem if isinstance(problem, Problem) else Problem(as_pilot(problem))
    base = base if reference is None else replace(base, reference=reference)
    base = with_tag_options(with_gates(base, populations, population, measure, skip_populations), spectra, slack)
    if target_width is not None and not 0 <= target_width <= 2:
        raise InputError(f"--target-width is {target_width}; widths run from 0 to 2.")
    axes = (
        _axis(base, "panels", base.panels if panels is None else panels),
        _axis(base, "tags", base.n_tags if tags is None else tags),
        _axis(base, "extra_conjugates", base.extra_conjugates if extra_conjugates is None else extra_conjugates),
    )
    if (size := math.prod(map(len, axes))) > MAX_SWEEP_POINTS:
        raise InputError(f"The sweep has {size:,} points; give fewer values, for at most {MAX_SWEEP_POINTS:,}.")
    check_time_limit(time_limit)
    clock = Clock.after(time_limit and time_limit - reserved).share(POINTS_SHARE)
    seed, workers = checked_seed(seed), Workers(jobs, scheduler)
    saved = SavedPoints(out, base, seed, effort, force=force, time_limit=time_limit)
    saved.check_places(SweepPoint(*budget) for budget in product(*axes))
    done: dict[Place, SweepPoint] = {}
    places = sorted(product(*(range(len(axis)) for axis in axes)), key=sum)
    # Points equally far from the smallest budget do not depend on each other.
    waves = [list(wave) for _, wave in groupby(places, key=sum)]
    with task("Planning each budget", len(places)) as advance:
        for number, wave in enumerate(waves):
            pending = {}
            for place in wave:
                budget, starts = (
                    SweepPoint(*(axis[i] for axis, i in zip(axes, place, strict=True))),
                    _below(place, done),
                )
                if earlier := _with_its_gates(saved.load(budget, starts), base):
                    done[place] = earlier
                    advance(1)
                else:
                    pending[place] = budget, starts
            if clock.expired and number:
                done |= {
                    place: replace(point, status="not found", reason=UNREACHED) for place, (point, _) in pending.items()
                }
                continue
            turns = sum(math.ceil(len(each) / workers.count) for each in (pending, *waves[number + 1 :]))
            seconds = max(clock.left / max(turns, 1), LEAST_SECONDS) if clock.limited else None
            solving = workers.map(partial(_solve, base, seed, effort, seconds), pending.values())
            for place, point in zip(pending, solving, strict=True):
                saved.save(point, pending[place][1])
                done[place] = point
                advance(1)
    points = [done[place] for place in sorted(done)]
    if not any(point.design for point in points):
        error = OutOfTimeError if points[-1].reason == UNREACHED else InfeasibleError
        raise error(f"No budget of the sweep gives a design. At the largest: {points[-1].reason}")
    saved.drop_others(points)
    return read_sweep(points, base, seed, target_width)


def _axis(base: Problem, name: str, values: Any) -> list[Any]:
    listed = list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    if not listed:
        raise InputError(f"There are no values of {name} to sweep; give at least one.")
    for value in listed:
        Problem(markers=base.markers, **{name: value})
    if name == "tags" and not isinstance(base.tags, int) and max(listed) > base.n_tags:
        raise InputError(f"Only {base.n_tags} tags are named; sweep no more than that.")
    return sorted({v if v == "any" else int(v) for v in listed}, key=lambda v: math.inf if v == "any" else v)


def _with_its_gates(point: SweepPoint | None, base: Problem) -> SweepPoint | None:
    """A saved point. One from version 0.1.0 was planned without populations, and stands only if it keeps them all."""
    if point is None or point.design is None or point.populations_kept is not None:
        return point
    check = check_gates(point.design, base.gating)
    if check.lost or not all(each.usual for each in check.populations):
        return None
    return replace(point, populations_checked=len(check.populations), populations_kept=check.kept)


def _below(place: Place, done: dict[Place, SweepPoint]) -> list[SweepPoint]:
    """The finished designs one step down each axis."""
    steps = (tuple(i - (axis == down) for axis, i in enumerate(place)) for down in range(len(place)))
    return [done[step] for step in steps if step in done and done[step].design]


def _gated_as_well(problem: Problem, design: Design, points: list[SweepPoint]) -> list[SweepPoint]:
    """The points whose populations are worth at least those of ``design``."""
    space = Space(problem)

    def worth(each: Design) -> int:
        return space.worth_of(each.membership(problem.markers))

    least = worth(design)
    return [point for point in points if point.design and worth(point.design) >= least]


def _solve(
    base: Problem, seed: int, effort: float, seconds: float | None, job: tuple[SweepPoint, list[SweepPoint]]
) -> SweepPoint:
    point, starts = job
    try:
        problem = replace(
            base,
            panels=point.panels,
            tags=point.tags if isinstance(base.tags, int) else base.tags[: point.tags],
            extra_conjugates=point.extra_conjugates,
        )
        designs = [start.design for start in starts if start.design]
        found = plan(problem, seed=seed, time_limit=seconds, effort=effort, starts=designs, brief=True)
    except ProblemError as error:
        return replace(point, status="infeasible", reason=str(error))
    except OutOfTimeError as error:
        return replace(point, status="not found", reason=str(error))
    if found.search.interrupted:
        raise KeyboardInterrupt
    result = point.filled_from(found)
    # A search that ranks on a sample can pass over a start that was better: the smaller design then stands.
    if base.plain_mean:
        rivals = _gated_as_well(problem, found, starts)
        best = min([result, *rivals], key=lambda other: round(other.mean_pair_width or 0, 7))
        budget = {
            key: getattr(result, key) for key in ("panels", "tags", "extra_conjugates", "backbone_width", "gate_cost")
        }
        return replace(best, **budget)
    return result
