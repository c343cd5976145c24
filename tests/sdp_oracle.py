"""Independent answers for the interval solver, from cvxpy and Clarabel."""

import cvxpy as cp
import numpy as np


def random_mask(size, panels, held, seed):
    """The co-observed pairs of random panels of ``held`` variables each."""
    rng = np.random.default_rng(seed)
    membership = np.array([rng.permutation(size) < held for _ in range(panels)]).T
    return (membership @ membership.T) | np.eye(size, dtype=bool)


def completion(covariance, observed):
    """A cvxpy variable and the constraints that make it a completion."""
    matrix = cp.Variable(covariance.shape, PSD=True)
    rows, columns = np.nonzero(np.triu(observed))
    return matrix, [matrix[rows, columns] == covariance[rows, columns]]


def linear_range(covariance, observed, weights):
    matrix, constraints = completion(covariance, observed)
    total = cp.sum(cp.multiply(weights, matrix))
    return [cp.Problem(aim(total), constraints).solve(cp.CLARABEL) for aim in (cp.Minimize, cp.Maximize)]


def entry_range(covariance, observed, i, j):
    weights = np.zeros_like(covariance)
    weights[i, j] = 1
    return linear_range(covariance, observed, weights)
