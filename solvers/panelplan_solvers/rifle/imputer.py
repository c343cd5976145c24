"""Imputation by one min-max regression for each column (Baharlouei et al., section 3.7)."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from panelplan_solvers.patterns import Floats
from panelplan_solvers.rifle.base import WITH_GAPS, RifleEstimator
from panelplan_solvers.rifle.prediction import restricted_prediction


class RifleImputer(OneToOneFeatureMixin, TransformerMixin, RifleEstimator):
    """Fill each NaN by the robust regression of its column on the values that its row has.

    The parameters are those of `RifleEstimator`; one box size and one ridge serve all columns. A column with no
    values in ``fit`` is kept, and filled with 0.

    Attributes
    ----------
    location_, covariance_
        (p,) and (p, p), in the units of the data: the centre of the box, which is positive semidefinite.
    box_, box_size_, alpha_
        The `MomentBox`, and the settings given or chosen.
    moments_
        (p, p, p): for each column, the worst-case standardised moments, with that column moved last.
    n_iter_
        The most iterations that any column took.
    """

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Fit to an (n, p) table with NaN for missing values."""
        values = validate_data(self, X, **WITH_GAPS)
        self.moments_ = self._fit_columns(values, range(values.shape[1]))
        self.location_ = self.box_.location
        self.covariance_ = self.box_.centre * np.outer(self.box_.scale, self.box_.scale)
        return self

    def transform(self, X: ArrayLike) -> Floats:
        """A copy of ``X`` with every NaN filled and every other value as it was."""
        check_is_fitted(self)
        filled = validate_data(self, X, reset=False, copy=True, **WITH_GAPS)
        standard = self.box_.standardise(filled)
        for column, moments in enumerate(self.moments_):
            rows = np.flatnonzero(np.isnan(standard[:, column]))
            guess = restricted_prediction(moments, self.alpha_, np.delete(standard[rows], column, axis=1))
            filled[rows, column] = self.box_.location[column] + self.box_.scale[column] * guess
        return filled
