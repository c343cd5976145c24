"""Bounds over all completions of a partly known covariance (G'Sell, Shen-Orr and Tibshirani).

Everything is in the units of the covariance: give a correlation matrix to bound correlations.
"""

import warnings
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from panelplan_solvers.bounds import Bounds, Floats, Indices, Settings
from panelplan_solvers.completion import SINGULAR, Centre, Partial, find_centre
from panelplan_solvers.sdp.distance import least_distance
from panelplan_solvers.sdp.outer import outer_bounds, outer_correlations, star
from panelplan_solvers.sdp.ranges import Ranges
from panelplan_solvers.sdp.reduction import Reducer
from panelplan_solvers.sdp.shape import OPERATIONS_PER_SECOND, Shape, operations

__all__ = ["OPERATIONS_PER_SECOND", "Bounds", "Completions", "Settings", "linear_interval", "pair_intervals"]

LARGE_CORE = 2_000  # free entries that no pair can reduce away, past which all pairs cost about the same


def pair_intervals(
    covariance: ArrayLike, observed: ArrayLike, settings: Settings | None = None
) -> tuple[Floats, Floats]:
    """The least and greatest value of every entry, as two (p, p) arrays.

    ``observed`` is a symmetric boolean mask; entries off it are never read, and on it both ends are the entry.
    `Completions.pair_bounds` also gives statuses and certificates.
    """
    pairs = np.transpose(np.triu_indices(len(np.atleast_1d(covariance))))
    bounds = _warned(Completions(covariance, observed, settings).pair_bounds(pairs))
    low, high = np.zeros((2, *np.shape(covariance)))
    for matrix, ends in ((low, bounds.low), (high, bounds.high)):
        matrix[pairs[:, 0], pairs[:, 1]] = matrix[pairs[:, 1], pairs[:, 0]] = ends
    return np.where(observed, covariance, low), np.where(observed, covariance, high)


def linear_interval(
    covariance: ArrayLike, observed: ArrayLike, weights: ArrayLike, settings: Settings | None = None
) -> tuple[float, float]:
    """The least and greatest sum of ``weights * completion``; ``weights`` is (p, p) and need not be symmetric."""
    bounds = _warned(Completions(covariance, observed, settings).linear_bounds(weights))
    return float(bounds.low), float(bounds.high)


def _warned(bounds: Bounds) -> Bounds:
    if loose := int(np.sum(~bounds.certified)):
        warnings.warn(f"{loose} bound(s) did not converge; their ends are the safe outer ones.", stacklevel=3)
    return bounds


class Completions:
    """The positive semidefinite matrices that agree with ``covariance`` on the mask ``observed``.

    Each method returns `Bounds`. With ``completions=True`` those hold the matrices that attain them. Methods
    that solve raise `NoCompletionError` if there is no such matrix.
    """

    def __init__(self, covariance: ArrayLike, observed: ArrayLike, settings: Settings | None = None) -> None:
        self.settings = settings or Settings()
        self._partial = Partial.of(covariance, observed)
        self._size = len(self._partial.known)
        self._reducer = Reducer(self._partial)

    @cached_property
    def _centre(self) -> Centre:
        return find_centre(self._partial)

    def centre(self) -> Floats:
        """The completion of largest determinant."""
        return self._partial.restored(self._centre.matrix)

    def pair_bounds(self, pairs: ArrayLike, completions: bool = False) -> Bounds:
        """The range of the entry at each of the (n, 2) ``pairs``."""
        partial, ranges = self._partial, self._ranges()
        listed = self._by_class(pairs)
        units = partial.scale[listed].prod(axis=1)
        bounds = Bounds.blank((len(listed),), self._size if completions else None)
        seen = partial.observed[tuple(listed.T)]
        bounds.put(seen, self._known(partial.known[tuple(listed[seen].T)], completions), units[seen])
        groups = [(self._shape(listed[group[:1]]), group) for group in self._alike(listed)]
        ranges.expect([(shape, listed[group], 1) for shape, group in groups])
        for shape, group in groups:
            bounds.put(group, ranges.pairs(shape, listed[group], completions), units[group])
        return bounds

    def linear_bounds(self, weights: ArrayLike, completions: bool = False) -> Bounds:
        """The range of the sum of ``weights * completion``."""
        partial, ranges = self._partial, self._ranges()
        scaled = _finite("weights", weights, (self._size, self._size)) * np.outer(partial.scale, partial.scale)
        constant, both = (scaled * partial.known).sum(), scaled + scaled.T
        entries = np.argwhere(np.triu(~partial.observed & (both != 0)))
        if not len(entries):
            return self._known(np.array([constant]), completions).single()
        return ranges.solve(self._shape(entries), both[tuple(entries.T)][None], constant, completions).single()

    def variance_bounds(self, direction: ArrayLike, completions: bool = False) -> Bounds:
        """The range of the variance of ``direction @ x``."""
        vector = _finite("direction", direction, (self._size,))
        return self.linear_bounds(np.outer(vector, vector), completions)

    def mahalanobis_bound(self, difference: ArrayLike) -> Bounds:
        """The least √(dᵀΣ⁻¹d), in ``low``, with its bracket and completion. ``high`` is infinite: none is known."""
        return least_distance(
            self._partial, self._centre, _finite("difference", difference, (self._size,)), self.settings
        )

    def conditional_mean_bounds(
        self, measured: ArrayLike, cells: ArrayLike, targets: ArrayLike, completions: bool = False
    ) -> Bounds:
        """The (n, len(targets)) ranges of each target's best linear prediction (section 3.2), less its mean.

        ``cells`` is (n, len(measured)), centred. The ``measured`` variables must all be co-observed.
        """
        partial, ranges = self._partial, self._ranges()
        clique, weights, wanted = self._regression(measured, cells, targets)
        bounds = Bounds.blank((len(weights), len(wanted)), self._size if completions else None)
        shapes = {target: self._star(target, clique) for target in wanted if not partial.observed[target, clique].all()}
        ranges.expect([(shape, shape.entries, len(weights)) for shape in shapes.values()])
        for column, target in enumerate(wanted):
            constant, free = weights @ partial.known[target, clique], ~partial.observed[target, clique]
            if free.any():
                found = ranges.solve(shapes[target], weights[:, free], constant, completions)
            else:
                found = self._known(constant, completions)
            bounds.put((slice(None), column), found, partial.scale[target])
        return bounds

    def outer_pair_bounds(self, pairs: ArrayLike) -> Bounds:
        """Cheap ends that contain those of `pair_bounds`."""
        listed = self._indices(pairs).reshape(-1, 2)
        units = self._partial.scale[listed].prod(axis=1)
        low, high = (ends[tuple(listed.T)] * units for ends in self._outer)
        return outer_bounds(low, high)

    def outer_conditional_mean_bounds(self, measured: ArrayLike, cells: ArrayLike, targets: ArrayLike) -> Bounds:
        """Cheap ends that contain those of `conditional_mean_bounds`."""
        partial = self._partial
        clique, weights, wanted = self._regression(measured, cells, targets)
        middle, reach = np.zeros((2, len(weights), len(wanted)))
        for label in np.unique(partial.labels[wanted]):
            own = partial.labels[wanted] == label
            shared = clique[partial.observed[wanted[own][0], clique]]
            regression, spread, residual = star(partial, shared, clique, wanted[own])
            length = np.sqrt(np.maximum(np.einsum("ij,ij->i", weights @ residual, weights), 0))
            middle[:, own], reach[:, own] = weights @ regression.T, np.outer(length, spread)
        return outer_bounds((middle - reach) * partial.scale[wanted], (middle + reach) * partial.scale[wanted])

    def pair_costs(self, pairs: ArrayLike) -> Floats:
        """Operations for each pair, to divide by `OPERATIONS_PER_SECOND`; infinite if memory would not do."""
        listed = self._by_class(pairs)
        if self._core_cost is not None:
            return np.where(self._partial.observed[tuple(listed.T)], 0.0, self._core_cost)
        costs = np.zeros(len(listed))
        for group in self._alike(listed):
            shape = self._shape(listed[group[:1]])
            costs[group] = shape.cost + shape.set_up / len(group)
        return costs

    def conditional_mean_costs(self, measured: ArrayLike, targets: ArrayLike) -> Floats:
        """Operations for one cell and each target."""
        clique, wanted = self._indices(measured), self._indices(targets)
        free = ~self._partial.observed[np.ix_(wanted, clique)].all(axis=1)
        costs = np.full(len(wanted), 500.0)
        costs[free] = self._core_cost or [self._star(target, clique).cost for target in wanted[free]]
        return costs

    @cached_property
    def _core_cost(self) -> float | None:
        core = self._reducer.reduce(np.zeros(0, dtype=np.intp)).stay
        free = int((~self._partial.observed[np.ix_(core, core)]).sum()) // 2
        return operations(len(core), free) if free > LARGE_CORE else None

    @cached_property
    def _outer(self) -> tuple[Floats, Floats]:
        return outer_correlations(self._partial)

    def _by_class(self, pairs: ArrayLike) -> Indices:
        """(n, 2) pairs, each with the end of the lower class first."""
        listed = self._indices(pairs).reshape(-1, 2)
        labels = self._partial.labels[listed]
        return np.where(labels[:, :1] > labels[:, 1:], listed[:, ::-1], listed)

    def _alike(self, pairs: Indices) -> list[Indices]:
        """The positions of the free pairs, grouped by the classes of their ends. A group shares its reduction."""
        free = np.flatnonzero(~self._partial.observed[tuple(pairs.T)])
        kinds = self._partial.labels[pairs[free]] @ [self._size, 1]
        order = np.argsort(kinds, kind="stable")
        return np.split(free[order], np.flatnonzero(np.diff(kinds[order])) + 1) if len(free) else []

    def _ranges(self) -> Ranges:
        return Ranges(self._partial, self._reducer, self._centre, self.settings)

    def _shape(self, entries: Indices) -> Shape:
        return Shape(self._partial, self._reducer, entries)

    def _star(self, target: int, clique: Indices) -> Shape:
        strangers = clique[~self._partial.observed[target, clique]]
        return self._shape(np.column_stack([np.full(len(strangers), target), strangers]))

    def _known(self, values: Floats, completions: bool) -> Bounds:
        """Values that every completion shares."""
        matrices = np.broadcast_to(self.centre(), (len(values), self._size, self._size)) if completions else None
        return Bounds(values, values, values, values, np.zeros(len(values), dtype=np.int8), matrices, matrices)

    def _regression(self, measured: ArrayLike, cells: ArrayLike, targets: ArrayLike) -> tuple[Indices, Floats, Indices]:
        """The clique, each cell's Σ⁻¹x on the correlation scale, and the targets."""
        partial, clique = self._partial, self._indices(measured)
        if not partial.observed[np.ix_(clique, clique)].all() or len(set(clique.tolist())) < len(clique):
            raise ValueError("The measured variables must be distinct and all observed together.")
        values = _finite("cells", np.atleast_2d(cells), (len(np.atleast_2d(cells)), len(clique)))
        eigenvalues, vectors = np.linalg.eigh(partial.known[np.ix_(clique, clique)])
        vectors = vectors[:, eigenvalues > SINGULAR] / np.sqrt(eigenvalues[eigenvalues > SINGULAR])
        scale = np.where(partial.scale > 0, partial.scale, np.inf)[clique]
        return clique, values @ (vectors @ vectors.T / scale[:, None]), self._indices(targets)

    def _indices(self, given: ArrayLike) -> Indices:
        indices = np.atleast_1d(np.asarray(given, dtype=np.intp))
        if ((indices < 0) | (indices >= self._size)).any():
            raise ValueError(f"Variables are numbered from 0 to {self._size - 1}.")
        return indices


def _finite(name: str, values: ArrayLike, shape: tuple[int, ...]) -> Floats:
    array = np.asarray(values, dtype=float)
    if array.shape != shape or not np.isfinite(array).all():
        raise ValueError(f"The {name} must be finite and of shape {shape}; the shape given is {array.shape}.")
    return array
