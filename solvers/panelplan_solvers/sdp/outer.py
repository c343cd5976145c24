"""Outer bounds that need no SDP: keep one clique and one stranger, forget the rest, and use the closed form."""

import numpy as np

from panelplan_solvers.bounds import OUTER, Bounds, Floats, Indices
from panelplan_solvers.completion import NoCompletionError, Partial, twins
from panelplan_solvers.sdp.cliques import covering_cliques

RIDGE = 1e-12  # lets a singular clique be solved; it can only widen a bound


def outer_bounds(low: Floats, high: Floats) -> Bounds:
    """Ends that no completion passes, and that none is known to reach."""
    unknown = np.full(np.shape(low), np.nan)
    return Bounds(low, high, unknown, unknown, np.full(np.shape(low), OUTER, dtype=np.int8))


def star(partial: Partial, shared: Indices, clique: Indices, targets: Indices) -> tuple[Floats, Floats, Floats]:
    """Regress a clique and some targets on ``shared``, a clique that all of them know.

    Returns the (targets, clique) regression covariances, the targets' residual SDs and the clique's residual
    covariance. Then ``w @ Σ[target, clique]`` is within ``sd * sqrt(w @ residual @ w)`` of its regression value.
    """
    rows, count = partial.known.take(shared, axis=0), len(targets)
    system, sides = rows.take(shared, axis=1), rows.take(np.concatenate([targets, clique]), axis=1)
    system.flat[:: len(shared) + 1] += RIDGE
    explained = sides.T @ np.linalg.solve(system, sides)
    variance = 1 - explained.diagonal()[:count]
    if variance.min() < -1e-6:
        raise NoCompletionError(np.append(shared, targets[variance.argmin()]))
    residual = partial.known.take(clique, axis=0).take(clique, axis=1) - explained[count:, count:]
    return explained[:count, count:], np.sqrt(np.maximum(variance, 0)), residual


def outer_correlations(partial: Partial) -> tuple[Floats, Floats]:
    """(p, p) outer ends of every correlation: the tightest over cliques that cover the variables."""
    low, high = -np.ones_like(partial.known), np.ones_like(partial.known)
    for clique in covering_cliques(partial.observed):
        seen = partial.observed[:, clique]
        first, labels = twins(seen)  # all that know the same part of the clique share one regression
        for label in np.flatnonzero(~seen[first].all(axis=1)).tolist():
            knows, targets = seen[first[label]], (labels == label).nonzero()[0]
            strangers = clique[~knows]
            middle, spread, residual = star(partial, clique[knows], strangers, targets)
            reach, block = spread[:, None] * np.sqrt(np.maximum(residual.diagonal(), 0)), (targets[:, None], strangers)
            low[block], high[block] = np.maximum(low[block], middle - reach), np.minimum(high[block], middle + reach)
    low, high = np.maximum(low, low.T), np.minimum(high, high.T)
    return np.where(partial.observed, partial.known, low), np.where(partial.observed, partial.known, high)
