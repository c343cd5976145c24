"""How much work each stage gets, in nominal seconds: by the problem's size and never by the clock."""

from __future__ import annotations

from dataclasses import dataclass

from panelplan.model.problem import Problem

USUAL_MARKERS = 32
USUAL_SECONDS = 9.0
MOST_SECONDS = 75.0
CP_SAT_UNITS = 0.6  # of deterministic time in a second


@dataclass(frozen=True)
class Effort:
    """One round of the search."""

    seconds: float

    @staticmethod
    def of(problem: Problem, scale: float) -> Effort:
        """Small problems are far easier than usual ones; large ones get more only in step with their size."""
        relative = len(problem.markers) / USUAL_MARKERS
        size = relative**3 if relative < 1 else relative**0.9
        panels = min(problem.panels, 5) / 4 * (0.6 if problem.panels < 3 else 1)
        return Effort(scale * min(max(USUAL_SECONDS * size * panels, 0.1), MOST_SECONDS))

    @property
    def proposing(self) -> float:
        """In CP-SAT's deterministic time, as is ``repairing``."""
        return min(0.1 * self.seconds, 2.0) * CP_SAT_UNITS

    @property
    def repairing(self) -> float:
        return min(0.03 * self.seconds, 1.0) * CP_SAT_UNITS

    @property
    def exploring(self) -> float:
        return 0.37 * self.seconds

    @property
    def refining(self) -> float:
        return 0.2 * self.seconds

    @property
    def ranking(self) -> float:
        return 0.1 * self.seconds

    @property
    def polishing(self) -> float:
        return 0.1 * self.seconds

    @property
    def confirming(self) -> float:
        return max(0.25 * self.seconds, 1.0)
