"""What the three estimators share: standardising, the path of penalties, the choice among them, imputation."""

import math
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import KFold

from panelplan_solvers.em import Imputer
from panelplan_solvers.glasso.sample import Sample
from panelplan_solvers.glasso.solver import Solution, UnboundedError
from panelplan_solvers.patterns import Floats, conditional_means

STEP = 10**0.1  # between the penalties of the default grid
SMALLEST = 1e-4  # where that grid ends, on the scale of correlations
PATIENCE = 3  # the default grid is left once the score has risen this often in a row


@dataclass(frozen=True, eq=False)
class Point:
    """A standardised fit at one penalty."""

    alpha: float
    mean: Floats
    solution: Solution


class SparsePrecision(Imputer):
    """Base of the estimators of a sparse precision matrix.

    Parameters
    ----------
    alpha
        The penalty on each off-diagonal entry, as in scikit-learn's graphical lasso. None chooses it.
    alphas
        The penalties to choose among. By default a geometric grid from an empty graph down, left once the score
        keeps rising. The path ends at the first penalty that has no solution.
    cv
        None chooses by the paper's BIC; a number, by cross-validation with that many folds.
    refit
        Fit each graph again without its penalty, and judge and keep that fit. Its entries are not shrunk, and noisier.
    standardise
        Penalise on the scale of correlations, so that the variables' units do not matter.
    max_iter, tol
        A fit warns if ``max_iter`` iterations do not reach ``tol``.
    random_state
        Deals the rows to the folds.

    Attributes
    ----------
    location_, covariance_, precision_
        (p,), (p, p) and (p, p). The precision is 0 for a pair that no row observes. A column that is constant or
        never observed has zeros in both matrices.
    alpha_, alphas_, scores_
        The penalty used, and those tried with their BIC or cross-validated deviance, each less a constant.
    n_iter_
    """

    def __init__(
        self,
        alpha: float | None = None,
        *,
        alphas: ArrayLike | None = None,
        cv: int | None = None,
        refit: bool = False,
        standardise: bool = False,
        max_iter: int = 1000,
        tol: float = 1e-9,
        random_state: Any = None,
    ) -> None:
        self.alpha = alpha
        self.alphas = alphas
        self.cv = cv
        self.refit = refit
        self.standardise = standardise
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Fit to (n, p) rows.

        Raises
        ------
        UnboundedError
            ``alpha``, or every one of ``alphas``, is too small.
        """
        sample = self._prepare(X)
        size, block = len(self._live), np.ix_(self._live, self._live)
        self.covariance_, self.precision_ = np.zeros((2, size, size))
        self.alpha_, self.n_iter_ = float(self.alpha or 0), 1
        self.alphas_, self.scores_ = np.zeros((2, 0))
        if not self._live.any():
            return self
        point = self._choose(sample) if self.alpha is None else next(self._path(sample, [self.alpha]), None)
        if point is None:
            raise UnboundedError
        if not point.solution.converged:
            message = f"{type(self).__name__} did not converge in {self.max_iter} iterations; raise max_iter or alpha."
            warnings.warn(message, ConvergenceWarning, stacklevel=2)
        units, covariance = np.outer(self._scale, self._scale), np.linalg.inv(point.solution.precision)
        self.location_[self._live] += self._scale * point.mean
        self.precision_[block] = point.solution.precision / units
        self.covariance_[block] = (covariance + covariance.T) / 2 * units
        self.alpha_, self.n_iter_ = float(point.alpha), point.solution.iterations
        return self

    def transform(self, X: ArrayLike) -> Floats:
        """``X`` with each NaN replaced by its conditional mean."""
        return conditional_means(self._rows(X, reset=False), self.location_, self.covariance_)

    def path(self, X: ArrayLike) -> tuple[Floats, Floats]:
        """The m penalties of ``alphas`` that were solved, largest first, and their (m, p, p) precision matrices.

        Each fit starts from the one before. The estimator itself is left as it was.
        """
        twin = type(self)(**self.get_params())
        sample = twin._prepare(X)
        points = twin._path(sample, twin._grid(sample)) if twin._live.any() else ()
        solved = {point.alpha: point.solution.precision for point in points if point.solution.converged}
        precisions = np.zeros((len(solved), len(twin._live), len(twin._live)))
        for precision, standard in zip(precisions, solved.values(), strict=True):
            precision[np.ix_(twin._live, twin._live)] = standard / np.outer(twin._scale, twin._scale)
        return np.array(list(solved)), precisions

    def _solve(self, sample: Sample, penalty: Floats, start: Point | None) -> tuple[Floats, Solution]:
        """The standardised mean and solution for a (p, p) penalty."""
        raise NotImplementedError

    def _check_parameters(self) -> None:
        if self.alpha is not None and not (isinstance(self.alpha, Real) and 0 <= float(self.alpha) < math.inf):
            raise ValueError(f"alpha must be None or a number of at least 0, not {self.alpha!r}.")
        given = np.asarray([0] if self.alphas is None else self.alphas, dtype=float)
        if given.ndim != 1 or not given.size or not (np.isfinite(given) & (given >= 0)).all():
            raise ValueError(f"alphas must be None or a list of numbers of at least 0, not {self.alphas!r}.")
        if self.cv is not None and not (isinstance(self.cv, Integral) and self.cv >= 2):
            raise ValueError(f"cv must be None or at least 2 folds, not {self.cv!r}.")
        if self.max_iter < 1 or not self.tol >= 0:
            raise ValueError(f"max_iter must be at least 1 and tol at least 0, not {self.max_iter} and {self.tol}.")

    def _prepare(self, X: ArrayLike) -> Sample:
        self._check_parameters()
        rows = self._rows(X, reset=True)
        counts = (~np.isnan(rows)).sum(axis=0)
        if not counts.any():
            raise ValueError("Every value is missing; give rows with at least one observed value.")
        self.location_ = np.nansum(rows, axis=0) / counts.clip(1)
        self._live = np.fmax.reduce(rows) > np.fmin.reduce(rows)
        centred = (rows - self.location_)[:, self._live]
        self._scale = np.sqrt(np.nansum(centred**2, axis=0) / counts[self._live])
        return Sample(centred[~np.isnan(centred).all(axis=1)] / self._scale)

    def _weights(self) -> Floats:
        """(p, p): the standardised penalty for an ``alpha`` of 1, diagonal aside."""
        scale = np.ones(len(self._scale)) if self.standardise else self._scale
        return 1 / np.outer(scale, scale)

    def _grid(self, sample: Sample) -> Floats:
        if self.alphas is not None:
            return np.unique(np.asarray(self.alphas, dtype=float))[::-1]
        weights, sizes = self._weights(), np.abs(np.triu(sample.covariance, 1))
        top = (sizes / weights).max() * (1 + 1e-9)  # rounding must not leave an edge
        if not top:
            return np.zeros(1)
        # Variables in small units come in only at small penalties, so the grid goes on at the same pace.
        span = max(top * np.triu(weights, 1).max(), 1.0) / SMALLEST
        return top / STEP ** np.arange(math.ceil(math.log(span, STEP)) + 1)

    def _path(self, sample: Sample, alphas: Iterable[float]) -> Iterator[Point]:
        """Warm-started fits, which end before a penalty without a solution or with one that did not converge."""
        weights, point = self._weights() * (1 - np.eye(len(self._scale))), None
        try:
            for alpha in alphas:
                penalty = np.where(sample.observed, alpha * weights, np.inf)
                point = found = Point(alpha, *self._solve(sample, penalty, point))
                if self.refit:
                    graph = (point.solution.precision != 0) & sample.observed
                    found = Point(alpha, *self._solve(sample, np.where(graph, 0.0, np.inf), point))
                yield found
                if not found.solution.converged:
                    return
        except UnboundedError:
            return

    def _choose(self, sample: Sample) -> Point | None:
        best, alphas, scores = None, [], [math.inf]
        for point, score in self._scored(sample, self._grid(sample)):
            if score < min(scores):
                best = point
            alphas.append(point.alpha)
            scores.append(score)
            if self.alphas is None and len(alphas) > PATIENCE and (np.diff(scores[-PATIENCE - 1 :]) > 0).all():
                break
        self.alphas_, self.scores_ = np.array(alphas), np.array(scores[1:])
        return best

    def _scored(self, sample: Sample, grid: Floats) -> Iterator[tuple[Point, float]]:
        if self.cv is None:
            for point in self._path(sample, grid):
                freedom = np.count_nonzero(np.triu(point.solution.precision))
                yield (
                    point,
                    sample.deviance(point.mean, point.solution.precision) + math.log(len(sample.rows)) * freedom,
                )
            return
        folds = list(KFold(self.cv, shuffle=True, random_state=self.random_state).split(sample.rows))
        held = [Sample(sample.rows[test]) for _, test in folds]
        paths = [self._path(Sample(sample.rows[train]), grid) for train, _ in folds]
        for point, *fits in zip(self._path(sample, grid), *paths, strict=False):
            yield (
                point,
                sum(rows.deviance(fit.mean, fit.solution.precision) for rows, fit in zip(held, fits, strict=True)),
            )
