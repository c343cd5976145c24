"""mGLasso and the two estimators that Kolar and Xing (2012) set it against."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from panelplan_solvers.glasso.base import Point, SparsePrecision
from panelplan_solvers.glasso.nodewise import regress
from panelplan_solvers.glasso.sample import Sample
from panelplan_solvers.glasso.solver import Solution, solve
from panelplan_solvers.patterns import Floats

INNER_SWEEPS = 1000  # for a graphical lasso inside another estimator
INNER_GAP = 1e-8


class MGLasso(SparsePrecision):
    """The graphical lasso of the pairwise-available covariance, which may be indefinite (section 3).

    Parameters and attributes are those of `SparsePrecision`. An iteration is a sweep over the columns, and
    ``tol`` bounds the duality gap. An ``alpha`` that is too small raises `UnboundedError`.
    """

    def _solve(self, sample: Sample, penalty: Floats, start: Point | None) -> tuple[Floats, Solution]:
        warm = start.solution if start else None
        return sample.mean, solve(sample.covariance, penalty, warm, max_iter=self.max_iter, tol=self.tol)


class MissGLasso(SparsePrecision):
    """EM on the penalised likelihood of the observed values (Städler and Bühlmann 2012). It finds a local maximum.

    Parameters and attributes are those of `SparsePrecision`. An iteration is an EM step, and ``tol`` bounds what
    the last one gained, in the penalised deviance of an average value.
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
        tol: float = 1e-7,
        random_state: Any = None,
    ) -> None:
        shared: dict[str, Any] = {"alphas": alphas, "cv": cv, "refit": refit, "standardise": standardise}
        super().__init__(alpha, max_iter=max_iter, tol=tol, random_state=random_state, **shared)

    def _solve(self, sample: Sample, penalty: Floats, start: Point | None) -> tuple[Floats, Solution]:
        charged, warm = np.where(np.isfinite(penalty), penalty, 0.0), start.solution if start else None
        begin = (start.mean, start.solution.precision) if start else (sample.mean, np.eye(len(penalty)))
        _, mean, expected = sample.expect(*begin)
        last = math.inf
        for iteration in range(1, self.max_iter + 1):
            # A variable that is constant in one fold must not take the covariance to a singular one.
            np.fill_diagonal(expected, np.where(sample.flat, 1.0, np.diag(expected)))
            warm = solve(expected, penalty, warm, max_iter=INNER_SWEEPS, tol=INNER_GAP)
            deviance, moved, expected = sample.expect(mean, warm.precision)
            value = (deviance / len(sample.rows) + np.vdot(charged, np.abs(warm.precision))) / len(penalty)
            if last - value < self.tol or not warm.converged:
                return mean, replace(warm, iterations=iteration)
            mean, last = moved, value
        assert warm is not None
        return mean, replace(warm, iterations=self.max_iter, converged=False)


class PGLasso(SparsePrecision):
    """One lasso for each variable, by projected gradient on the pairwise covariance (Loh and Wainwright 2012).

    ``radius`` bounds the l1 norm of each variable's standardised coefficients. The other parameters and the
    attributes are those of `SparsePrecision`; ``tol`` bounds the last change of a coefficient. Where the
    regressions join into a matrix that is not positive definite, its diagonal is raised.
    """

    def __init__(
        self,
        alpha: float | None = None,
        *,
        radius: float = 5.0,
        alphas: ArrayLike | None = None,
        cv: int | None = None,
        refit: bool = False,
        standardise: bool = False,
        max_iter: int = 5000,
        tol: float = 1e-7,
        random_state: Any = None,
    ) -> None:
        shared: dict[str, Any] = {"alphas": alphas, "cv": cv, "refit": refit, "standardise": standardise}
        super().__init__(alpha, max_iter=max_iter, tol=tol, random_state=random_state, **shared)
        self.radius = radius

    def _check_parameters(self) -> None:
        super()._check_parameters()
        if not self.radius > 0:
            raise ValueError(f"radius must be positive, not {self.radius!r}.")

    def _solve(self, sample: Sample, penalty: Floats, start: Point | None) -> tuple[Floats, Solution]:
        covariance, warm = sample.covariance, start.solution if start else None
        if not sample.observed.all():  # two predictors of one variable may never have been seen together
            filling = solve(covariance, penalty, warm, max_iter=INNER_SWEEPS, tol=INNER_GAP).covariance
            covariance = np.where(sample.observed, covariance, filling)
        return sample.mean, regress(covariance, penalty, self.radius, warm, max_iter=self.max_iter, tol=self.tol)
