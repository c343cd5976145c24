"""Rows grouped by their pattern of missing values: streamed statistics and Gaussian conditioning."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

BATCH_ENTRIES = 1 << 16  # numbers in a batch's largest array: enough to hide Python's overhead
RIDGE = 1e-12  # relative to the variances; lets a singular block be conditioned on


def group_rows(X: Floats) -> list[tuple[Indices, Indices]]:
    """``(observed columns, rows)`` for each pattern of NaN in ``X``."""
    if not len(X):
        return []
    seen = ~np.isnan(X)
    packed = np.packbits(seen, axis=1)
    order = np.lexsort(packed.T)
    packed = packed[order]
    starts = np.flatnonzero((packed[1:] != packed[:-1]).any(axis=1)) + 1
    return [(np.flatnonzero(seen[rows[0]]), rows) for rows in np.split(order, starts)]


@dataclass(frozen=True, eq=False)
class Batch:
    """P patterns that each have r rows and o observed columns, stacked for numpy's batched algebra."""

    columns: Indices  # (P, o)
    rows: Indices  # (P, r)
    values: Floats  # (P, r, o)


def batches(X: Floats, *, split: bool = True) -> Iterator[Batch]:
    """Cover the rows of ``X`` that have any value. Without ``split``, a pattern stays whole however large."""
    shapes: dict[tuple[int, int], list[tuple[Indices, Indices]]] = {}
    for columns, rows in group_rows(X):
        if len(columns):
            step = max(BATCH_ENTRIES // len(columns), 4 * len(columns)) if split else len(rows)
            for part in np.split(rows, range(step, len(rows), step)):
                shapes.setdefault((len(columns), len(part)), []).append((columns, part))
    for (width, height), members in shapes.items():
        step = max(BATCH_ENTRIES // (width * max(width, height)), 1)
        for first in range(0, len(members), step):
            columns, rows = (np.array(stack) for stack in zip(*members[first : first + step], strict=True))
            yield Batch(columns, rows, X[rows[:, :, None], columns[:, None, :]])


def blocks(matrix: Floats, columns: Indices) -> Floats:
    """(P, o, o): the principal submatrices at (P, o) ``columns``."""
    return matrix[columns[:, :, None], columns[:, None, :]]


def add_blocks(stack: Floats, columns: Indices, size: int) -> Floats:
    """(size, size): the sum of (P, o, o) blocks, each put at its ``columns``."""
    places = columns[:, :, None] * size + columns[:, None, :]
    return np.bincount(places.ravel(), stack.ravel(), size * size).reshape(size, size).astype(float, copy=False)


def invert(stack: Floats) -> tuple[Floats, Floats]:
    """Inverses and log determinants of positive definite matrices; `LinAlgError` if one is not."""
    pivots = np.diagonal(np.linalg.cholesky(stack), axis1=-2, axis2=-1)
    return np.asarray(np.linalg.inv(stack), dtype=float), 2 * np.log(pivots).sum(axis=-1)


def conditional_means(X: Floats, location: Floats, covariance: Floats) -> Floats:
    """``X`` with each NaN replaced by its best linear prediction from the rest of its row."""
    steady = _steadied(covariance)
    pulls = np.zeros(X.shape)
    for batch in batches(X):
        centred = batch.values - location[batch.columns][:, None, :]
        solved = np.linalg.solve(blocks(steady, batch.columns), centred.mT).mT
        pulls[batch.rows[:, :, None], batch.columns[:, None, :]] = solved
    return np.where(np.isnan(X), location + pulls @ covariance, X)


def conditional_variances(X: Floats, covariance: Floats) -> Floats:
    """(n, p): the variance of each value given the observed ones of its row; 0 where observed."""
    steady = _steadied(covariance)
    variances = np.tile(np.diag(covariance), (len(X), 1))
    for batch in batches(X):
        cross = covariance[batch.columns]
        explained = (cross * np.linalg.solve(blocks(steady, batch.columns), cross)).sum(axis=1)
        variances[batch.rows] -= explained[:, None, :]
    return np.where(np.isnan(X), np.maximum(variances, 0), 0.0)


def _steadied(covariance: Floats) -> Floats:
    variances = np.diag(covariance)
    return covariance + np.diag(np.where(variances > 0, RIDGE * variances, 1.0))


@dataclass(frozen=True, eq=False)
class Pattern:
    """The rows that observe exactly ``columns``: their count, mean, and scatter about that mean."""

    columns: Indices
    count: int
    mean: Floats
    scatter: Floats

    def joined(self, other: "Pattern") -> "Pattern":
        """The statistics of both sets of rows, by the pairwise update of Chan, Golub and LeVeque."""
        count, gap = self.count + other.count, other.mean - self.mean
        scatter = self.scatter + other.scatter + np.outer(gap, gap) * (self.count * other.count / count)
        return Pattern(self.columns, count, self.mean + gap * (other.count / count), scatter)


class PatternStatistics:
    """All that a Gaussian likelihood needs of rows with NaN, gathered chunk by chunk. Iterates its `Pattern`s."""

    def __init__(self, n_features: int) -> None:
        self.n_features = n_features
        self._patterns: dict[bytes, Pattern] = {}

    def __iter__(self) -> Iterator[Pattern]:
        return iter(self._patterns.values())

    def update(self, X: ArrayLike) -> "PatternStatistics":
        """Take in (n, n_features) rows. A row without any value adds nothing."""
        values = np.asarray(X, dtype=float)
        if values.ndim != 2 or values.shape[1] != self.n_features:
            raise ValueError(f"Expected rows of {self.n_features} values, not an array of shape {values.shape}.")
        for batch in batches(values):
            if np.isinf(batch.values).any():
                raise ValueError("The rows hold an infinite value; mark missing values with NaN.")
            # Measured from a row of its own, a constant column has a scatter of exactly zero.
            centred = batch.values - batch.values[:, :1]
            offsets = centred.mean(axis=1, keepdims=True)
            centred -= offsets
            means = (batch.values[:, :1] + offsets)[:, 0]
            for columns, mean, scatter in zip(batch.columns, means, centred.mT @ centred, strict=True):
                self.add(Pattern(columns, batch.rows.shape[1], mean, scatter))
        return self

    def add(self, pattern: Pattern) -> None:
        """Take in statistics computed elsewhere. Their columns may be in any order."""
        order = np.argsort(pattern.columns)
        columns = np.asarray(pattern.columns, dtype=np.intp)[order]
        new = Pattern(columns, pattern.count, pattern.mean[order], pattern.scatter[order][:, order])
        old = self._patterns.get(columns.tobytes())
        self._patterns[columns.tobytes()] = new if old is None else old.joined(new)

    def select(self, keep: NDArray[np.bool_]) -> "PatternStatistics":
        """New statistics, of the columns where ``keep`` is True."""
        selected = PatternStatistics(int(keep.sum()))
        if keep.all():
            selected._patterns = dict(self._patterns)
            return selected
        position = np.cumsum(keep) - 1
        for old in self:
            if (held := keep[old.columns]).any():
                columns = position[old.columns[held]]
                selected.add(Pattern(columns, old.count, old.mean[held], old.scatter[held][:, held]))
        return selected

    @property
    def count(self) -> int:
        """Rows with any value."""
        return sum(pattern.count for pattern in self)

    def pair_counts(self) -> NDArray[np.int64]:
        """(p, p): the rows that observe both variables."""
        seen = np.zeros((len(self._patterns), self.n_features))
        for row, pattern in zip(seen, self, strict=True):
            row[pattern.columns] = 1
        return np.rint((seen.T * [pattern.count for pattern in self]) @ seen).astype(np.int64)

    def moments(self) -> tuple[Floats, Floats]:
        """Each variable's mean and variance over the rows that observe it; zeros for one never observed."""
        counts, means, squares = np.zeros((3, self.n_features))
        for pattern in self:
            at = pattern.columns
            gap, share = pattern.mean - means[at], pattern.count / (counts[at] + pattern.count)
            squares[at] += np.diag(pattern.scatter) + gap**2 * counts[at] * share
            means[at] += gap * share
            counts[at] += pattern.count
        return means, squares / np.maximum(counts, 1)
