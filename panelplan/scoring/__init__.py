"""The co-observation graph and the interval widths of a design."""

from panelplan.scoring.pairs import PairWidths
from panelplan.scoring.scorer import Scorer

__all__ = ["PairWidths", "Scorer"]
