"""Keeping as many populations as the rules allow."""

from typing import NamedTuple

from panelplan.clock import Clock
from panelplan.cpsat import solve
from panelplan.search.feasibility import GRACE_SECONDS, THOROUGH, check_room, clashing_rules, decide, first_layout
from panelplan.search.goals import main_worth
from panelplan.search.program import Program, ruled_markers
from panelplan.search.settings import TIME
from panelplan.search.space import ABSENT, Layout, Space

# CP-SAT's deterministic time
BOUND_WORK = 2.0  # for the most that could be kept if tags were no object
REACH_WORK = 2.0  # for a design with tags that keeps so much
CLIMB_WORK = 2.0  # failing that, for the most that one can keep
REMEDY_WORK = 0.4  # for each try at a budget that would keep all


class Footing(NamedTuple):
    """A space that demands the most gates found, a layout in it, and whether more are proved impossible."""

    space: Space
    first: Layout
    proved: bool


def most_gates(space: Space, clock: Clock, seed: int, effort: float = 1.0) -> Footing:
    """Find how many of the shipped populations can be kept. They never cause a refusal.

    Raises
    ------
    InfeasibleError, OutOfTimeError
        As `first_layout` does, for the user's own rules.
    """
    if not space.slack:
        return Footing(space, first_layout(space, clock, seed, effort), True)
    check_room(space.problem)
    clock, scale = clock.at_least(GRACE_SECONDS), max(effort, 1)
    loose = Program(space, range(space.size), tagged=False)
    loose.model.maximize(loose.worth)
    outcome = solve(loose.under(), scale * BOUND_WORK, clock.share(TIME.gate_bound).left, seed, **THOROUGH)
    ceiling = outcome.solver.value(loose.worth) if outcome.found and outcome.proved else space.full_worth
    main = main_worth(space.goals)
    aims = [outcome.solver.value(loose.worth)] if outcome.found else []
    # An unfinished bound may have missed a design with all the main gates, which is quicker to ask for outright.
    aims = sorted({*aims, *[main] * (not outcome.proved or aims > [main])}, reverse=True)
    layout = None
    for aim in aims:
        reached = _reach(space.demanding(aim), scale * REACH_WORK, clock.share(TIME.gate_reach), seed)
        ceiling = min(ceiling, aim - 1) if reached.impossible else ceiling
        if (layout := reached.layout) is not None:
            break
    layout = first_layout(space, clock, seed, effort) if layout is None else layout
    if space.worth_of(layout != ABSENT) < ceiling:
        return _climb(space, layout, ceiling, scale, clock.share(TIME.gate_climb), seed)
    return _footing(space, layout, ceiling)


class _Reached(NamedTuple):
    layout: Layout | None
    impossible: bool


def _reach(space: Space, work: float, clock: Clock, seed: int) -> _Reached:
    program = Program(space, ruled_markers(space))
    outcome = decide(program, None, work, clock, seed)
    return _Reached(program.layout(outcome.solver) if outcome.found else None, outcome.infeasible)


def _climb(space: Space, layout: Layout, ceiling: int, scale: float, clock: Clock, seed: int) -> Footing:
    """Look for more than ``layout`` keeps, with tags, which may bind where the places alone did not."""
    better = space.demanding(space.worth_of(layout != ABSENT) + 1)
    program = Program(better, ruled_markers(better))
    program.model.add(program.worth <= ceiling)
    program.model.maximize(program.worth)
    outcome = solve(program.under(), scale * CLIMB_WORK, clock.left, seed, **THOROUGH)
    layout = program.layout(outcome.solver) if outcome.found else layout
    return _footing(space, layout, space.worth_of(layout != ABSENT) if outcome.proved else ceiling)


def _footing(space: Space, layout: Layout, ceiling: int) -> Footing:
    worth = space.worth_of(layout != ABSENT)
    return Footing(space.demanding(worth), layout, worth >= ceiling)


def keeps_all(space: Space, clock: Clock) -> bool:
    """Whether a short solve finds a design that keeps every population."""
    whole = space.demanding(space.full_worth)
    for tagged in (False, True):
        program = Program(whole, ruled_markers(whole) if tagged else range(space.size), tagged=tagged)
        if clock.expired or not decide(program, None, REMEDY_WORK, clock).found:
            return False
    return True


def obstacles(space: Space, clock: Clock) -> list[str]:
    """A few of the user's rules that are proved to stand in the way of keeping every population."""
    whole = space.demanding(space.full_worth)
    program = Program(whole, ruled_markers(whole))
    if clock.expired or not decide(program, None, REMEDY_WORK, clock).infeasible:
        return []
    rules = clashing_rules(program, clock, REMEDY_WORK)
    return [rule.text for rule in rules if rule.field != "populations"]
