"""Missing values made on purpose, to test estimators (Baharlouei et al., section 5.1)."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import ndtr
from sklearn.utils import check_array, check_random_state

from panelplan_solvers.patterns import Floats

Seed = int | np.random.RandomState | None


def hide_mcar(X: ArrayLike, share: float, *, random_state: Seed = None) -> Floats:
    """A copy of the (n, p) table ``X`` in which each value is NaN with probability ``share``."""
    return hide_mnar(X, share, slope=0.0, random_state=random_state)


def hide_mnar(X: ArrayLike, share: float, *, slope: float = 1.0, random_state: Seed = None) -> Floats:
    """A copy of the complete (n, p) table ``X`` in which extreme values are more often NaN (Algorithm 10).

    A value ``z`` standard deviations from its column's mean is hidden with probability
    ``Phi(slope |z| + offset)``. Each column's offset is set so that it loses ``share`` of its values on average.
    """
    if not 0 <= share < 1:
        raise ValueError(f"The share of values to hide must be at least 0 and under 1, not {share}.")
    values = check_array(X, dtype=np.float64, copy=True)
    if share == 0:
        return values
    spread = values.std(axis=0)
    tilt = slope * np.abs(values - values.mean(axis=0)) / np.where(spread > 0, spread, 1.0)
    reach = np.abs(tilt).max() + 40
    offsets = [brentq(lambda b, t: ndtr(t + b).mean() - share, -reach, reach, args=(column,)) for column in tilt.T]
    values[check_random_state(random_state).uniform(size=values.shape) < ndtr(tilt + offsets)] = np.nan
    return values
