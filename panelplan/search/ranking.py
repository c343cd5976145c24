"""The designs found so far, and their order by SDP widths."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from panelplan.clock import Clock
from panelplan.model.base import Mask
from panelplan.model.inputs.design import co_observed
from panelplan.model.results.plan import Candidate
from panelplan.scoring import PairWidths, Scorer
from panelplan.scoring.budget import EXACT_SECONDS, LEAST_SAMPLE
from panelplan.search.annealing import Annealer
from panelplan.search.space import ABSENT, Layout, Space

FIRST_SAMPLE = 16
SHARPENED = 2
LOOSEST = 1.15  # on up to four panels, outer bounds lie within a few hundredths of the mean width
DOUBT = 2.5  # standard errors within which a sampled design may still be the best
SURE = 5.0  # standard errors beyond which it surely is not
TRIFLING_SECONDS = 0.05
HURRIED_SECONDS = 0.2
LEADER_SECONDS = 15.0  # the most promising design gets a sample even when that passes the budget, up to this
DIGITS = 6  # widths that agree so far are tied


@dataclass(eq=False)
class Entry:
    """A layout and what is known of it.

    ``kept`` ones, such as the user's starts, are always scored, since the winner must be no worse than they are.
    ``promise`` orders entries before scoring: the weight of missing pairs where that is the aim, then the estimate.
    ``spent`` is the nominal work that has gone into ``widths``.
    """

    layout: Layout
    origin: str
    kept: bool
    promise: tuple[float, float] | None = None
    widths: PairWidths | None = None
    objective: float = np.inf
    spent: float = 0.0

    @cached_property
    def membership(self) -> Mask:
        return self.layout != ABSENT

    @cached_property
    def missing(self) -> int:
        """How many pairs are never co-observed."""
        return int((~co_observed(self.membership)).sum()) // 2

    @cached_property
    def family(self) -> bytes:
        """Equal for designs of much the same structure, whose estimates therefore err alike."""
        return np.rint(np.bincount(self.membership.sum(axis=1)) / max(len(self.layout) / 24, 1)).tobytes()

    @property
    def error(self) -> float:
        """The standard error of the mean width, as a share of it."""
        widths = self.widths
        return widths.standard_error / widths.mean if widths and widths.standard_error and widths.mean else 0.0

    @property
    def rank(self) -> tuple[float, ...]:
        width = self.widths.mean if self.widths else np.inf
        return round(self.objective, DIGITS), round(width, DIGITS), self.missing


class Pool:
    """Distinct designs. The estimate says which are worth scoring, and the score says which is best."""

    def __init__(self, space: Space, annealer: Annealer, scorer: Scorer) -> None:
        self.space, self._annealer, self._scorer = space, annealer, scorer
        self._entries: dict[bytes, Entry] = {}

    def add(self, layout: Layout, origin: str, kept: bool = False) -> Entry:
        """Enter a layout, filled up, unless its like is there already."""
        problem, layout = self.space.problem, self.space.filled(layout)
        if not self.space.obeys(layout):
            raise RuntimeError(f"The search made a design that breaks a rule ({origin}); please report this.")
        observed = co_observed(layout != ABSENT)
        key = np.packbits(layout != ABSENT if problem.objective == "imputation" else observed).tobytes()
        if key not in self._entries:
            self._entries[key] = Entry(layout, origin, kept)
        self._entries[key].kept |= kept
        return self._entries[key]

    @property
    def scored(self) -> list[Entry]:
        """The entries that have a score, best first."""
        return sorted((entry for entry in self._entries.values() if entry.widths), key=lambda entry: entry.rank)

    @property
    def promising(self) -> list[Entry]:
        """All entries, best estimate first."""
        return sorted(self._entries.values(), key=self._promise)

    def _promise(self, entry: Entry) -> tuple[float, float]:
        """Found on first need, so that the kernels can be loaded while CP-SAT makes the first entries."""
        if entry.promise is None:
            problem = self.space.problem
            missed = problem.weights[~co_observed(entry.membership)].sum() if problem.objective == "coverage" else 0.0
            estimate = self._annealer.energy(entry.layout) if problem.pilot else 0.0
            entry.promise = round(float(missed), DIGITS), estimate
        return entry.promise

    @property
    def fewest_missing(self) -> int:
        """The fewest pairs that any entry leaves unseen."""
        return min(entry.missing for entry in self._entries.values())

    def cost(self, entry: Entry) -> float:
        """Nominal seconds for an entry's exact widths."""
        return self._scorer.cost(entry.membership)

    def rank(self, count: int, seconds: float, clock: Clock) -> None:
        """Score up to ``count`` more entries for about ``seconds`` of nominal work.

        Each gets a small sample of pairs; those that may still be the best then get twice the work, in turn.
        """
        shortlist = self._shortlist(count)
        for entry in shortlist:
            leading = entry is shortlist[0]
            if leading or entry.kept or not clock.expired:
                allowed = LEADER_SECONDS if leading else seconds / 4
                self.sample(entry, seconds / (3 * len(shortlist)), allowed, clock)
        seconds -= sum(entry.spent for entry in shortlist)
        while seconds > 0 and not clock.expired and (rivals := self._rivals()):
            entry = min(rivals, key=lambda rival: rival.spent)
            before = entry.spent
            self.score(entry, 2 * before, clock)
            seconds -= max(entry.spent - before, 1e-3)

    def screen(self, count: int, clock: Clock) -> None:
        """Give up to ``count`` more entries their outer bound, or exact widths where those cost next to nothing."""
        for entry in self._shortlist(count):
            self.score(entry, TRIFLING_SECONDS if self.cost(entry) <= TRIFLING_SECONDS else 0.0, clock)

    def sharpen(self, seconds: float, clock: Clock) -> None:
        """After `screen`, sample the few whose bounds are lowest, and any kept entry that may yet be the best."""
        entries = self.scored
        near = [entry for entry in entries if entry.kept and entry.objective <= LOOSEST * entries[0].objective]
        for place, entry in enumerate(entries):
            wanted = place < SHARPENED or entry in near or entry is self.scored[0]
            if wanted and entry.widths and entry.widths.basis == "outer bound":
                self.sample(entry, seconds / (3 * SHARPENED), LEADER_SECONDS, clock)

    def confirm(self, count: int, seconds: float, clock: Clock) -> None:
        """Replace samples by exact widths from the top of the list down, as far as ``seconds`` pay."""
        while self.space.problem.objective != "imputation" and not clock.expired:
            entry = next((e for e in self.scored[:count] if e.widths and e.widths.basis != "exact"), None)
            if entry is None or (due := self.cost(entry) - entry.spent) > min(seconds, clock.left):
                return
            self.score(entry, self.cost(entry), clock)
            seconds -= max(due, TRIFLING_SECONDS)

    def decide_against(self, rival: Entry, clock: Clock) -> None:
        """Solve all pairs of the leader and of ``rival`` unless their samples are far apart, or that is too dear."""
        while self.space.problem.objective in ("mean", "worst") and (leader := self.scored[0]) is not rival:
            margin = 1 + SURE * np.hypot(rival.error, leader.error)
            apart = self.space.problem.objective == "mean" and rival.objective > margin * leader.objective
            unsure = [e for e in (leader, rival) if e.widths and e.widths.basis == "sampled" and e.spent < self.cost(e)]
            if apart or not unsure or self.cost(unsure[0]) > min(EXACT_SECONDS, clock.left):
                return
            self.score(unsure[0], self.cost(unsure[0]), clock)

    def _shortlist(self, count: int) -> list[Entry]:
        """The unscored entries to score next: the best of each `Entry.family` for variety, then by estimate."""
        entries = self.promising
        heads = list({entry.family: entry for entry in reversed(entries)}.values())
        heads.sort(key=self._promise)
        varied = dict.fromkeys([*heads[: count // 2 + 1], *entries])
        fresh = [entry for entry in varied if entry.widths is None]
        return list(dict.fromkeys([*fresh[:count], *(entry for entry in fresh if entry.kept)]))

    def sample(self, entry: Entry, share: float, allowed: float, clock: Clock) -> None:
        """Give an entry its first score for ``share`` nominal seconds, or up to ``allowed`` if a sample needs it."""
        self.score(entry, self._first_work(entry, share, allowed), clock)

    def _first_work(self, entry: Entry, share: float, allowed: float) -> float:
        if self.cost(entry) <= max(3 * share, TRIFLING_SECONDS):
            return max(self.cost(entry), share)
        each = self.cost(entry) / entry.missing
        if (LEAST_SAMPLE + 1) * each > allowed or self.space.problem.objective == "coverage":
            return share
        return max(share, min(FIRST_SAMPLE * each, allowed))

    def _rivals(self) -> list[Entry]:
        """Sampled entries whose order against the leader is in doubt."""
        if self.space.problem.objective in ("coverage", "imputation"):
            return []
        leader, *others = self.scored
        close = [e for e in others if e.objective <= leader.objective * (1 + DOUBT * np.hypot(e.error, leader.error))]
        return [e for e in (leader, *close) if close and e.widths and e.widths.basis == "sampled" and e.spent]

    def score(self, entry: Entry, seconds: float, clock: Clock) -> None:
        """Solve as many of an entry's pairs as ``seconds`` of nominal work pay for, earlier work included."""
        seconds = min(seconds, max(clock.left, HURRIED_SECONDS))
        widths = self._scorer.pair_widths(entry.membership, seconds, clock)
        objective = self._objective(entry.layout, widths, seconds)
        entry.spent = 0.0 if widths.basis == "outer bound" else min(seconds, self.cost(entry))
        entry.widths, entry.objective = widths, objective

    def value(self, layout: Layout, seconds: float) -> float:
        """The objective of a layout that need not be in the pool; with no ``seconds``, its outer bound."""
        return self._objective(layout, self._scorer.pair_widths(layout != ABSENT, seconds), seconds)

    def _objective(self, layout: Layout, widths: PairWidths, seconds: float) -> float:
        problem = self.space.problem
        weights = problem.weights
        if not widths.missing and problem.objective != "imputation":
            return 0.0
        if problem.objective == "mean":
            return float((weights * widths.widths).sum() / weights.sum())
        if problem.objective == "worst":
            return float((weights * widths.widths).max())
        if problem.objective == "coverage":
            return float(weights[~co_observed(layout != ABSENT)].sum() / weights.sum())
        each = {marker: problem.marker_weights.get(marker, 1.0) for marker in problem.markers}
        rows = self._scorer.imputation_widths(self.space.design(layout), 3 * seconds)
        return sum(each[row.marker] * row.width for row in rows) / (problem.panels * sum(each.values()) or 1)

    def candidates(self, count: int) -> tuple[Candidate, ...]:
        """The best scored entries, as the search reports them."""
        pairs = max(self.space.size * (self.space.size - 1) // 2, 1)
        return tuple(
            Candidate(
                design=self.space.design(entry.layout),
                origin=entry.origin,
                estimate=self._annealer.mean_width(entry.layout),
                mean_pair_width=entry.widths.mean,
                coverage=1 - entry.missing / pairs,
                objective=entry.objective,
                basis=entry.widths.basis,
                standard_error=entry.widths.standard_error,
            )
            for entry in self.scored[:count]
            if entry.widths
        )
