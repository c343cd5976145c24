"""A problem's rules and reagents as arrays, and the passage between layouts and designs."""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from panelplan.model.base import Mask
from panelplan.model.inputs.design import Design, Panel
from panelplan.model.inputs.problem import Problem
from panelplan.model.inputs.supply import Supply
from panelplan.names.tags import distinct_tags, tag_key
from panelplan.search.goals import GateRules, gate_rules, goals_of

Ints = NDArray[np.int64]

Layout = Ints
"""(p, K): the tag that each marker has in each panel, or `ABSENT`."""

ABSENT = -1
MONEY_UNITS = 10_000  # whole units to one of the lab's currency
UNLIMITED = 2**60


class Rules(NamedTuple):
    """Every hard rule. A set of panels is an integer whose bit k stands for panel k."""

    required: Ints  # (p,) panels that must hold the marker
    forbidden: Ints  # (p,) panels that must not
    least: Ints  # (p,) number of panels
    most: Ints
    capacity: Ints  # (K,)
    apart: Ints  # (n, 2) pairs of markers
    together: Ints  # (n, longest) groups of markers, padded with their first
    existing: Ints  # (p,) the existing panels that hold the marker
    removals: int  # how many of those places may be given up
    home: Ints  # (p, K) the tag that the marker keeps in an existing panel, or ABSENT
    allowed: Mask  # (p, T)
    cost: Ints  # (p, T)
    money: int
    extra: int
    most_tags: int  # different ones in the whole design
    gates: GateRules


def panel_sets(membership: Mask) -> Ints:
    """Each row of a membership as a set of panels."""
    return np.asarray((membership.astype(np.int64) << np.arange(membership.shape[-1])).sum(axis=-1))


def membership_of(sets: Ints, panels: int) -> Mask:
    """The inverse of `panel_sets`."""
    return (sets[..., None] >> np.arange(panels) & 1).astype(bool)


class Space:
    """The designs that a problem and a supply of reagents allow.

    At first only the user's own populations bind; `demanding` makes shipped ones bind too.
    """

    def __init__(self, problem: Problem, supply: Supply | None = None) -> None:
        self.problem, self.supply = problem, supply or _numbered_slots(problem)
        self.size, self.panels = len(problem.markers), problem.panels
        self.index = {marker: i for i, marker in enumerate(problem.markers)}
        built = problem.existing.panels if problem.existing else ()
        kept = [tag for panel in built for tag in panel.tags.values()]
        offered = set(map(tag_key, self.supply.tags))
        self.tags = (*self.supply.tags, *(tag for tag in distinct_tags(kept) if tag_key(tag) not in offered))
        self.existing, self.home = self._place(built)
        self.goals = goals_of(problem, self.index)
        self.full_worth = sum(goal.worths[0] for goal in self.goals)
        self.slack = sum(goal.worths[0] for goal in self.goals if not goal.target.own)
        self.rules = self._rules(len(built))

    def demanding(self, worth: int) -> Space:
        """The part of this space in which the populations kept are worth at least so much."""
        space = copy.copy(self)
        space.slack = min(self.full_worth - worth, self.slack)
        space.goals = [goal.within(space.slack) for goal in self.goals]
        space.rules = self.rules._replace(gates=gate_rules(space.goals, space.slack))
        return space

    def spending(self, money: int) -> Space:
        """The part of this space whose `bill` is at most so much."""
        space = copy.copy(self)
        space.rules = self.rules._replace(money=money)
        return space

    def own_rules(self) -> Space:
        """The space without the shipped populations."""
        space = copy.copy(self)
        space.goals, space.slack = [goal for goal in self.goals if goal.target.own], 0
        space.full_worth = sum(goal.worths[0] for goal in space.goals)
        space.rules = self.rules._replace(gates=gate_rules(space.goals, 0))
        return space

    def worth(self, sets: Ints) -> Ints:
        """For (..., p) sets of panels, the worth of the populations that they keep."""
        return sum((goal.worth(sets) for goal in self.goals), np.zeros(sets.shape[:-1], dtype=np.int64))

    def worth_of(self, held: Mask) -> int:
        """The `worth` of one (p, K) membership."""
        return int(self.worth(panel_sets(held)))

    def _place(self, panels: tuple[Panel, ...]) -> tuple[Mask, Layout]:
        """The membership of ``panels``, taken as the first ones, and those of their tags that are known here."""
        held = np.zeros((self.size, self.panels), dtype=bool)
        layout = np.full(held.shape, ABSENT)
        number = {tag_key(tag): t for t, tag in enumerate(self.tags)}
        for k, panel in enumerate(panels):
            held[self.indices(panel.markers), k] = True
            for marker, tag in panel.tags.items():
                layout[self.index[marker], k] = number.get(tag_key(tag), ABSENT)
        return held, layout

    def _rules(self, n_existing: int) -> Rules:
        problem, supply = self.problem, self.supply
        required, forbidden = self._places("pin"), self._places("bar") | supply.barred
        required[self.indices(problem.everywhere)] = True
        if not problem.max_changes:
            required |= self.existing
        if problem.max_changes is None:
            forbidden[:, :n_existing] |= ~self.existing[:, :n_existing]
        further = ((0, 0), (0, len(self.tags) - len(supply.tags)))
        allowed = np.pad(supply.allowed, further)
        markers, panels = np.nonzero(self.home != ABSENT)
        allowed[markers, self.home[markers, panels]] |= self.home[markers, panels] >= len(supply.tags)
        prices = np.where(supply.allowed, supply.cost, 0) if supply.money is not None else np.zeros(supply.cost.shape)
        apart = [(a, b) for group in map(self.indices, problem.apart) for a in group for b in group if a < b]
        longest = max(map(len, problem.together), default=1)
        together = [self.indices([*group, *[group[0]] * (longest - len(group))]) for group in problem.together]
        most_tags = supply.limit + len(self.tags) - len(supply.tags)
        return Rules(
            required=panel_sets(required),
            forbidden=panel_sets(forbidden),
            least=np.array([min(problem.min_panels.get(m, 1), UNLIMITED) for m in problem.markers]),
            most=np.array([min(problem.max_panels.get(m, UNLIMITED), self.panels) for m in problem.markers]),
            capacity=np.minimum(problem.capacities, most_tags),
            apart=np.array(apart, dtype=np.int64).reshape(-1, 2),
            together=np.array(together, dtype=np.int64).reshape(-1, longest),
            existing=panel_sets(self.existing),
            removals=min(problem.max_changes or 0, UNLIMITED),
            home=self.home,
            allowed=np.ascontiguousarray(allowed),
            cost=np.ascontiguousarray(np.pad(np.ceil(prices * MONEY_UNITS - 1e-4), further), dtype=np.int64),
            money=UNLIMITED if supply.money is None else math.floor(min(supply.money * MONEY_UNITS + 1e-4, UNLIMITED)),
            extra=UNLIMITED if problem.extra_conjugates == "any" else min(problem.extra_conjugates, UNLIMITED),
            most_tags=most_tags,
            gates=gate_rules(self.goals, self.slack),
        )

    def _places(self, rule: str) -> Mask:
        places = np.zeros((self.size, self.panels), dtype=bool)
        for marker, names in getattr(self.problem, rule).items():
            places[self.index[marker]] = [name in names for name in self.problem.panel_names]
        return places

    def indices(self, markers: Sequence[str]) -> list[int]:
        """The rows of some markers."""
        return [self.index[marker] for marker in markers]

    @property
    def any_tag_serves(self) -> bool:
        """Whether tags differ only in name, so that markers may trade them freely."""
        return self.supply.interchangeable and bool((self.home == ABSENT).all())

    def admits(self, sets: Ints) -> Mask:
        """For (..., p) sets of panels, whether they obey every rule that is not about tags."""
        rules, held = self.rules, membership_of(sets, self.panels)
        counts, loads = held.sum(axis=-1), held.sum(axis=-2)
        checks = [
            (rules.required & ~sets == 0) & (rules.forbidden & sets == 0),
            (rules.least <= counts) & (counts <= rules.most),
            (loads >= 1) & (loads <= rules.capacity),
            sets[..., rules.apart[:, 0]] & sets[..., rules.apart[:, 1]] == 0,
            np.bitwise_and.reduce(sets[..., rules.together], axis=-1) != 0,
            (self.existing & ~held).sum(axis=(-2, -1))[..., None] <= rules.removals,
            self.worth(sets)[..., None] >= self.full_worth - self.slack,
        ]
        return np.asarray(np.all([check.all(axis=-1) for check in checks], axis=0))

    def obeys(self, layout: Layout) -> bool:
        """Whether a layout obeys every rule."""
        rules, held = self.rules, layout != ABSENT
        markers, panels = np.nonzero(held)
        bought = np.zeros_like(rules.allowed)
        bought[markers, layout[held]] = True
        return bool(
            self.admits(panel_sets(held))
            and len(np.unique(layout[held] * self.panels + panels)) == len(panels)
            and ((self.home == layout) | (self.home == ABSENT))[held].all()
            and rules.allowed[bought].all()
            and bought.sum() - self.size <= rules.extra
            and rules.cost[bought].sum() <= rules.money
            and bought.any(axis=0).sum() <= rules.most_tags
        )

    def bills(self, layout: Layout) -> list[int]:
        """What each marker's conjugates cost, in the units of `Rules.money`; 0 where money is no object."""
        return [sum(int(self.rules.cost[m, t]) for t in set(row) - {ABSENT}) for m, row in enumerate(layout.tolist())]

    def bill(self, layout: Layout) -> int:
        """What all of a layout's conjugates cost."""
        return sum(self.bills(layout))

    def filled(self, layout: Layout, order: Sequence[int] = ()) -> Layout:
        """The layout with markers added wherever a vial already bought fits, since that never widens a pair."""
        rules, layout = self.rules, layout.copy()
        barred = membership_of(rules.forbidden, self.panels)
        for k in np.flatnonzero(~self.existing.any(axis=0)):
            taken = set(layout[:, k].tolist()) | {ABSENT}
            for marker in order or range(self.size):
                if len(taken) > rules.capacity[k]:
                    break
                row = layout[marker].tolist()
                if row[k] != ABSENT or barred[marker, k] or not (free := set(row) - taken):
                    continue
                rivals = rules.apart[(rules.apart == marker).any(axis=1)]
                if self.panels - row.count(ABSENT) < rules.most[marker] and (layout[rivals, k] == ABSENT).all():
                    layout[marker, k] = min(free)
                    taken.add(min(free))
        return layout

    def read(self, design: Design) -> tuple[Mask, Layout] | None:
        """A design's membership and known tags; None if it has other markers or more panels."""
        design = design.respelled(self.problem.markers)
        if len(design.panels) > self.panels or not set(design.markers) <= set(self.index):
            return None
        return self._place(design.panels)

    def design(self, layout: Layout, name: str = "design") -> Design:
        """The design of a layout, with its tags."""
        markers = self.problem.markers
        panels = []
        for panel, column in zip(self.problem.panel_names, layout.T, strict=True):
            tags = {markers[i]: self.tags[column[i]] for i in np.flatnonzero(column != ABSENT).tolist()}
            panels.append(Panel(panel, tuple(tags), tags))
        return Design(panels, name, self.problem.planning_pilot.assumed)


def _numbered_slots(problem: Problem) -> Supply:
    shape = (len(problem.markers), problem.n_tags)
    names = [str(t + 1) for t in range(problem.tags)] if isinstance(problem.tags, int) else problem.tags
    barred = np.zeros((shape[0], problem.panels), dtype=bool)
    return Supply(tuple(names), np.ones(shape, dtype=bool), np.zeros(shape), None, barred)
