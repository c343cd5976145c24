"""Designs with their bills: cheaper tags for given panels, cheaper panels, and narrower ones for the same money."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from panelplan.clock import Clock
from panelplan.cpsat import WHOLE_RELAXATION, solve
from panelplan.model.base import Mask
from panelplan.model.inputs.design import Design
from panelplan.model.inputs.problem import Problem
from panelplan.model.inputs.supply import Supply
from panelplan.model.results.plan import Candidate
from panelplan.scoring import Scorer
from panelplan.search.annealing import Annealer
from panelplan.search.effort import Effort
from panelplan.search.feasibility import LIGHT, decide
from panelplan.search.program import Program, Sum, ruled_markers
from panelplan.search.proposals import MOST_CELLS
from panelplan.search.ranking import Pool
from panelplan.search.settings import PRICE_TIME
from panelplan.search.space import ABSENT, Layout, Space
from panelplan.search.stages import Stages

STEP_EFFORT = 0.6  # of the plan's effort; narrowing runs only the later stages, so about a third of that is spent
PRICING_WORK, FEASIBLE_WORK = 0.5, 2.0  # CP-SAT's deterministic time
QUICK_SECONDS, EXACT_SECONDS = 0.1, 15.0  # nominal; past these, a quick and a careful width are outer bounds
DEAREST = 1e8  # larger prices are scaled down, so that CP-SAT's sums stay whole numbers of 64 bits
RELAXATION = LIGHT | WHOLE_RELAXATION


class Round(NamedTuple):
    """A round of ``trades``. Each frees the markers of so many ``tags``, and gets ``work`` in CP-SAT."""

    trades: int
    tags: int
    work: float
    same_sets: bool  # whether the markers may only exchange their sets of panels


# Each round is tried where those before it find nothing, as when gates tie the markers of many tags together.
ROUNDS = (Round(5, 4, 0.02, True), Round(3, 8, 0.06, True), Round(3, 4, 0.02, False))


class Narrowed(NamedTuple):
    """The best layout found for some money, and whether it is proved that none is better."""

    layout: Layout
    proved: bool


class Shop:
    """The designs of a problem that keep the populations which the ``winner`` of a search keeps.

    Designs are compared by their outer bounds where exact widths take time. Those are nearly exact, and unlike
    samples they do not blur a difference of one per cent.
    """

    def __init__(self, problem: Problem, supply: Supply, winner: Design, scorer: Scorer, effort: float) -> None:
        scale = max(supply.cost.max() / DEAREST, 1)
        everything = supply.cost.max() * len(problem.markers) * problem.panels + 1
        money = everything if supply.money is None else min(supply.money, everything)
        space = Space(problem, replace(supply, cost=supply.cost / scale, money=money / scale))
        read = space.read(winner)
        assert read is not None, "the winner is a design of this problem"
        self.start, self.space = read[1], space.demanding(space.worth_of(read[0]))
        self._scorer, self._unsampled = scorer, Scorer(scorer.pilot, scorer.seed)
        self._effort, self._rng = Effort.of(problem, STEP_EFFORT * effort), np.random.default_rng([scorer.seed, 2])

    def _seed(self) -> int:
        return int(self._rng.integers(2**31))

    def quick_value(self, layout: Layout) -> float:
        """A layout's objective, or its outer bound."""
        seconds = QUICK_SECONDS * self.quick_is_exact(layout)
        return Pool(self.space, Annealer(self.space), self._unsampled).value(layout, seconds)

    def quick_is_exact(self, layout: Layout) -> bool:
        """Whether `quick_value` is the objective itself. An outer bound cannot prove a design too wide."""
        return self._unsampled.cost(layout != ABSENT) <= QUICK_SECONDS

    def candidate(self, layout: Layout, origin: str, clock: Clock) -> Candidate:
        """A layout with its exact figures if they are affordable, and else with their outer bounds."""
        seconds = self._scorer.cost(layout != ABSENT)
        exact = seconds <= min(EXACT_SECONDS, max(clock.left, QUICK_SECONDS))
        pool = Pool(self.space, Annealer(self.space), self._scorer if exact else self._unsampled)
        pool.score(pool.add(layout, origin), max(seconds, QUICK_SECONDS) * exact, Clock())
        return pool.candidates(1)[0]

    def cheapest_tags(self, layout: Layout, clock: Clock, *, few: bool = False) -> Layout:
        """The same panels on the cheapest tags found; with ``few``, on the fewest different ones at that price."""
        space = self.space
        if clock.expired or space.size * len(space.tags) > MOST_CELLS:
            return layout
        program = Program(space, range(space.size), within=layout != ABSENT)
        program.model.minimize(program.bill + program.count_tags() if few else program.bill)
        program.hint(layout)
        outcome = solve(program.under(), PRICING_WORK, clock.left, **RELAXATION)
        found = [program.layout(outcome.solver)] if outcome.found else []
        return min([*found, layout], key=space.bill)

    def least_bill(self, clock: Clock) -> int:
        """A bill that no design can go below, whatever its width and whichever shipped populations it keeps."""
        space, rules = self.space.own_rules(), self.space.rules
        program = Program(space, ruled_markers(space))
        program.model.minimize(program.bill)
        outcome = solve(program.under(), PRICING_WORK, clock.left, **RELAXATION)
        if not outcome.found:
            return int(np.where(rules.allowed, rules.cost, rules.money).min(axis=1).sum())
        return outcome.solver.value(program.bill) if outcome.proved else int(outcome.solver.best_objective_bound)

    def affordable(self, money: int, clock: Clock) -> tuple[Layout | None, bool]:
        """Any layout within ``money``, if one is found, and whether that answer is certain."""
        space = self.space.spending(money)
        program = Program(space, ruled_markers(space))
        outcome = decide(program, None, FEASIBLE_WORK, clock, self._seed())
        return program.layout(outcome.solver) if outcome.found else None, outcome.found or outcome.proved

    def cheapened(self, layout: Layout, money: int, clock: Clock) -> Layout:
        """The layout after trades that each lower its bill, until ``money`` pays for it or no trade is found.

        Of a few trades, the one that loses least by the estimate for what it saves is made. Markers only exchange
        their sets of panels, which keeps the structure that makes a design narrow, until that saves no more.
        """
        space, annealer, failures = self.space, Annealer(self.space), 0
        while (bill := space.bill(layout)) > money and failures < len(ROUNDS) and not clock.expired:
            tried = [self._trade(layout, ROUNDS[failures], clock) for _ in range(ROUNDS[failures].trades)]
            if not (found := [each for each in tried if each is not None]):
                failures += 1
                continue
            now = annealer.energy(layout)
            losses = [(annealer.energy(each) - now) / (bill - max(space.bill(each), money)) for each in found]
            layout, failures = found[int(np.argmin(losses))], 0
        return layout

    def _trade(self, layout: Layout, kind: Round, clock: Clock) -> Layout | None:
        """Place anew the markers of a few tags, among them one that could be had for less and its cheaper tag."""
        space, rng, rules = self.space.spending(self.space.bill(layout) - 1), self._rng, self.space.rules
        paid = np.array(space.bills(layout))
        savings = (np.maximum(paid[:, None] - rules.cost, 0) * rules.allowed).ravel()
        if not savings.any():
            return None
        marker, cheaper = divmod(rng.choice(len(savings), p=savings / savings.sum()), len(space.tags))
        used = rng.permutation(np.unique(layout[layout != ABSENT])).tolist()
        opened = list(dict.fromkeys([layout[marker].max(), cheaper, *used]))[: kind.tags]
        freed = np.flatnonzero(np.isin(layout, opened).any(axis=1)).tolist()
        program = Program(space, freed, layout)
        if kind.same_sets:
            _keep_sets(program, freed, layout != ABSENT)
        kept = Sum([(1 + int(layout[m, k] != ABSENT)) * held for m in freed for k, held in enumerate(program.holds[m])])
        program.hint(layout)
        program.model.maximize(int(savings.max()) * kept - program.bill)
        outcome = solve(program.under(), kind.work, clock.left, self._seed(), **LIGHT)
        return space.filled(program.layout(outcome.solver)) if outcome.found else None

    def narrowed(self, start: Layout, money: int, clock: Clock, *, afresh: bool = False) -> Narrowed:
        """The best layout that enumeration, or else a short search from ``start``, finds within ``money``.

        A start that is not narrow already needs the search to explore ``afresh``.
        """
        space, threads = self.space.spending(money), self._scorer.workers.count
        stages = Stages(space, start, self._unsampled, self._effort, self._seed(), threads)
        stages.pool.add(start, "start")
        if stages.settled:
            return Narrowed(stages.pool.promising[0].layout, True)
        stages.enumerate(clock.share(PRICE_TIME.enumeration))
        if afresh and not stages.settled:
            stages.explore(clock.share(PRICE_TIME.exploring))
        if not stages.settled:
            stages.refine(clock.share(PRICE_TIME.refining))
        best = min((entry.layout for entry in stages.pool.promising), key=self.quick_value)
        return Narrowed(best if stages.settled else space.filled(stages.polished(best, clock)), stages.settled)


def _keep_sets(program: Program, markers: list[int], membership: Mask) -> None:
    """Let some markers have only the sets of panels that they have now, in any order."""
    sets, counts = np.unique(membership[markers], axis=0, return_counts=True)
    takes = np.array([[program.model.new_bool_var("") for _ in sets] for _ in markers])
    for marker, row in zip(markers, takes, strict=True):
        program.model.add_exactly_one(row.tolist())
        for held, inside in zip(program.holds[marker], sets.T, strict=True):
            program.model.add(held == Sum(row[inside].tolist()))
    for column, count in zip(takes.T, counts.tolist(), strict=True):
        program.model.add(Sum(column.tolist()) == count)
