"""The range of linear objectives on some free entries: by closed form where there is one, else by a solver."""

import numpy as np

from panelplan_solvers.bounds import EXACT, INACCURATE, OPTIMAL, OUTER, Bounds, Floats, Indices, Settings
from panelplan_solvers.completion import Centre, Partial
from panelplan_solvers.sdp.block import Block, is_star
from panelplan_solvers.sdp.reduction import Reducer

MOST_FREE_ENTRIES = 13_000  # the Schur matrix then takes 1.35 GB

OPERATIONS_PER_SECOND = 3e10
"""Operation counts are scaled so that about this many take one core a second."""


def operations(size: int, free: int, closed: bool) -> float:
    """The count for both ends of one objective: factorising and building Schur matrices, and matrix products."""
    if closed:
        return 2.0 * size**2 + 500
    return np.inf if free > MOST_FREE_ENTRIES else 2.0 * free**3 + 500.0 * free**2 + 500.0 * size**3 + 2e7


class Shape:
    """What the reductions leave for objectives on the free ``entries``, an (e, 2) array. Needs only the graph."""

    def __init__(self, partial: Partial, reducer: Reducer, entries: Indices) -> None:
        reduction = reducer.reduce(entries.ravel())
        self.entries, self.given = entries, reduction.given
        self.kept = np.union1d(reduction.stay, entries)
        self.observed = partial.observed[np.ix_(self.kept, self.kept)]
        self.free = int((~self.observed).sum()) // 2
        # One variable against a clique of strangers, and nothing else left.
        self.closed = self.free == len(entries) == len(self.kept) - 1 and is_star(entries)

    @property
    def cost(self) -> float:
        return operations(len(self.kept), self.free, self.closed)


class Ranges:
    """Solves shapes around one centre. Consecutive shapes share the conditioning and the program if they can."""

    def __init__(self, partial: Partial, centre: Centre, settings: Settings) -> None:
        self._partial, self._centre, self._settings = partial, centre, settings
        self._best_code = INACCURATE if np.sqrt(centre.ridge) > settings.acceptable else EXACT
        self._conditioned: tuple[bytes, Floats] | None = None
        self._block: tuple[bytes, Block] | None = None

    def residual(self, given: Indices) -> Floats:
        """The (p, p) centre, conditional on ``given``."""
        if self._conditioned is None or self._conditioned[0] != given.tobytes():
            matrix = self._centre.matrix
            explained = np.linalg.solve(np.linalg.cholesky(matrix[np.ix_(given, given)]), matrix[given])
            self._conditioned = given.tobytes(), matrix - explained.T @ explained
        return self._conditioned[1]

    def solve(self, shape: Shape, weights: Floats, constant: Floats | float, completions: bool) -> Bounds:
        """Bounds on ``constant + weights @ correlation[shape.entries]`` for each of the (n, e) weights."""
        count, size = len(weights), len(self._partial.known)
        middle = constant + weights @ self._centre.matrix[tuple(shape.entries.T)]
        bounds = Bounds.blank((count,), size if completions else None)
        block = self.residual(shape.given)[np.ix_(shape.kept, shape.kept)]
        places = np.searchsorted(shape.kept, shape.entries)
        solver = self._closed_form if shape.closed else self._by_solver
        solver(shape, block, places, weights, bounds)
        for ends in (bounds.low, bounds.high, bounds.low_attained, bounds.high_attained):
            ends += middle
        np.maximum(bounds.code, self._best_code, out=bounds.code)
        return bounds

    def closed_pairs(self, given: Indices, pairs: Indices) -> Bounds:
        """All at once, pairs of which nothing else is left: the regression value ± s(a|given) s(b|given)."""
        residual, index = self.residual(given), (pairs[:, 0], pairs[:, 1])
        middle = self._centre.matrix[index] - residual[index]
        reach = np.sqrt(np.maximum(np.diag(residual), 0))[pairs].prod(axis=1)
        low, high = middle - reach, middle + reach
        return Bounds(low, high, low, high, np.full(len(pairs), self._best_code, dtype=np.int8))

    def _closed_form(self, shape: Shape, block: Floats, places: Indices, weights: Floats, bounds: Bounds) -> None:
        """One variable's residual may point along any combination of the strangers' residuals."""
        hub, strangers = places[0, 0], places[:, 1]
        image = weights @ block[np.ix_(strangers, strangers)]
        length = np.sqrt(np.maximum(np.einsum("ij,ij->i", image, weights), 0))
        spread, offset = np.sqrt(max(block[hub, hub], 0)), weights @ block[hub, strangers]
        bounds.low[:] = bounds.low_attained[:] = -spread * length - offset
        bounds.high[:] = bounds.high_attained[:] = spread * length - offset
        for sign, out in ((-1, bounds.low_completion), (1, bounds.high_completion)):
            for row in range(0 if out is None else len(out)):
                change = np.zeros_like(block)
                change[hub, strangers] = sign * spread * image[row] / (length[row] or 1) - block[hub, strangers]
                self._lift(shape, change + change.T, out, row)

    def _by_solver(self, shape: Shape, block: Floats, places: Indices, weights: Floats, bounds: Bounds) -> None:
        spread = np.sqrt(np.maximum(np.diag(block), 0))
        # No residual correlation passes 1, which also limits an end that a solver fails on.
        widest = np.abs(weights) @ (spread[places].prod(axis=1) + np.abs(block[tuple(places.T)]))
        bounds.low[:], bounds.high[:] = -widest, widest
        if shape.free > MOST_FREE_ENTRIES:
            bounds.code[:], bounds.low_attained[:], bounds.high_attained[:] = OUTER, np.nan, np.nan
            return
        prepared, settings = self._prepared(shape, block), self._settings
        sides = (
            (-1, bounds.low, bounds.low_attained, bounds.low_completion),
            (1, bounds.high, bounds.high_attained, bounds.high_completion),
        )
        for row, weight in enumerate(weights):
            worst = 0.0
            for sign, outer, attained, out in sides:
                move, value, gap = prepared.maximise(places, sign * weight)
                attained[row], outer[row] = sign * value, sign * min(value + gap, widest[row])
                worst = max(worst, abs(outer[row] - attained[row]))
                if out is not None:
                    self._lift(shape, prepared.change(move), out, row)
            tight = worst <= max(settings.tolerance, settings.acceptable) * np.linalg.norm(weight)
            bounds.code[row] = OPTIMAL if tight else INACCURATE

    def _prepared(self, shape: Shape, block: Floats) -> Block:
        key = shape.kept.tobytes() + b"|" + shape.given.tobytes()
        if self._block is None or self._block[0] != key:
            self._block = key, Block(block, shape.observed, self._centre.singular, self._settings)
        return self._block[1]

    def _lift(self, shape: Shape, change: Floats, out: Floats | None, row: int) -> None:
        """Store the whole completion: dropped variables follow the rest by their regression at the centre."""
        if out is not None:
            residual = self.residual(shape.given)[shape.kept]
            slopes = np.linalg.lstsq(residual[:, shape.kept], residual, rcond=1e-11)[0]
            out[row] = self._partial.restored(self._centre.matrix + slopes.T @ change @ slopes)
