"""The range of linear objectives on some free entries: by closed form where there is one, else by a solver."""

from typing import TYPE_CHECKING

import numpy as np

from panelplan_solvers.bounds import EXACT, INACCURATE, OPTIMAL, OUTER, Bounds, Floats, Indices, Settings
from panelplan_solvers.completion import Centre, Partial
from panelplan_solvers.sdp.block import Block
from panelplan_solvers.sdp.chain import Chain
from panelplan_solvers.sdp.reduction import Reducer
from panelplan_solvers.sdp.shape import MOST_FREE_ENTRIES, SHORTCUT_ENTRIES, Shape

if TYPE_CHECKING:
    from panelplan_solvers.sdp.shortcut import Shortcut

BATCH = 512  # objectives that are worked on together, which limits the memory


def _shortcut_work(shape: Shape, metrics: int, objectives: int) -> float:
    """Operations to factorise so many metrics, the interpreter's share included, and to try so many objectives."""
    return metrics * (shape.free**3 + 3e7) + objectives * 12.0 * shape.free**2


class Ranges:
    """Solves shapes around one centre. Consecutive shapes share the conditioning and the set-up if they can."""

    def __init__(self, partial: Partial, reducer: Reducer, centre: Centre, settings: Settings) -> None:
        self._partial, self._reducer, self._centre, self._settings = partial, reducer, centre, settings
        self._best_code = INACCURATE if np.sqrt(centre.ridge) > settings.acceptable else EXACT
        self._quick = settings.shortcut and settings.method == "interior" and not centre.singular
        self._conditioned: tuple[bytes, Floats] | None = None
        self._block: tuple[bytes, Block] | None = None
        self._chain: tuple[bytes, Chain] | None = None
        self._shortcut: tuple[bytes, Shortcut] | None = None
        self._scope: Shape | None = None

    def expect(self, work: list[tuple[Shape, Indices, int]]) -> None:
        """Let one shortcut serve all the ``work`` to come, if that is cheaper than one for each reduced block.

        Each item is a shape, all the entries that it stands for, and the number of objectives on each hub's entries.
        The shortest move is the same either way, since dropped variables follow the others at no cost.
        """
        work = [item for item in work if self._quick and not item[0].closed and not item[0].chain]
        if work:
            scope = Shape(self._partial, self._reducer, np.concatenate([entries for _, entries, _ in work]))
            apart, objectives = 0.0, 0
            for shape, entries, count in work:
                alike = len(entries) // len(shape.entries)
                apart += _shortcut_work(shape, alike if len(shape.appended) else 1, alike * count)
                objectives += alike * count
            if scope.free in SHORTCUT_ENTRIES and _shortcut_work(scope, 1, objectives) <= apart:
                self._scope = scope

    def residual(self, given: Indices) -> Floats:
        """The (p, p) centre, conditional on ``given``."""
        if self._conditioned is None or self._conditioned[0] != given.tobytes():
            matrix = self._centre.matrix
            explained = np.linalg.solve(np.linalg.cholesky(matrix[np.ix_(given, given)]), matrix[given])
            self._conditioned = given.tobytes(), matrix - explained.T @ explained
        return self._conditioned[1]

    def solve(self, shape: Shape, weights: Floats, constant: Floats | float, completions: bool) -> Bounds:
        """Bounds on ``constant + weights @ correlation[shape.entries]`` for each of the (n, e) weights."""
        bounds = Bounds.blank((len(weights),), len(self._partial.known) if completions else None)
        if shape.closed:
            self._closed_form(shape, weights, bounds)
        else:
            self._by_solver(shape, np.broadcast_to(shape.entries, (*weights.shape, 2)), weights, bounds)
        return self._shifted(bounds, constant + weights @ self._centre.matrix[tuple(shape.entries.T)])

    def pairs(self, shape: Shape, pairs: Indices, completions: bool) -> Bounds:
        """Bounds on the correlations of (n, 2) pairs that all join the same two classes, in the order of ``shape``."""
        if shape.closed and not completions:
            return self._closed_pairs(shape.given, pairs)
        bounds = Bounds.blank((len(pairs),), len(self._partial.known) if completions else None)
        if completions or (len(shape.appended) and self._scope is None and not shape.chain):
            for k in range(len(pairs)):
                own = self._moved(shape, pairs[k : k + 1])
                bounds.put(slice(k, k + 1), self.solve(own, np.ones((1, 1)), 0.0, completions))
            return bounds
        self._by_solver(shape, pairs[:, None], np.ones((len(pairs), 1)), bounds)
        return self._shifted(bounds, self._centre.matrix[tuple(pairs.T)])

    def _moved(self, shape: Shape, entries: Indices) -> Shape:
        return Shape(self._partial, self._reducer, entries) if (entries != shape.entries).any() else shape

    def _shifted(self, bounds: Bounds, middle: Floats) -> Bounds:
        """Bounds on a change from the centre, made bounds on the value."""
        for ends in (bounds.low, bounds.high, bounds.low_attained, bounds.high_attained):
            ends += middle
        np.maximum(bounds.code, self._best_code, out=bounds.code)
        return bounds

    def _closed_pairs(self, given: Indices, pairs: Indices) -> Bounds:
        """All at once, pairs of which nothing else is left: the regression value ± s(a|given) s(b|given)."""
        residual, index = self.residual(given), (pairs[:, 0], pairs[:, 1])
        middle = self._centre.matrix[index] - residual[index]
        reach = np.sqrt(np.maximum(np.diag(residual), 0))[pairs].prod(axis=1)
        low, high = middle - reach, middle + reach
        return Bounds(low, high, low, high, np.full(len(pairs), self._best_code, dtype=np.int8))

    def _closed_form(self, shape: Shape, weights: Floats, bounds: Bounds) -> None:
        """One variable's residual may point along any combination of the strangers' residuals."""
        block, places = (
            self.residual(shape.given)[shape.kept][:, shape.kept],
            np.searchsorted(shape.kept, shape.entries),
        )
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

    def _by_solver(self, shape: Shape, entries: Indices, weights: Floats, bounds: Bounds) -> None:
        """Bound the change from the centre for (n, e) weights, each row on its own (e, 2) entries."""
        residual, settings = self.residual(shape.given), self._settings
        scales = np.sqrt(np.maximum(np.diag(residual), 0))[entries].prod(axis=2)
        # No residual correlation passes 1, which also limits an end that a solver fails on.
        widest = (np.abs(weights) * (scales + np.abs(residual[entries[..., 0], entries[..., 1]]))).sum(axis=1)
        bounds.low[:], bounds.high[:] = -widest, widest
        if shape.free > MOST_FREE_ENTRIES:
            bounds.code[:], bounds.low_attained[:], bounds.high_attained[:] = OUTER, np.nan, np.nan
            return
        wanted = settings.tolerance * np.linalg.norm(weights * scales, axis=1)
        gains, gaps = np.zeros((2, 2, len(weights)))
        for first in range(0, len(weights), BATCH):
            rows = slice(first, first + BATCH)
            outs = [out if out is None else out[rows] for out in (bounds.low_completion, bounds.high_completion)]
            gains[:, rows], gaps[:, rows] = self._ends(shape, entries[rows], weights[rows], wanted[rows], outs)
        gains, outer = np.clip([gains, gains + gaps], -widest, widest)
        bounds.low[:], bounds.high[:] = -outer[0], outer[1]
        bounds.low_attained[:], bounds.high_attained[:] = -gains[0], gains[1]
        allowed = max(settings.tolerance, settings.acceptable) * np.linalg.norm(weights, axis=1)
        bounds.code[:] = np.where(np.abs(outer - gains).max(axis=0) <= allowed, OPTIMAL, INACCURATE)

    def _ends(
        self, shape: Shape, entries: Indices, weights: Floats, wanted: Floats, outs: list[Floats | None]
    ) -> tuple[Floats, Floats]:
        """(2, n) gains and gaps, for minus and plus each objective: the quick way if that leaves the gap ``wanted``."""
        gains, gaps = np.zeros((2, len(weights))), np.full((2, len(weights)), np.inf)
        lifting, shortcut = outs[0] is not None, None
        if self._quick and shape.chain:
            if not lifting:
                along = np.zeros((len(weights), len(self._partial.known)))
                np.put_along_axis(along, entries[:, :, 1], weights, axis=1)
                gains, gaps = self._chain_of(shape.given, *shape.chain).maximise(entries[:, 0, 0], along)
        elif self._quick and shape.star and (shortcut := self._shortcut_for(shape)):
            gains, gaps, moves, nulls = shortcut.attempt(entries, weights)
        settled = gaps <= wanted
        for row in np.flatnonzero(~settled.all(axis=0) | lifting).tolist():
            own = self._moved(shape, entries[row]) if len(shape.appended) else shape
            places = np.searchsorted(own.kept, entries[row])
            for side, sign in enumerate((-1, 1)):
                if settled[side, row] and not lifting:
                    continue
                attempt = shortcut.within(own.kept, moves[side, row], nulls[side, row]) if shortcut else None
                if attempt and settled[side, row]:
                    self._lift(own, attempt[0], outs[side], row)
                    continue
                block = self._block_of(own)
                move, gains[side, row], gaps[side, row] = block.maximise(places, sign * weights[row], attempt)
                if lifting:
                    self._lift(own, block.change(move), outs[side], row)
        return gains, gaps

    def _block_of(self, shape: Shape) -> Block:
        key = _key(shape.kept, shape.given)
        if self._block is None or self._block[0] != key:
            self._block = None  # frees its work space first
            block = self.residual(shape.given)[shape.kept][:, shape.kept]
            self._block = key, Block(block, shape.observed, self._centre.singular, self._settings)
        return self._block[1]

    def _chain_of(self, given: Indices, first: Indices, second: Indices) -> Chain:
        key = _key(given, first, second)
        if self._chain is None or self._chain[0] != key:
            self._chain = key, Chain(self.residual(given), first, second)
        return self._chain[1]

    def _shortcut_for(self, shape: Shape) -> "Shortcut | None":
        scope = self._scope or shape
        if scope.free not in SHORTCUT_ENTRIES:
            return None
        key = _key(scope.kept, scope.given)
        if self._shortcut is None or self._shortcut[0] != key:
            from panelplan_solvers.sdp.shortcut import Shortcut  # loads numba

            self._shortcut = None  # frees its work space first
            self._shortcut = key, Shortcut(self.residual(scope.given), scope.kept, scope.observed)
        return self._shortcut[1]

    def _lift(self, shape: Shape, change: Floats, out: Floats | None, row: int) -> None:
        """Store the whole completion: dropped variables follow the rest by their regression at the centre."""
        if out is not None:
            residual = self.residual(shape.given)[shape.kept]
            slopes = np.linalg.lstsq(residual[:, shape.kept], residual, rcond=1e-11)[0]
            out[row] = self._partial.restored(self._centre.matrix + slopes.T @ change @ slopes)


def _key(*sets: Indices) -> bytes:
    return b"|".join(members.tobytes() for members in sets)
