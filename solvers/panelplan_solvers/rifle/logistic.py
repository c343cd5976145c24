"""The worst-case logistic loss of two Gaussian classes (Baharlouei et al., problem (25)).

Under a Gaussian the score ``w'x`` is one Gaussian number, so its expected loss is a one-dimensional integral,
taken here by quadrature where the paper draws samples.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult, minimize
from scipy.special import expit, roots_hermitenorm

from panelplan_solvers.patterns import Floats

NODES, _MASS = roots_hermitenorm(96)
WEIGHTS = _MASS / _MASS.sum()


class GaussianClass(NamedTuple):
    """One class: its sign and share of the rows, a box on its (p,) mean, and (k, p, p) candidate covariances."""

    sign: float
    prior: float
    mean: Floats
    radius: Floats
    covariances: Floats


def simplex_projection(point: Floats) -> Floats:
    """The nearest vector of non-negative numbers that sum to 1, by sorting (Remark 10)."""
    descending = np.sort(point)[::-1]
    return np.maximum(point - ((np.cumsum(descending) - 1) / np.arange(1, len(point) + 1)).max(), 0.0)


def worst_loss(split: Floats, classes: Sequence[GaussianClass], ridge: float, smoothing: float) -> tuple[float, Floats]:
    """The objective and its gradient at ``split = (positive part of w, negative part of w, intercept)``.

    The worst mean (Theorem 9) lowers each margin by ``radius @ |w|``; in the two parts that term is smooth.
    """
    positive, negative = np.split(split[:-1], 2)
    weights = positive - negative
    value, by_weights, by_size, by_intercept = ridge * weights @ weights, 2 * ridge * weights, 0 * weights, 0.0
    for sign, prior, mean, radius, covariances in classes:
        stretched = covariances @ weights
        spread = np.sqrt(np.maximum(stretched @ weights, 1e-12))
        margins = sign * (mean @ weights + split[-1]) - radius @ (positive + negative) + spread[:, None] * NODES
        losses = prior * np.logaddexp(0.0, -margins) @ WEIGHTS
        shares = simplex_projection(losses / (2 * smoothing))
        slopes = -prior * shares[:, None] * expit(-margins) * WEIGHTS
        value += shares @ losses - smoothing * shares @ shares
        by_weights += sign * slopes.sum() * mean + (slopes @ NODES / spread) @ stretched
        by_size -= slopes.sum() * radius
        by_intercept += sign * slopes.sum()
    return float(value), np.concatenate([by_size + by_weights, by_size - by_weights, [by_intercept]])


def robust_weights(
    classes: Sequence[GaussianClass], ridge: float, smoothing: float, tol: float, max_iter: int
) -> tuple[Floats, OptimizeResult]:
    """The (p + 1,) weights, intercept last, that minimise `worst_loss`, and how the solve ended."""
    size = len(classes[0].mean)
    result = minimize(
        worst_loss,
        np.zeros(2 * size + 1),
        args=(classes, ridge, smoothing),
        jac=True,
        method="L-BFGS-B",
        bounds=[(0, None)] * (2 * size) + [(None, None)],
        options={"maxiter": max_iter, "gtol": tol, "ftol": 1e-12},
    )
    return np.append(result.x[:size] - result.x[size:-1], result.x[-1]), result
