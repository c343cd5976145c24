"""Standardised rows with gaps: their pairwise covariance, likelihood and expected moments."""

from functools import cached_property

import numpy as np

from panelplan_solvers.glasso.solver import log_determinant
from panelplan_solvers.patterns import Batch, Floats, add_blocks, batches, blocks, invert

FLAT = 1e-12  # a variance that counts as zero


class Sample:
    """(n, p) rows with NaN, on a scale where the variances are near 1.

    Attributes
    ----------
    mean, covariance
        Each entry from the rows that have it (equation 2). The covariance is 0 where ``observed`` is False, and
        a variable that is ``flat`` in these rows has variance 1.
    """

    def __init__(self, rows: Floats) -> None:
        self.rows, self._missing = rows, np.isnan(rows)
        seen = (~self._missing).astype(float)
        counts = seen.T @ seen
        self.mean = np.nansum(rows, axis=0) / np.diag(counts).clip(1)
        centred = self._centred(self.mean)
        self.covariance = centred.T @ centred / counts.clip(1)
        self.flat = np.diag(self.covariance) < FLAT
        self.covariance[self.flat, self.flat] = 1.0
        self.observed = (counts > 0) | np.eye(len(counts), dtype=bool)

    def deviance(self, mean: Floats, precision: Floats) -> float:
        """Minus twice the log likelihood of the observed values, less its constant."""
        return self._condition(mean, precision)[0]

    def expect(self, mean: Floats, precision: Floats) -> tuple[float, Floats, Floats]:
        """The deviance, and the mean and covariance that the complete rows are expected to have."""
        deviance, filled, spread = self._condition(mean, precision)
        shift = filled.mean(axis=0)
        covariance = (filled.T @ filled + spread) / len(filled) - np.outer(shift, shift)
        return deviance, mean + shift, (covariance + covariance.T) / 2

    def _centred(self, mean: Floats) -> Floats:
        return np.where(self._missing, 0.0, self.rows - mean)

    @cached_property
    def _gaps(self) -> list[Batch]:
        """Batches whose ``columns`` are the missing ones."""
        return list(batches(np.where(self._missing, 0.0, np.nan)))

    def _condition(self, mean: Floats, precision: Floats) -> tuple[float, Floats, Floats]:
        """Deviance, centred rows with conditional means in their gaps, and the summed conditional covariance.

        Working from the precision, only each pattern's missing block is inverted.
        """
        filled, spread = self._centred(mean), np.zeros(precision.shape)
        pulls = filled @ precision
        deviance = -len(filled) * log_determinant(precision)
        for gap in self._gaps:
            places, height = (gap.rows[:, :, None], gap.columns[:, None, :]), gap.rows.shape[1]
            conditional, volumes = invert(blocks(precision, gap.columns))
            filled[places] = -pulls[places] @ conditional
            spread += height * add_blocks(conditional, gap.columns, len(precision))
            deviance += height * volumes.sum()
        return float(deviance + np.vdot(filled, pulls)), filled, spread
