"""Maximum-likelihood mean and covariance from incomplete rows (G'Sell et al., section 2.2)."""

import warnings
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted, validate_data

from panelplan_solvers.completion import centre
from panelplan_solvers.likelihood import Gaussian, Likelihood, climb, floored
from panelplan_solvers.patterns import Floats, PatternStatistics, conditional_means, conditional_variances


class Imputer(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):
    """A transformer that takes NaN as missing and keeps every column."""

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def _rows(self, X: ArrayLike, *, reset: bool) -> Floats:
        if not reset:
            check_is_fitted(self)
        return validate_data(self, X, reset=reset, dtype=np.float64, ensure_all_finite="allow-nan")


class EMCovariance(Imputer):
    """A Gaussian fitted by EM to rows with any pattern of NaN, and imputation from it.

    One pass gathers each pattern's count, mean and scatter; the iterations never touch the rows. The likelihood
    says nothing of pairs that no row observes, so the result is moved to the completion of largest determinant.

    Parameters
    ----------
    start
        A (p, p) covariance to start from, or ``(mean, covariance)``.
    centre
        False keeps the never-observed covariances where EM left them, which depends on ``start``.
    accelerate
        Anderson extrapolation, kept only when it raises the likelihood. False gives the paper's plain EM.
    max_iter, tol
        The fit ends when an EM step moves no standardised parameter by ``tol``, and warns after ``max_iter``.

    Attributes
    ----------
    location_, covariance_
        (p,) and (p, p), dividing by n. A constant column has variance 0, and one never observed also has mean 0.
    observed_
        (p, p), True for pairs that some row observes, and on the diagonal.
    log_likelihoods_
        Of all the observed values, at the start and after each iteration. It never falls.
    n_iter_, converged_, statistics_
    """

    def __init__(
        self,
        start: Any = None,
        *,
        centre: bool = True,
        accelerate: bool = True,
        max_iter: int = 1000,
        tol: float = 1e-8,
    ) -> None:
        self.start = start
        self.centre = centre
        self.accelerate = accelerate
        self.max_iter = max_iter
        self.tol = tol

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Fit to (n, p) rows."""
        rows = self._rows(X, reset=True)
        return self._fit(PatternStatistics(rows.shape[1]).update(rows))

    def partial_fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Add rows and refit. For many chunks, gather `PatternStatistics` and call `fit_statistics` once."""
        if not hasattr(self, "statistics_"):
            return self.fit(X)
        return self._fit(self.statistics_.update(self._rows(X, reset=False)))

    def fit_statistics(self, statistics: PatternStatistics) -> Self:
        """Fit to rows that were streamed into ``statistics``."""
        self.n_features_in_ = statistics.n_features
        self.__dict__.pop("feature_names_in_", None)
        return self._fit(statistics.select(np.ones(statistics.n_features, dtype=bool)))

    def transform(self, X: ArrayLike) -> Floats:
        """``X`` with each NaN replaced by its conditional mean."""
        return conditional_means(self._rows(X, reset=False), self.location_, self.covariance_)

    def impute(self, X: ArrayLike, return_variance: bool = False) -> Floats | tuple[Floats, Floats]:
        """As `transform`, and on request each value's conditional variance (0 where observed)."""
        rows = self._rows(X, reset=False)
        filled = conditional_means(rows, self.location_, self.covariance_)
        return (filled, conditional_variances(rows, self.covariance_)) if return_variance else filled

    def _fit(self, statistics: PatternStatistics) -> Self:
        if self.max_iter < 1 or not self.tol >= 0:
            raise ValueError(f"max_iter must be at least 1 and tol at least 0, not {self.max_iter} and {self.tol}.")
        if not statistics.count:
            raise ValueError("Every value is missing; give rows with at least one observed value.")
        size, counts = statistics.n_features, statistics.pair_counts()
        self.statistics_ = statistics
        self.observed_ = (counts > 0) | np.eye(size, dtype=bool)
        self.location_, variances = statistics.moments()
        self.covariance_ = np.zeros((size, size))
        self.log_likelihoods_, self.n_iter_, self.converged_ = np.zeros(1), 1, True
        live = variances > 0
        if not live.any():
            return self

        block, scale = np.ix_(live, live), np.sqrt(variances[live])
        statistics = statistics.select(live)
        likelihood = Likelihood.standardised(statistics, self.location_[live], scale)
        start = likelihood.start() if self.start is None else self._given_start(live, scale)
        end = climb(likelihood, start, max_iter=self.max_iter, tol=self.tol, accelerate=self.accelerate)
        if not end.converged:
            warnings.warn(
                f"EM did not converge in {self.max_iter} iterations. Raise max_iter or tol; if some variables "
                "are observed together in only a few rows, the likelihood may have no maximum.",
                ConvergenceWarning,
                stacklevel=3,
            )
        moving = self.centre and not self.observed_[block].all()
        covariance = centre(end.covariance, self.observed_[block]) if moving else end.covariance
        self.location_[live] += scale * end.mean
        self.covariance_[block] = covariance * np.outer(scale, scale)
        self.log_likelihoods_ = statistics.count * np.array(end.values) - np.diag(counts)[live] @ np.log(scale)
        self.n_iter_, self.converged_ = max(len(end.values) - 1, 1), end.converged
        return self

    def _given_start(self, live: np.ndarray, scale: Floats) -> Gaussian:
        paired = isinstance(self.start, tuple) and len(self.start) == 2 and np.ndim(self.start[1]) == 2
        given = self.start if paired else (self.location_, self.start)
        mean, covariance = (np.asarray(part, dtype=float) for part in given)
        size = len(live)
        if mean.shape != (size,) or covariance.shape != (size, size) or not np.isfinite(mean + covariance).all():
            raise ValueError(f"start must be a finite {size} x {size} covariance, or a (mean, covariance) tuple.")
        standard = covariance[np.ix_(live, live)] / np.outer(scale, scale)
        if not np.allclose(standard, standard.T) or np.linalg.eigvalsh(standard)[0] <= 0:
            raise ValueError("start must be symmetric and positive definite.")
        return (mean - self.location_)[live] / scale, floored(standard)
