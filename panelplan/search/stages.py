"""The stages of a search. Each adds designs to one pool."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle, islice

import numpy as np

from panelplan.clock import Clock
from panelplan.model.inputs.design import Design, co_observed
from panelplan.scoring import Scorer
from panelplan.search import counts
from panelplan.search.annealing import CAUTION, Annealer, Chain
from panelplan.search.backbone import backbone_layout
from panelplan.search.effort import Effort
from panelplan.search.exhaustive import all_maximal
from panelplan.search.optimality import least_missing
from panelplan.search.proposals import from_design, from_shape, repair
from panelplan.search.ranking import LEADER_SECONDS, Entry, Pool
from panelplan.search.settings import TIME, WORK
from panelplan.search.space import ABSENT, Layout, Space

FULL_COVERAGE_WORK = 4.0  # of CP-SAT's deterministic time
NEIGHBOURS = 120  # drawn for each step of the descent
LEAST_TRIALS = 15  # polishing is skipped if it can score fewer neighbours
# Nominal seconds: the least spent on polishing; the most for exact widths there; an outer bound at 30 markers.
LEAST_POLISH, EXACT_POLISH, OUTER_SECONDS = 0.16, 0.01, 0.004
NUDGE_SECONDS = 0.0035  # for each trial at 30 markers on four panels, and in proportion above


class Stages:
    """The state of one search: its pool, its random numbers and what it has proved."""

    def __init__(self, space: Space, first: Layout, scorer: Scorer, effort: Effort, seed: int, threads: int) -> None:
        self.space, self.first, self.effort = space, first, effort
        self.annealer, self._scorer = Annealer(space, threads), scorer
        self.pool = Pool(space, self.annealer, scorer)
        self.least_missing = least_missing(space)
        self.exhaustive = False
        self._rng = np.random.default_rng(seed)
        self._proposals: list[Layout] = []
        self._backbone: Layout | None = None

    def _seed(self) -> int:
        return int(self._rng.integers(2**31))

    @property
    def settled(self) -> bool:
        """Whether no design can beat one in the pool."""
        problem = self.space.problem
        blind = problem.pilot is None and not (problem.marker_weights or problem.pair_weights)
        return self.exhaustive or self.pool.fewest_missing <= (self.least_missing if blind else 0)

    def enter(self, design: Design, origin: str, clock: Clock) -> Entry | None:
        """Enter a design that the winner must equal or beat, if the rules allow it."""
        layout = from_design(self.space, design, clock.at_least(1.0))
        return None if layout is None else self.pool.add(layout, origin, kept=True)

    def begin(self, starts: Sequence[Design], clock: Clock) -> None:
        """Enter the designs that the winner must equal or beat: the given ones and the usual backbone."""
        for design in starts:
            self.enter(design, "given start", clock)
        self._backbone = backbone_layout(self.space, clock)
        if self._backbone is not None:
            self.pool.add(self._backbone, "PCA backbone", kept=self.space.problem.objective != "coverage")
        self.pool.add(self.first, "CP-SAT")

    def enumerate(self, clock: Clock) -> None:
        """Score every design that could win, if they are few."""
        problem = self.space.problem
        layouts = all_maximal(self.space, clock) if problem.objective != "imputation" else None
        if layouts is None:
            return
        entries = [self.pool.add(layout, "enumeration") for layout in layouts]
        self.least_missing = min(entry.missing for entry in entries)
        if problem.objective != "coverage":
            for entry in entries:
                if clock.expired:
                    return
                self.pool.score(entry, np.inf, clock)
                if entry.widths is None or entry.widths.basis != "exact":
                    return
        self.exhaustive = True

    def propose(self, clock: Clock) -> None:
        """Ask CP-SAT for full coverage, else for the best coverage around backbones of several sizes."""
        space, work = self.space, self.effort.proposing
        if space.panels > counts.MOST_PANELS:
            return
        gating = len(space.problem.everywhere)
        if not self.least_missing:
            full = counts.full_coverage(
                space, gating, FULL_COVERAGE_WORK, clock.share(TIME.full_coverage), self._seed()
            )
            self.least_missing = full.least_missing
            self._adopt(full.rows, clock)
        largest = (int(space.rules.capacity.sum()) - space.size) // max(space.panels - 1, 1)
        for backbone in dict.fromkeys(gating + max(largest - gating, 0) * third // 3 for third in range(3)):
            if self.settled or clock.expired:
                return
            share = WORK.gating_backbone if backbone == gating else WORK.larger_backbone
            shape = counts.best_coverage(space, backbone, share * work, clock.share(TIME.best_coverage), self._seed())
            if backbone == gating:
                self.least_missing = max(self.least_missing, shape.least_missing)
            self._adopt(shape.rows, clock)

    def _adopt(self, rows: Layout | None, clock: Clock) -> None:
        if rows is not None:
            work = self.effort.adopting
            layout = from_shape(self.space, rows, work, clock.share(TIME.adopting), self._seed())
            if layout is not None:
                self._proposals.append(self.pool.add(layout, "CP-SAT").layout)

    def explore(self, clock: Clock) -> None:
        """Anneal from every start.

        The estimate that guides annealing flatters some structures, so a free chain may leave a start that is truly
        better. Some chains therefore only swap markers, which keeps how many each set of panels shares.
        """
        how = self.effort.style.chains
        seconds = self.effort.exploring / (how.exploring + 1)
        starts = [*self._proposals, *(entry.layout for entry in self.pool.promising if entry.kept), self.first]
        chains = [
            Chain(start, "annealing", seconds, self._seed(), how.covering, how.reshaping, caution=caution * CAUTION)
            for start, caution in zip(islice(cycle(starts), how.exploring), cycle(how.cautions))
        ]
        if self.space.problem.objective != "coverage":
            # Weights and the worst pair can favour structures far from the best coverage.
            chains[-1] = replace(
                chains[-1], start=self.pool.promising[0].layout, covering=0.0, heat=how.free_heat, roaming=True
            )
            chains[-2] = replace(chains[-2], start=chains[1].start, covering=0.0, heat=how.free_heat)
            plain = [(start, "CP-SAT, swaps") for start in self._proposals]
            plain += [] if self._backbone is None else [(self._backbone, "backbone, swaps")]
            swaps = [Chain(*start, seconds / len(plain), self._seed(), reshaping=0.0) for start in plain]
            chains = [chains[0], *swaps, *chains[1:]]
        self.annealer.run(chains, clock, self._keep)

    def _keep(self, layout: Layout, origin: str) -> None:
        self.pool.add(layout, origin, kept=origin == "backbone, swaps")

    def refine(self, clock: Clock) -> None:
        """Reheat the best designs, as they are and after CP-SAT has repaired a neighbourhood of each."""
        how = self.effort.style.chains
        leaders = (self.pool.scored or self.pool.promising)[: how.refined]
        starts = [(entry.layout, "reheating") for entry in leaders if how.unrepaired]
        repairing, work = (
            clock.share(self.effort.style.time.repairing),
            self.effort.repairing / (how.refined * how.repairs),
        )
        for entry in leaders:
            layout = entry.layout
            for _ in range(how.repairs):
                repaired = None if repairing.expired else repair(self.space, layout, work, repairing, self._seed())
                layout = layout if repaired is None else repaired
            starts.append((layout, "CP-SAT repair"))
        seconds = self.effort.refining / len(starts)
        chains = [
            Chain(*start, seconds, self._seed(), reshaping=how.refining_reshaping, heat=how.refining_heat)
            for start in starts
        ]
        self.annealer.run(chains, clock, self._keep)

    def polish(self, clock: Clock) -> None:
        """Enter the best design, `polished`."""
        entry = self.pool.add(self.polished(self.pool.scored[0].layout, clock.share(TIME.descending)), "polish")
        if entry.widths is None:
            self.pool.sample(entry, WORK.polish_score * self.effort.polishing, LEADER_SECONDS, clock)

    def nudge(self, clock: Clock) -> None:
        """Enter the best design after a descent on its outer bound, by a few swaps at a time.

        Up to three panels the estimate is exact, and annealing has done this already.
        """
        layout = self.pool.scored[0].layout
        if self.space.panels > 3:
            trials = int(self.effort.nudging / (NUDGE_SECONDS * max(self.space.size / 30, 1)))
            layout = self.annealer.nudged(layout, self._outer_width, trials, self._seed(), clock)
            entry = self.pool.add(layout, "polish")
            if entry.widths is None:
                self.pool.score(entry, 0.0, clock)

    def _outer_width(self, layout: Layout) -> float:
        return self._scorer.outer_width(layout != ABSENT)

    def polished(self, layout: Layout, clock: Clock) -> Layout:
        """Descend from a layout on true widths, trying first the neighbours that the estimate likes.

        The widths are exact where that is very cheap, and otherwise the outer bound, which is nearly exact.
        """
        space, cost = self.space, self._scorer.cost(layout != ABSENT)
        work = math.inf if cost <= EXACT_POLISH else 0.0
        each = min(cost, work) + OUTER_SECONDS * max(space.size / 30, 1) ** 2.5 * max(space.panels / 4, 1) ** 2
        trials = int(max(self.effort.polishing, LEAST_POLISH) / each)
        if space.problem.objective not in ("mean", "worst") or trials < LEAST_TRIALS or clock.expired:
            return layout
        return self._descend(layout, trials, work, clock)

    def _descend(self, layout: Layout, trials: int, work: float, clock: Clock) -> Layout:
        lowest, seen = self.pool.value(layout, work), {co_observed(layout != ABSENT).tobytes()}
        improved = True
        while improved:
            improved = False
            for near in self.annealer.neighbours(layout, min(NEIGHBOURS, 6 * self.space.size), self._seed()):
                if len(seen) > trials or clock.expired:
                    return layout
                if (key := co_observed(near != ABSENT).tobytes()) not in seen:
                    seen.add(key)
                    if (value := self.pool.value(near, work)) < lowest - 1e-7:
                        layout, lowest, improved = near, value, True
                        break
        return layout
