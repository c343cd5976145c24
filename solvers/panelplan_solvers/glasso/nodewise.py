"""A precision matrix from one lasso for each variable, by projected gradient (Loh and Wainwright 2012)."""

import numpy as np

from panelplan_solvers.glasso.solver import SINGULAR, Solution, UnboundedError
from panelplan_solvers.patterns import Floats, invert

LEAST_EIGENVALUE = 0.05  # given to a joined estimate that is not positive definite


def regress(
    covariance: Floats, penalty: Floats, radius: float, start: Solution | None, *, max_iter: int, tol: float
) -> Solution:
    """Run all p regressions at once, until no coefficient moves by ``tol``.

    An indefinite ``covariance`` makes them non-convex; each is kept within ``radius`` in the l1 norm.
    """
    step = 1 / np.abs(np.linalg.eigvalsh(covariance)).max()
    threshold = step * penalty
    np.fill_diagonal(threshold, np.inf)
    point = ahead = start.coefficients if start else np.zeros(covariance.shape)
    run, iterations, converged = np.zeros((len(covariance), 1)), 0, False
    while iterations < max_iter and not converged:
        moved = ahead - step * (ahead @ covariance - covariance)
        new = np.sign(moved) * _within(np.maximum(np.abs(moved) - threshold, 0), radius)
        iterations, converged = iterations + 1, bool(np.abs(new - ahead).max() < tol)
        # Nesterov's momentum, restarted for each regression when it points uphill.
        run = np.where(((ahead - new) * (new - point)).sum(axis=1, keepdims=True) > 0, 0, run + 1)
        point, ahead = new, new + run / (run + 3) * (new - point)
    precision = _joined(covariance, point)
    return Solution(precision, invert(precision)[0], point, iterations, converged)


def _within(sizes: Floats, radius: float) -> Floats:
    """Each non-negative row projected onto the l1 ball."""
    outside = sizes.sum(axis=1) > radius
    if outside.any():
        sums = np.cumsum(-np.sort(-sizes[outside], axis=1), axis=1)
        cuts = ((sums - radius) / np.arange(1, sizes.shape[1] + 1)).max(axis=1, keepdims=True)
        sizes[outside] = np.maximum(sizes[outside] - cuts, 0)
    return sizes


def _joined(covariance: Floats, coefficients: Floats) -> Floats:
    """The regressions as one matrix. Of a pair's two estimates the smaller is kept, which is nearest in l1."""
    residuals = np.diag(covariance) - (covariance * coefficients).sum(axis=1)
    if residuals.min() < SINGULAR:
        raise UnboundedError
    identity = np.eye(len(covariance))
    rows = (identity - coefficients) / residuals[:, None]
    upper = np.triu(np.where(np.abs(rows) <= np.abs(rows.T), rows, rows.T))
    precision = upper + np.triu(upper, 1).T
    least = np.linalg.eigvalsh(precision)[0]
    return precision if least > SINGULAR else precision + (LEAST_EIGENVALUE - least) * identity
