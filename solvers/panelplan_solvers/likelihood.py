"""The observed-data Gaussian likelihood, its EM step, and an accelerated climb that never falls."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from panelplan_solvers.patterns import (
    BATCH_ENTRIES,
    Floats,
    Indices,
    Pattern,
    PatternStatistics,
    add_blocks,
    blocks,
    invert,
)

EIGENVALUE_FLOOR = 1e-7  # on the standardised scale; bounds the likelihood of singular data
MEMORY = 12  # EM steps that Anderson's extrapolation combines
LOG_TWO_PI = float(np.log(2 * np.pi))

Gaussian = tuple[Floats, Floats]


def floored(covariance: Floats) -> Floats:
    """Eigenvalues raised to the floor, which makes an M step exact under that constraint."""
    values, vectors = np.linalg.eigh(covariance)
    if values[0] >= EIGENVALUE_FLOOR:
        return covariance
    return (vectors * np.maximum(values, EIGENVALUE_FLOOR)) @ vectors.T


@dataclass(frozen=True, eq=False)
class Stack:
    """Standardised patterns of one size; ``shares`` and ``scatters`` are divided by the count of all rows."""

    columns: Indices
    shares: Floats
    means: Floats
    scatters: Floats


class Likelihood:
    """The mean log likelihood of a row, over ``size`` variables."""

    def __init__(self, size: int, stacks: list[Stack]) -> None:
        self.size, self._stacks = size, stacks

    @classmethod
    def standardised(cls, statistics: PatternStatistics, centre: Floats, scale: Floats) -> "Likelihood":
        """That of the rows in ``statistics``, less ``centre`` and over ``scale``."""
        by_width: dict[int, list[Pattern]] = {}
        for pattern in statistics:
            by_width.setdefault(len(pattern.columns), []).append(pattern)
        stacks = []
        total = statistics.count
        for width, patterns in by_width.items():
            step = max(BATCH_ENTRIES // width**2, 1)
            for first in range(0, len(patterns), step):
                part = patterns[first : first + step]
                columns = np.array([pattern.columns for pattern in part])
                shares = np.array([pattern.count for pattern in part]) / total
                means = (np.array([pattern.mean for pattern in part]) - centre[columns]) / scale[columns]
                scatters = np.array([pattern.scatter for pattern in part])
                scatters /= total * blocks(np.outer(scale, scale), columns)
                stacks.append(Stack(columns, shares, means, scatters))
        return cls(statistics.n_features, stacks)

    def step(self, mean: Floats, covariance: Floats) -> tuple[float, Gaussian]:
        """The likelihood here, and where one EM step leads.

        No row is ever filled in. With A the inverse of a row's observed block and u = A (x - mean), the step
        needs only the averages of u (``pull``) and of u u' - A (``excess``), both padded with zeros.
        """
        deviance, pull, excess = 0.0, np.zeros(self.size), np.zeros((self.size, self.size))
        for stack in self._stacks:
            inverse, log_determinant = invert(blocks(covariance, stack.columns))
            gap = stack.means - mean[stack.columns]
            weighted = stack.shares[:, None] * gap
            ratio = inverse @ (stack.scatters + weighted[:, :, None] * gap[:, None, :])
            deviance += stack.shares @ (log_determinant + gap.shape[1] * LOG_TWO_PI) + np.einsum("pii", ratio).sum()
            pull += np.bincount(stack.columns.ravel(), (inverse @ weighted[:, :, None]).ravel(), self.size)
            ratio -= stack.shares[:, None, None] * np.eye(gap.shape[1])
            excess += add_blocks(ratio @ inverse, stack.columns, self.size)
        shift = covariance @ pull
        moved = covariance + covariance @ excess @ covariance - np.outer(shift, shift)
        return -float(deviance) / 2, (mean + shift, (moved + moved.T) / 2)

    def start(self) -> Gaussian:
        """Each variable regressed on those that all rows observe, with independent residuals.

        This is already the maximum where each panel adds one variable to a backbone, the slowest case for EM.
        """
        size = self.size
        seen = sum(np.bincount(stack.columns.ravel(), minlength=size) for stack in self._stacks)
        backbone = np.flatnonzero(seen == sum(len(stack.columns) for stack in self._stacks))
        mean, loadings, residual = np.zeros(size), np.zeros((size, len(backbone))), np.ones(size)
        if not len(backbone):
            return mean, np.eye(size)
        for variable in np.flatnonzero(seen):
            centre, joint = self._moments(np.union1d(backbone, [variable]))
            inner = joint[np.ix_(backbone, backbone)]
            if variable == backbone[0]:
                core = inner
            loadings[variable] = np.linalg.lstsq(inner, joint[backbone, variable], rcond=EIGENVALUE_FLOOR)[0]
            mean[variable] = centre[variable] - loadings[variable] @ centre[backbone]
            residual[variable] = joint[variable, variable] - loadings[variable] @ joint[backbone, variable]
        return mean, floored(loadings @ core @ loadings.T + np.diag(residual))

    def _moments(self, variables: Indices) -> Gaussian:
        """Mean and covariance over the rows that observe all ``variables``; meaningless at the others."""
        share, first, second = 0.0, np.zeros(self.size), np.zeros((self.size, self.size))
        for stack in self._stacks:
            held = np.isin(stack.columns, variables).sum(axis=1) == len(variables)
            columns, means = stack.columns[held], stack.means[held]
            weighted = stack.shares[held, None] * means
            share += stack.shares[held].sum()
            first += np.bincount(columns.ravel(), weighted.ravel(), self.size)
            second += add_blocks(stack.scatters[held] + weighted[:, :, None] * means[:, None], columns, self.size)
        return first / share, second / share - np.outer(first, first) / share**2


@dataclass(frozen=True, eq=False)
class Climb:
    """Where a climb ended, and the likelihood at its start and after each iteration."""

    mean: Floats
    covariance: Floats
    values: list[float]
    converged: bool


def climb(likelihood: Likelihood, start: Gaussian, *, max_iter: int, tol: float, accelerate: bool) -> Climb:
    """EM until a step moves no parameter by ``tol``, or rounding error hides what it gains.

    Anderson's extrapolation of the last steps is taken whenever it is positive definite and raises the
    likelihood; otherwise the plain step is.
    """

    def step(here: Gaussian) -> tuple[float, Gaussian]:
        height, (mean, covariance) = likelihood.step(*here)
        return height, (mean, floored(covariance))

    point = start
    value, image = step(point)
    values = [value]
    history: deque[tuple[Floats, Floats]] = deque(maxlen=MEMORY if accelerate else 1)
    while len(values) <= max_iter:
        history.append((_packed(image), _packed(image) - _packed(point)))
        settled = np.abs(history[-1][1]).max() < tol
        leap = None if settled else _extrapolated(history, likelihood.size)
        if leap is None or (result := step(leap))[0] < values[-1]:
            leap, result = image, step(image)
        if result[0] < values[-1]:
            return Climb(*point, values, True)
        point, (value, image) = leap, result
        values.append(value)
        if settled:
            return Climb(*point, values, True)
    return Climb(*point, values, False)


def _packed(gaussian: Gaussian) -> Floats:
    return np.concatenate([gaussian[0], gaussian[1].ravel()])


def _extrapolated(history: deque[tuple[Floats, Floats]], size: int) -> Gaussian | None:
    if len(history) < 2:
        return None
    images, moves = (np.array(column) for column in zip(*history, strict=True))
    changes = np.diff(moves, axis=0)
    weights = np.linalg.lstsq(changes @ changes.T, changes @ moves[-1], rcond=1e-12)[0]
    leap = weights @ np.diff(images, axis=0)
    # A leap may use up only part of the way to a singular matrix, where EM would crawl.
    margin = images[-1, size:].reshape(size, size) / 2
    for length in (1.0, 0.25, 0.0625):
        point = images[-1] - length * leap
        covariance = point[size:].reshape(size, size)
        if np.linalg.eigvalsh(covariance - margin)[0] > 0:
            return point[:size], floored(covariance)
    return None
