"""How close a completed table and its covariance come to the truth."""

import math

import numpy as np

from panelplan.model.base import Floats, Mask

EDGE = 0.1  # the least partial correlation, in size, that makes an edge
RIDGE = 1e-6  # lets a singular correlation matrix be inverted


def as_correlation(covariance: Floats) -> Floats:
    """The correlation matrix, in which a constant variable is uncorrelated with the rest."""
    scale = np.sqrt(np.diag(covariance))
    scale[scale == 0] = 1
    correlation = covariance / np.outer(scale, scale)
    np.fill_diagonal(correlation, 1.0)
    return correlation


def cell_correlation(cells: Floats) -> Floats:
    """(p, p) correlation of complete (n, p) cells."""
    return as_correlation(np.atleast_2d(np.cov(cells, rowvar=False)))


def root_mean_square(values: Floats) -> float:
    """NaN if there are none."""
    return float(np.sqrt(np.mean(values**2))) if values.size else math.nan


def agreement(truth: Floats, imputed: Floats) -> float:
    """The correlation of two vectors; 0 if either is constant."""
    return float(np.corrcoef(truth, imputed)[0, 1]) if np.ptp(truth) and np.ptp(imputed) else 0.0


def graph_recovery(estimate: Floats, truth: Floats) -> tuple[float, float, float]:
    """Precision, recall and F1 of the partial-correlation graph, from two correlation matrices."""
    found, real = _edges(estimate), _edges(truth)
    hits = int((found & real).sum())
    precision, recall, f1 = (
        hits / total if total else math.nan for total in (found.sum(), real.sum(), (found.sum() + real.sum()) / 2)
    )
    return float(precision), float(recall), float(f1)


def _edges(correlation: Floats) -> Mask:
    precision = np.linalg.inv(correlation + RIDGE * np.eye(len(correlation))).astype(float)
    return np.triu(np.abs(as_correlation(precision)) >= EDGE, 1)
