"""Layouts from CP-SAT: varied starts, tags for given panels, and repairs of a neighbourhood."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import combinations

import numpy as np

from panelplan.clock import Clock
from panelplan.cpsat import solve
from panelplan.model.base import Mask
from panelplan.model.inputs.design import Design
from panelplan.scoring.estimate import estimated_widths
from panelplan.search.feasibility import LIGHT, decide
from panelplan.search.program import Program, Sum
from panelplan.search.space import ABSENT, Layout, Space

MOST_CELLS = 20_000  # markers x panels x tags, past which a model of every marker is too slow to help
NEIGHBOURHOOD = 8
TAGGING_WORK = 1.0
GATHERING_STEPS = 400
GATHERING_NOISE = 1.5  # in markers out of place; above 1, a slightly worse trade can be taken, which leaves dead ends


def _affordable(space: Space) -> bool:
    """Whether a model that places every marker is worth building."""
    return space.size * space.panels * len(space.tags) <= MOST_CELLS


def first_fit(membership: Mask, order: Iterable[int]) -> Layout:
    """Each marker on the first tag that is free in all its panels, taken in ``order``."""
    layout = np.full(membership.shape, ABSENT)
    taken = np.zeros(membership.shape, dtype=bool)
    for marker in order:
        tag = taken[:, membership[marker]].any(axis=1).argmin()
        layout[marker, membership[marker]] = tag
        taken[tag] |= membership[marker]
    return layout


def with_tags(space: Space, membership: Mask, clock: Clock) -> tuple[Layout | None, bool]:
    """A layout with at least these places, if one is found, and whether that answer is certain."""
    order = np.argsort(-membership.sum(axis=1), kind="stable")
    for layout in (first_fit(membership, order), np.where(membership, membership.cumsum(axis=0) - 1, ABSENT)):
        if layout.max() < len(space.tags) and space.obeys(layout):
            return layout, True
    if not _affordable(space) or clock.expired:
        return None, False
    program = Program(space, range(space.size))
    program.require(membership)
    outcome = decide(program, None, TAGGING_WORK, clock)
    return program.layout(outcome.solver) if outcome.found else None, outcome.found or outcome.proved


def from_design(space: Space, design: Design, clock: Clock) -> Layout | None:
    """A layout that holds all of a design, which may have fewer panels; None if the rules allow none."""
    read = space.read(design)
    if read is None:
        return None
    membership, layout = read
    tagged = np.array_equal(membership, layout != ABSENT)
    layout[:, len(design.panels) :] = layout[:, :1]
    if tagged and space.obeys(layout):
        return layout
    return with_tags(space, membership, clock)[0]


def from_shape(space: Space, rows: Layout, work: float, clock: Clock, seed: int) -> Layout | None:
    """Deal the rows of a shape to the markers; where that breaks a rule, the nearest layout that breaks none."""
    order = np.random.default_rng(seed).permutation(space.size)
    gating = np.isin(order, space.indices(space.problem.everywhere))
    layout = np.empty_like(rows)
    layout[np.concatenate([order[gating], order[~gating]])] = rows
    layout = _gathered(space, layout, seed)
    if space.obeys(layout):
        return layout
    # Existing panels leave too little of a shape to be worth the model.
    if not _affordable(space) or space.problem.existing is not None or clock.expired:
        return None
    program = Program(space, range(space.size))
    wanted = np.argwhere(layout != ABSENT)
    program.model.maximize(Sum([program.holds[m][k] for m, k in wanted]))
    outcome = solve(program.under(), work, clock.left, seed, **LIGHT)
    return program.layout(outcome.solver) if outcome.found else None


def _gathered(space: Space, layout: Layout, seed: int) -> Layout:
    """Let markers trade rows until each gate lies in one panel, which is far quicker than asking CP-SAT."""
    if not space.goals:
        return layout
    rng, layout = np.random.default_rng(seed), layout.copy()
    wants = np.array([np.isin(range(space.size), goal.groups[0]) for goal in space.goals], dtype=int)
    fixed = space.rules.required != 0
    for _ in range(GATHERING_STEPS):
        held = (layout != ABSENT).astype(int)
        lacking = wants @ (1 - held)  # (gates, panels)
        if space.worth_of(layout != ABSENT) >= space.full_worth - space.slack:
            break
        gate = rng.choice(np.flatnonzero(lacking.min(axis=1)))
        panel = np.argmin(lacking[gate] + GATHERING_NOISE * rng.random(space.panels))
        a = rng.choice(np.flatnonzero(wants[gate] > held[:, panel]))
        partners = np.flatnonzero((held[:, panel] > wants[gate]) & ~fixed)
        if len(partners) and not fixed[a]:
            change = (wants[:, a] - wants.T[partners])[:, :, None] * (held[a] - held[partners])[:, None, :]
            left = (lacking + change).min(axis=2).sum(axis=1)
            b = partners[np.argmin(left + GATHERING_NOISE * rng.random(len(partners)))]
            layout[[a, b]] = layout[[b, a]]
    return layout


def repair(space: Space, layout: Layout, work: float, clock: Clock, seed: int) -> Layout | None:
    """Free the markers of a few tags and place them anew, so that the pairs that matter most meet."""
    rng, held = np.random.default_rng(seed), layout != ABSENT
    by_tag = [np.flatnonzero((layout == tag).any(axis=1)) for tag in rng.permutation(len(space.tags))]
    freed = list(dict.fromkeys(np.concatenate(by_tag).tolist()))[:NEIGHBOURHOOD]
    gains = _meeting_gains(space, held)
    program = Program(space, freed, layout)
    model, holds, terms = program.model, program.holds, []
    for marker in freed:
        by_class: dict[tuple[int, ...], int] = defaultdict(int)
        for other in sorted(set(range(space.size)) - set(freed)):
            by_class[tuple(np.flatnonzero(held[other]))] += int(gains[marker, other])
        for panels, gain in by_class.items():
            meets = model.new_bool_var("")
            model.add_bool_or([~meets, *(holds[marker][k] for k in panels)])
            terms.append(gain * meets)
        for k in range(space.panels):
            model.add_hint(holds[marker][k], bool(held[marker, k]))
    for a, b in combinations(freed, 2):
        places = [model.new_bool_var("") for _ in range(space.panels)]
        model.add_at_most_one(places)
        for k, place in enumerate(places):
            model.add_bool_and([holds[a][k], holds[b][k]]).only_enforce_if(place)
        terms.append(int(gains[a, b]) * Sum(places))
    model.maximize(Sum(terms))
    outcome = solve(program.under(), work, clock.left, seed, **LIGHT)
    return program.layout(outcome.solver) if outcome.found else None


def _meeting_gains(space: Space, held: Mask) -> np.ndarray:
    """(p, p) whole numbers: a missing pair is worth its estimated width, any other the typical one."""
    problem = space.problem
    gains = np.array(problem.weights)
    if problem.objective != "coverage":
        widths = estimated_widths(problem.planning_pilot.correlation, held)
        if widths.any():
            gains *= np.where(widths > 0, widths, widths[widths > 0].mean())
    return np.rint(100 * gains / gains.max()).astype(int)
