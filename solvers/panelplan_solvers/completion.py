"""The centre: of all completions of a partly known covariance, the one of largest determinant."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from panelplan_solvers.bounds import Floats, Indices, Mask

SINGULAR = 3e-11
"""On the correlation scale, an eigenvalue below this counts as zero."""

LEAST_RIDGE = 1e-12
MOST_RIDGE = 1e-6
NEWTON_ENTRIES = 1_500
DEAR_NEWTON_ENTRIES = 200  # from so many free entries a Newton step costs several sweeps
QUICK_SWEEP = 0.4  # sweeps that each cut the error to this share need no help
SHRINK_STEPS = 300
CENTRING_STEPS = 500


class NoCompletionError(ValueError):
    """No positive semidefinite matrix has the known entries. ``variables`` are those that clash."""

    def __init__(self, variables: ArrayLike) -> None:
        super().__init__(variables)
        self.variables: list[int] = np.asarray(variables).tolist()

    def __str__(self) -> str:
        return (
            f"The known covariances of variables {self.variables} fit no positive semidefinite matrix; "
            "fit the blocks jointly first, for instance with EMCovariance."
        )


def twins(mask: Mask) -> tuple[Indices, Indices]:
    """Sort equal rows into classes: the first row of each class, and each row's class."""
    packed = np.ascontiguousarray(np.packbits(mask, axis=1))
    # As np.unique(axis=0), which compares rows field by field and takes twenty times as long.
    return np.unique(packed.view(f"V{packed.shape[1]}").ravel(), return_index=True, return_inverse=True)[1:]


@dataclass(frozen=True, eq=False)
class Partial:
    """A partly known covariance on the correlation scale.

    ``known`` is 0 off the mask. ``labels`` gives each variable's class, of those with the same neighbours.
    """

    known: Floats
    observed: Mask
    scale: Floats
    labels: Indices

    @classmethod
    def of(cls, covariance: ArrayLike, observed: ArrayLike) -> "Partial":
        """Check and standardise. The diagonal is always known; entries off the mask are never read."""
        matrix, mask = np.asarray(covariance, dtype=float), np.array(observed, dtype=bool)
        if matrix.ndim != 2 or not matrix.size or not matrix.shape == mask.shape == matrix.shape[::-1]:
            raise ValueError(f"The covariance {matrix.shape} and its mask {mask.shape} must be square and alike.")
        if (mask != mask.T).any():
            raise ValueError("The mask of observed entries must be symmetric.")
        np.fill_diagonal(mask, True)
        known = np.where(mask, matrix, 0.0)
        if not np.isfinite(known).all():
            raise ValueError("An observed entry of the covariance is NaN or infinite; fill it in or mask it out.")
        variance = np.diag(known)
        if (broken := (variance < 0) | ((variance == 0) & known.any(axis=1))).any():
            raise NoCompletionError(np.flatnonzero(broken))
        # A constant variable has covariance 0 with every other, observed or not.
        mask[variance == 0] = mask[:, variance == 0] = True
        scale = np.sqrt(variance)
        unit = np.where(scale > 0, scale, 1.0)
        known /= np.outer(unit, unit)
        if np.abs(known - known.T).max() > 1e-6:
            raise ValueError("The observed entries of the covariance must be symmetric.")
        np.fill_diagonal(known, 1.0)
        return cls((known + known.T) / 2, mask, scale, twins(mask)[1])

    def restored(self, completion: Floats) -> Floats:
        """A completion in the covariance's own units, with the known entries as given."""
        return np.where(self.observed, self.known, completion) * np.outer(self.scale, self.scale)


@dataclass(frozen=True, eq=False)
class Centre:
    """A positive definite ``matrix`` that has the known correlations, but for ``ridge`` on its diagonal.

    The ridge is 0 unless every completion is singular. It only widens bounds, by about its square root.
    """

    matrix: Floats
    ridge: float
    singular: bool


def centre(covariance: ArrayLike, observed: ArrayLike) -> Floats:
    """The (p, p) completion of largest determinant. Its inverse is 0 off the mask.

    If every completion is singular, this is the limit under a vanishing ridge, which has the largest rank.

    Raises
    ------
    NoCompletionError
        The observed entries have no completion.
    """
    partial = Partial.of(covariance, observed)
    return partial.restored(find_centre(partial).matrix)


def find_centre(partial: Partial) -> Centre:
    """Climb from a quick filling. If that is outside the cone, add a ridge and take it away while staying central."""
    climber = _Climber(partial)
    identity = np.eye(len(partial.known))
    matrix, ridge = _filled_in_turn(partial), 0.0
    if np.linalg.eigvalsh(matrix)[0] < MOST_RIDGE:
        ridge = max(0.1 - np.linalg.eigvalsh(partial.known)[0], 0.0)
        matrix = partial.known + ridge * identity
    for _ in range(SHRINK_STEPS if ridge else 0):
        matrix = climber.climb(matrix, tolerance=0.1, steps=8)
        room = np.linalg.eigvalsh(matrix)[0]
        target = 0.0 if room - ridge > max(0.1 * room, SINGULAR) else max(ridge - 0.8 * room, LEAST_RIDGE)
        if ridge <= target or room < max(1e-4 * ridge, 1e-14):
            break
        matrix, ridge = matrix - (ridge - target) * identity, target
    if ridge > MOST_RIDGE:
        strain = np.diag(np.linalg.inv(matrix))
        raise NoCompletionError(np.flatnonzero(strain > 0.01 * strain.max()))
    matrix = climber.climb(matrix, tolerance=1e-10, steps=CENTRING_STEPS, sweeps_first=not ridge)
    return Centre(matrix, ridge, bool(np.linalg.eigvalsh(matrix)[0] < SINGULAR))


def _filled_in_turn(partial: Partial) -> Floats:
    """Add the class with most neighbours so far, by regression on them. For a chordal graph this is the centre."""
    matrix, placed = partial.known.copy(), np.zeros(len(partial.known), dtype=bool)
    while not placed.all():
        next_up = np.where(placed, -1, partial.observed[:, placed].sum(axis=1)).argmax()
        own, near = partial.labels == partial.labels[next_up], partial.observed[next_up]
        rows, far = matrix[placed & near], placed & ~near
        block = np.linalg.lstsq(rows[:, placed & near], rows[:, own])[0].T @ rows[:, far]
        matrix[np.ix_(own, far)], matrix[np.ix_(far, own)] = block, block.T
        placed |= own
    return matrix


def curvature(inverse: Floats, rows: Indices, columns: Indices) -> Floats:
    """Half the Hessian of -log det on the free entries, at the matrix with this inverse."""
    left, right = inverse.take(rows, axis=1), inverse.take(columns, axis=1)
    straight, crossed = left[rows], right[rows]  # whole rows are gathered far faster than columns
    straight *= right[columns]
    crossed *= left[columns]
    straight += crossed
    return straight


class _Climber:
    """Raises the determinant over the free entries: by exact updates of each class, and by Newton steps."""

    def __init__(self, partial: Partial) -> None:
        self._rows, self._columns = np.nonzero(np.triu(~partial.observed))
        self._blocks = []
        for label in range(partial.labels.max() + 1):
            own = partial.labels == label
            near = partial.observed[own.argmax()]
            if not near.all():
                self._blocks.append((np.flatnonzero(own), np.flatnonzero(near & ~own), np.flatnonzero(~near)))

    def climb(self, matrix: Floats, tolerance: float, steps: int, sweeps_first: bool = False) -> Floats:
        """Go on until the partial correlations of the free entries have length under ``tolerance``.

        With ``sweeps_first``, dear Newton steps are put off for as long as sweeps alone do well.
        """
        matrix, best, idle = matrix.copy(), np.inf, 0
        sweeping = sweeps_first and len(self._rows) >= DEAR_NEWTON_ENTRIES
        for _ in range(steps if self._blocks else 0):
            self._sweep(matrix)
            inverse = np.linalg.inv(matrix)
            size = np.sqrt(np.abs(np.diag(inverse)))
            error = float(np.linalg.norm((inverse / np.outer(size, size))[self._rows, self._columns]))
            sweeping = sweeping and error < QUICK_SWEEP * best
            best, idle = min(best, error), 0 if error < best else idle + 1
            if error < tolerance or idle > 3:
                break
            if len(self._rows) <= NEWTON_ENTRIES and not sweeping:
                matrix = self._newton(matrix, (inverse + inverse.T) / 2)
        return matrix

    def _sweep(self, matrix: Floats) -> None:
        """Make each class independent of its strangers, given its neighbours."""
        for own, near, far in self._blocks:
            rows = matrix[near]
            block = np.linalg.solve(rows[:, near], rows[:, own]).T @ rows[:, far]
            matrix[np.ix_(own, far)], matrix[np.ix_(far, own)] = block, block.T

    def _newton(self, matrix: Floats, inverse: Floats) -> Floats:
        rows, columns = self._rows, self._columns
        hessian = curvature(inverse, rows, columns)
        hessian[np.diag_indices_from(hessian)] *= 1 + 1e-13
        try:
            move = cho_solve(cho_factor(hessian, check_finite=False), inverse[rows, columns], check_finite=False)
        except LinAlgError:
            return matrix
        step = np.zeros_like(matrix)
        step[rows, columns] = step[columns, rows] = move
        level = np.linalg.slogdet(matrix)[1]
        for length in 0.5 ** np.arange(12):
            trial = matrix + length * step
            if np.linalg.eigvalsh(trial)[0] > 0 and np.linalg.slogdet(trial)[1] >= level - 1e-12:
                return trial
        return matrix
