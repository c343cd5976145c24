"""Intervals that hold both sampling and identification uncertainty (G'Sell et al., section 5)."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from panelplan_solvers.em import EMCovariance
from panelplan_solvers.intervals import Completions

Ends = tuple[NDArray[np.float64], NDArray[np.float64]]
Mapper = Callable[[Callable[[Any], Any], list[Any]], Iterable[Any]]


def bootstrap_bounds(
    X: ArrayLike,
    bound: Callable[[EMCovariance], Ends],
    *,
    replicates: int = 200,
    level: float = 0.95,
    seed: int = 0,
    map: Mapper = map,
) -> Ends:
    """Widen any bounds by the sampling error of their ends.

    Rows are redrawn, the model is refitted by EM and ``bound`` is taken anew. The result runs from a low
    quantile of the lower ends to a high quantile of the upper ends, and always holds the data's own bounds.
    Rows stay within their pattern of missing values where that pattern is a sizeable block, so that panels keep
    their sizes. The level is approximate, as for any percentile bootstrap.

    Parameters
    ----------
    X
        (n, p) with NaN for missing values.
    bound
        From a fitted `EMCovariance` to ``(low, high)`` arrays.
    map
        Runs the replicates, for instance in parallel. It does not change the result.
    """
    if replicates < 2 or not 0 < level < 1:
        raise ValueError(f"Give at least 2 replicates and a level between 0 and 1, not {replicates} and {level}.")
    values = np.asarray(X, dtype=float)
    _, pattern, counts = np.unique(np.isnan(values), axis=0, return_inverse=True, return_counts=True)
    stratum = np.where(counts[pattern.ravel()] > values.shape[1], pattern.ravel(), -1)
    strata = [np.flatnonzero(stratum == label) for label in np.unique(stratum)]
    seeds = np.random.SeedSequence(seed).spawn(replicates)
    ends = np.array(list(map(partial(_replicate, values, strata, bound), seeds)))
    low, high = bound(EMCovariance().fit(values))
    tail = (1 - level) / 2
    lower, upper = np.quantile(ends[:, 0], tail, axis=0), np.quantile(ends[:, 1], 1 - tail, axis=0)
    return np.minimum(low, lower), np.maximum(high, upper)


def bootstrap_intervals(X: ArrayLike, pairs: ArrayLike, **options: Any) -> Ends:
    """`bootstrap_bounds` on the correlations of (n, 2) ``pairs``, whether or not they are ever seen together."""
    return bootstrap_bounds(X, partial(_correlations, np.asarray(pairs, dtype=np.intp).reshape(-1, 2)), **options)


def _replicate(
    values: NDArray[np.float64],
    strata: list[NDArray[np.intp]],
    bound: Callable[[EMCovariance], Ends],
    seed: np.random.SeedSequence,
) -> Ends:
    rng = np.random.default_rng(seed)
    rows = np.concatenate([rng.choice(members, len(members)) for members in strata])
    return bound(EMCovariance().fit(values[rows]))


def _correlations(pairs: NDArray[np.intp], fit: EMCovariance) -> Ends:
    scale = np.sqrt(np.diag(fit.covariance_))
    bounds = Completions(fit.covariance_ / np.outer(scale, scale), fit.observed_).pair_bounds(pairs)
    return bounds.low, bounds.high
