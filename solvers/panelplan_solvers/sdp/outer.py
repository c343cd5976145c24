"""Outer bounds that need no SDP: keep one clique and one stranger, forget the rest, and use the closed form."""

import numpy as np

from panelplan_solvers.bounds import OUTER, Bounds, Floats, Indices
from panelplan_solvers.completion import NoCompletionError, Partial
from panelplan_solvers.sdp.cliques import covering_cliques

RIDGE = 1e-12  # lets a singular clique be solved; it can only widen a bound


def outer_bounds(low: Floats, high: Floats) -> Bounds:
    """Ends that no completion passes, and that none is known to reach."""
    unknown = np.full(np.shape(low), np.nan)
    return Bounds(low, high, unknown, unknown, np.full(np.shape(low), OUTER, dtype=np.int8))


def star(partial: Partial, clique: Indices, targets: Indices) -> tuple[Floats, Floats, Floats]:
    """Regress a clique, and targets of one class, on the part of the clique that the targets know.

    Returns the (targets, clique) regression covariances, the targets' residual SDs and the clique's residual
    covariance. Then ``w @ Σ[target, clique]`` is within ``sd * sqrt(w @ residual @ w)`` of its regression value.
    """
    known = partial.known
    shared = clique[partial.observed[targets[0], clique]]
    rows = known[shared]
    slopes = np.linalg.solve(rows[:, shared] + RIDGE * np.eye(len(shared)), rows[:, np.append(targets, clique)])
    own, across = slopes[:, : len(targets)], slopes[:, len(targets) :]
    variance = 1 - (own * rows[:, targets]).sum(axis=0)
    if variance.min() < -1e-6:
        raise NoCompletionError(np.append(shared, targets[variance.argmin()]))
    residual = known[np.ix_(clique, clique)] - rows[:, clique].T @ across
    return own.T @ rows[:, clique], np.sqrt(np.maximum(variance, 0)), residual


def outer_correlations(partial: Partial) -> tuple[Floats, Floats]:
    """(p, p) outer ends of every correlation: the tightest over cliques that cover the variables."""
    low, high = -np.ones_like(partial.known), np.ones_like(partial.known)
    classes = [np.flatnonzero(partial.labels == label) for label in range(partial.labels.max() + 1)]
    for clique in covering_cliques(partial.observed):
        for targets in classes:
            if not partial.observed[targets[0], clique].all():
                middle, spread, residual = star(partial, clique, targets)
                reach = np.outer(spread, np.sqrt(np.maximum(np.diag(residual), 0)))
                block = np.ix_(targets, clique)
                low[block], high[block] = (
                    np.maximum(low[block], middle - reach),
                    np.minimum(high[block], middle + reach),
                )
    low, high = np.maximum(low, low.T), np.minimum(high, high.T)
    return np.where(partial.observed, partial.known, low), np.where(partial.observed, partial.known, high)
