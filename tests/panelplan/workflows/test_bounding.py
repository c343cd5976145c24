import numpy as np
import pandas as pd
import pytest

from panelplan import DesignBounds, InputError, Pilot
from synthetic import make_pilot

CHAIN = [["U", "V"], ["V", "W"]]
PILOT = Pilot(("U", "V", "W"), 4 * np.array([[1, 0.6, 0.5], [0.6, 1, 0.8], [0.5, 0.8, 1]]))


def block(names, correlation):
    return pd.DataFrame([[1, correlation], [correlation, 1]], list(names), list(names))


def test_every_bound_follows_the_three_marker_formula():
    bounds = DesignBounds(CHAIN, PILOT)  # the correlation of U and W runs from 0 to 0.96
    correlation, variance = bounds.correlation("u", "W"), bounds.variance({"U": 1, "W": 1})
    assert (correlation.low, correlation.high) == pytest.approx((0, 0.96), abs=1e-9)
    assert (variance.low, variance.high) == pytest.approx((8, 8 + 8 * 0.96))
    assert bounds.centre().loc["U", "W"] == pytest.approx(4 * 0.48)
    mean = bounds.conditional_mean("P1", pd.DataFrame({"V": [0.0], "U": [1.6]}), ["W"])
    assert (mean.low[0, 0], mean.high[0, 0]) == pytest.approx((-1.2, 1.2))
    assert bounds.mahalanobis({"U": 2}).low == pytest.approx(1 / 0.8, abs=1e-5)


def test_the_bootstrap_widens_the_bounds():
    bounds = DesignBounds([["M1", "M2"], ["M2", "M3"]], make_pilot(3, cells=400))
    (row,) = bounds.bootstrap(replicates=40).itertuples()
    exact = bounds.correlation("M1", "M3")
    assert (row.a, row.b) == ("M1", "M3")
    assert exact.high - exact.low < row.high - row.low < exact.high - exact.low + 0.4


def test_blocks_with_no_completion_name_their_panels():
    blocks = {"one": block("AB", 0.9), "two": block("BC", 0.9), "three": block("AC", -0.9), "four": block("CD", 0)}
    with pytest.raises(InputError, match=r"one, two, three: their values for A, B, C"):
        DesignBounds.from_blocks(blocks)
    with pytest.raises(InputError, match="one, two disagree"):
        DesignBounds.from_blocks({"one": block("AB", 0.9), "two": block("BA", 0.5)})
    assert DesignBounds.from_blocks({"one": block("AB", 0.6), "two": block("BC", 0.8)}).correlation(
        "A", "C"
    ).high == pytest.approx(0.96)
