"""Tables and targets in which either may have missing values."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator
from sklearn.utils import assert_all_finite, check_consistent_length, column_or_1d
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import validate_data

from panelplan_solvers.patterns import Floats
from panelplan_solvers.rifle.base import WITH_GAPS


def numeric_target(estimator: BaseEstimator, X: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
    """The checked table and its (n,) target, NaN where missing."""
    values, target, known = _read(estimator, X, y)
    numbers = np.full(len(target), np.nan)
    numbers[known] = target[known]
    assert_all_finite(numbers[known], input_name="y")
    return values, numbers


def class_targets(estimator: BaseEstimator, X: ArrayLike, y: ArrayLike) -> tuple[Floats, NDArray[Any], Floats]:
    """The checked table, the sorted classes, and a column of signs for each class against the rest.

    A sign is NaN where the label is missing. Two classes need one column only, that of the second.
    """
    values, labels, known = _read(estimator, X, y)
    given = np.array(labels[known].tolist()) if labels.dtype == object else labels[known]
    assert_all_finite(given, input_name="y")
    check_classification_targets(given)
    classes, index = np.unique(given, return_inverse=True)
    if len(classes) < 2:
        raise ValueError("y holds only one class; give labelled rows of at least two.")
    signs = np.full((len(labels), len(classes)), np.nan)
    signs[known] = np.where(index[:, None] == np.arange(len(classes)), 1.0, -1.0)
    return values, classes, signs[:, 1:] if len(classes) == 2 else signs


def best_class(classes: NDArray[Any], scores: Floats) -> NDArray[Any]:
    """The class of the highest of (n, k) scores; for two classes, that of the sign of (n,) scores."""
    return classes[(scores > 0).astype(int) if scores.ndim == 1 else scores.argmax(axis=1)]


def _read(estimator: BaseEstimator, X: ArrayLike, y: ArrayLike) -> tuple[Floats, NDArray[Any], NDArray[np.bool_]]:
    from pandas import isna

    if y is None:
        raise ValueError(f"{type(estimator).__name__} requires y to be passed, but the target y is None.")
    values = validate_data(estimator, X, **WITH_GAPS)
    # numpy would turn a NaN in a list of text labels into the label "nan".
    if isinstance(y, list | tuple) and np.any(isna(np.array(y, dtype=object))):
        y = np.array(y, dtype=object)
    target = column_or_1d(y, warn=True)
    check_consistent_length(values, target)
    known = ~isna(target)
    if not known.any():
        raise ValueError("Every value of y is missing; give at least some.")
    return values, target, known
