"""How much work each stage gets, in nominal seconds: by the problem's size and never by the clock."""

from __future__ import annotations

from dataclasses import dataclass

from panelplan.model.inputs.problem import Problem
from panelplan.search.settings import LARGE, MANY_MARKERS, NEED, USUAL, WORK, Style

USUAL_MARKERS, USUAL_PANELS, USUAL_SECONDS = 32, 4, 9.0  # a usual problem, and the nominal work of its round
LEAST_SECONDS, MOST_SECONDS = 0.1, 75.0  # of any round, before the user's effort
SMALL_POWER, LARGE_POWER = 3, 0.9  # how the work follows the markers, below and above the usual count
MOST_PANELS = 5  # the work follows the panels up to so many
TWO_PANELS = 0.6  # one or two panels allow a single structure, and get this share of their work
CP_SAT_UNITS = 0.6  # of deterministic time in a second


@dataclass(frozen=True)
class Effort:
    """The work of one round of the search, and each stage's part of it. ``whole`` is that of a round not cut short."""

    seconds: float
    whole: float
    style: Style

    @staticmethod
    def of(problem: Problem, scale: float) -> Effort:
        """The work for a problem: it falls with the cube of the markers below the usual count, and rises about
        in proportion above it. ``scale`` is the user's ``--effort``."""
        relative = len(problem.markers) / USUAL_MARKERS
        size = relative ** (SMALL_POWER if relative < 1 else LARGE_POWER)
        panels = min(problem.panels, MOST_PANELS) / USUAL_PANELS * (TWO_PANELS if problem.panels < 3 else 1)
        seconds = scale * min(max(USUAL_SECONDS * size * panels, LEAST_SECONDS), MOST_SECONDS)
        large = len(problem.markers) > MANY_MARKERS and problem.panels <= USUAL_PANELS
        return Effort(seconds, seconds, LARGE if large else USUAL)

    @staticmethod
    def needed(problem: Problem, scale: float) -> Effort:
        """The part of that work which comes within a few thousandths of its width; see `settings.Need`."""
        full, lab = Effort.of(problem, scale), problem.lab
        if not problem.plain_mean or problem.panels > 4 or lab.money is not None or not lab.custom:
            return full
        share = NEED.four_panels if problem.panels == 4 else NEED.few_panels
        share *= max(len(problem.markers) / MANY_MARKERS, 1) ** NEED.growth
        seconds = min(max(share * full.whole, NEED.least_seconds), full.whole)
        return Effort(seconds, full.whole, LARGE if len(problem.markers) > NEED.many_markers else USUAL)

    @property
    def short(self) -> bool:
        """Whether the round is cut short."""
        return self.seconds < self.whole

    @property
    def proposing(self) -> float:
        """In CP-SAT's deterministic time, as are ``adopting`` and ``repairing``."""
        return min(self.style.work.proposing * self.seconds, WORK.most_proposing) * CP_SAT_UNITS

    @property
    def adopting(self) -> float:
        """Never cut short: the solve ends at once unless the rules make it hard, and then a start is worth most."""
        return WORK.adopting * min(WORK.proposing * self.whole, WORK.most_proposing) * CP_SAT_UNITS

    @property
    def repairing(self) -> float:
        return min(WORK.repairing * self.seconds, WORK.most_repairing) * CP_SAT_UNITS

    @property
    def exploring(self) -> float:
        return self.style.work.exploring * self.seconds

    @property
    def refining(self) -> float:
        return self.style.work.refining * self.seconds

    @property
    def ranking(self) -> float:
        return self.style.work.ranking * self.seconds

    @property
    def polishing(self) -> float:
        return WORK.polishing * self.seconds

    @property
    def nudging(self) -> float:
        return WORK.nudging * self.seconds

    @property
    def confirming(self) -> float:
        return max(WORK.confirming * self.seconds, WORK.least_confirming)
