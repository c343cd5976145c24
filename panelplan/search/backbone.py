"""The PCA backbone: today's usual design, which is both a baseline and a start for the search."""

from weakref import WeakKeyDictionary

import numpy as np

from panelplan.clock import Clock
from panelplan.cpsat import solve
from panelplan.model.base import Floats, Mask
from panelplan.model.inputs.design import Design
from panelplan.model.inputs.problem import Problem
from panelplan.search.feasibility import THOROUGH
from panelplan.search.program import Program, Sum
from panelplan.search.proposals import first_fit, with_tags
from panelplan.search.space import ABSENT, Layout, Space

EXPLAINED = 0.9
BACKBONE_WORK = 0.5

_found: WeakKeyDictionary[Problem, Design | None] = WeakKeyDictionary()
"""A plan needs its backbone twice, as a start and as a baseline."""


def pca_backbone(problem: Problem) -> Design | None:
    """Today's practice: the largest backbone that fits, and every other marker in one panel.

    The backbone holds the ``everywhere`` markers, then those that CyTOFmerge ranks first:
    squared loadings times eigenvalues, over the components that explain 90% of the variance. It keeps as many
    populations as a design of this shape can.

    Returns
    -------
    Design or None
        Without tags; None where the budget or the rules allow no such design.
    """
    if problem not in _found:
        _found[problem] = _backbone(problem)
    return _found[problem]


def _backbone(problem: Problem) -> Design | None:
    space = Space(problem)
    order = _ranked(space)
    layout = _dealt(space, order)
    if layout is not None and not space.demanding(space.full_worth).obeys(layout):
        layout = _under_rules(space, order)
    return None if layout is None else untagged(problem, space.filled(layout, order) != ABSENT, "pca_backbone")


def backbone_layout(space: Space, clock: Clock) -> Layout | None:
    """The PCA backbone with tags from the space's supply, if it can be built."""
    design = pca_backbone(space.problem)
    return None if design is None else with_tags(space, design.membership(space.problem.markers), clock)[0]


def untagged(problem: Problem, membership: Mask, name: str) -> Design:
    """The design of a (p, K) membership, without tags."""
    design = Design.from_membership(problem.markers, membership, problem.panel_names)
    return Design(design.panels, name, problem.planning_pilot.assumed)


def _importance(covariance: Floats) -> Floats:
    values, vectors = np.linalg.eigh(covariance)
    values, vectors = values[::-1], vectors[:, ::-1]
    kept = int(np.searchsorted(np.cumsum(values), EXPLAINED * values.sum())) + 1
    return np.asarray(vectors[:, :kept] ** 2 @ values[:kept])


def _ranked(space: Space) -> list[int]:
    """Markers in the order in which they join the backbone."""
    pilot = space.problem.planning_pilot
    known = np.array([marker not in pilot.assumed for marker in pilot.markers])
    importance = np.zeros(space.size)
    if known.any():
        importance[known] = _importance(pilot.covariance[np.ix_(known, known)])
    ranked = np.argsort(-importance, kind="stable").tolist()
    return list(dict.fromkeys([*space.indices(space.problem.everywhere), *ranked]))


def _dealt(space: Space, order: list[int]) -> Layout | None:
    """The first markers in every panel, and the rest dealt in turn to the panels that have room."""
    capacity, size = space.rules.capacity, space.size
    shared = min(size, int(capacity.min()), (int(capacity.sum()) - size) // max(space.panels - 1, 1))
    if shared < 0:
        return None
    membership = np.zeros((size, space.panels), dtype=bool)
    membership[order[:shared]] = True
    places = [k for turn in range(capacity.max()) for k in range(space.panels) if shared + turn < capacity[k]]
    membership[order[shared:], places[: size - shared]] = True
    return first_fit(membership, order)


def _under_rules(space: Space, order: list[int]) -> Layout | None:
    """The largest and best-ranked backbone that the rules allow."""
    program = Program(space, range(space.size), tagged=False)
    shared = [program.model.new_bool_var("") for _ in order]
    for marker, everywhere in zip(order, shared, strict=True):
        program.model.add(Sum(program.holds[marker]) == 1 + (space.panels - 1) * everywhere)
    if space.slack:
        program.model.maximize(program.worth)
        outcome = solve(program.under(), BACKBONE_WORK, **THOROUGH)
        if outcome.found:
            program.model.add(program.worth >= outcome.solver.value(program.worth))
            for held in (held for row in program.holds for held in row):
                program.model.add_hint(held, outcome.solver.value(held))
    program.model.maximize(Sum([(space.size**2 - rank) * chosen for rank, chosen in enumerate(shared)]))
    outcome = solve(program.under(), BACKBONE_WORK, **THOROUGH)
    if not outcome.found:
        return None
    membership = np.array([[outcome.solver.value(held) for held in row] for row in program.holds], dtype=bool)
    return with_tags(space, membership, Clock())[0]
