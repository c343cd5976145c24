"""The graphical lasso for a covariance that may be indefinite or lack entries.

It minimises ``-log det P + <S, P> + <penalty, |P|>``. The dual maximises ``log det W`` over ``|W - S| <= penalty``,
so a minimum exists exactly when that box holds a positive definite matrix. Where none is at hand, the diagonal
starts with a ridge that is then taken away. Either it reaches zero, or some positive definite P makes the linear
part of the objective negative, which proves that the objective falls without end along P.
"""

from dataclasses import dataclass

import numpy as np

from panelplan_solvers.glasso.sweep import sweep
from panelplan_solvers.patterns import Floats, invert

SINGULAR = 1e-7  # a least eigenvalue, on the scale of correlations, that counts as zero
LEAST_MARGIN = 0.01  # the least eigenvalue that a starting ridge gives
CENTRED_GAP = 0.5  # the ridge shrinks only once its own problem is solved this well
RIDGE_STEP = 0.8  # of the least eigenvalue
STALLED = 1e-12  # a sweep that changes the dual by less has reached the limit of rounding


class UnboundedError(ValueError):
    """The penalty is too small for the objective to have a minimum."""

    def __str__(self) -> str:
        return (
            "The problem is unbounded: no positive definite matrix lies within alpha of the pairwise covariance. "
            "Raise alpha, or leave it as None to have it chosen."
        )


@dataclass(frozen=True, eq=False)
class Solution:
    """A positive definite ``precision`` with exact zeros, and what a nearby problem can start from."""

    precision: Floats
    covariance: Floats
    coefficients: Floats
    iterations: int
    converged: bool


def solve(covariance: Floats, penalty: Floats, start: Solution | None, *, max_iter: int, tol: float) -> Solution:
    """Sweep until the duality gap is under ``tol``.

    ``covariance`` is (p, p) with a diagonal near 1. ``penalty`` has a zero diagonal; where it is infinite, the
    precision is held at zero and the covariance, which must be finite, has no effect.

    Raises
    ------
    UnboundedError
        There is no minimum.
    """
    low, high, identity = covariance - penalty, covariance + penalty, np.eye(len(covariance))
    charged = np.where(np.isfinite(penalty), penalty, 0.0)
    dual = np.clip(start.covariance if start else identity, low, high)
    coefficients = start.coefficients.copy() if start else np.zeros(dual.shape)
    room = _least_eigenvalue(dual)
    ridge = 0.0 if room > SINGULAR else max(-room, LEAST_MARGIN) - room
    dual += ridge * identity
    for iteration in range(1, max_iter + 1):
        stalled = sweep(dual, coefficients, covariance, penalty) < STALLED
        precision = _precision(dual, coefficients)
        linear = float(np.vdot(covariance, precision) + np.vdot(charged, np.abs(precision)))
        volume = log_determinant(precision)
        if volume > -np.inf and linear <= 0:
            raise UnboundedError
        feasible = np.clip(dual, low, high) + ridge * identity
        gap = linear + ridge * np.trace(precision) - volume - log_determinant(feasible) - len(dual)
        if not ridge and (gap < tol or (stalled and volume > -np.inf)):
            return Solution(precision, dual, coefficients, iteration, True)
        if ridge and (gap < CENTRED_GAP or stalled):
            room = _least_eigenvalue(dual)
            if room < SINGULAR:
                raise UnboundedError
            step = min(RIDGE_STEP * room, ridge)
            dual, ridge = dual - step * identity, ridge - step
    return Solution(precision if volume > -np.inf else invert(dual)[0], dual, coefficients, max_iter, False)


def log_determinant(matrix: Floats) -> float:
    """Minus infinity unless the matrix is positive definite."""
    try:
        return 2 * float(np.log(np.diag(np.linalg.cholesky(matrix))).sum())
    except np.linalg.LinAlgError:
        return -np.inf


def _least_eigenvalue(matrix: Floats) -> float:
    return float(np.linalg.eigvalsh(matrix)[0])


def _precision(dual: Floats, coefficients: Floats) -> Floats:
    residuals = np.diag(dual) - np.einsum("jk,jk->j", dual, coefficients)
    rows = (np.eye(len(dual)) - coefficients) / np.maximum(residuals, SINGULAR**2)[:, None]
    return (rows + rows.T) / 2
