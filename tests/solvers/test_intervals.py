import json

import cvxpy as cp
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from panelplan_solvers import (
    Completions,
    NoCompletionError,
    Settings,
    bootstrap_intervals,
    centre,
    linear_interval,
    pair_intervals,
)
from sdp_oracle import completion, entry_range, linear_range, random_mask
from synthetic import random_correlation

SEEDS = st.integers(0, 10**6)


def cycle(size, reach=1):
    apart = np.abs(np.subtract.outer(np.arange(size), np.arange(size)))
    return np.minimum(apart, size - apart) <= reach


def free_pairs(observed):
    return np.argwhere(np.triu(~observed))


def is_completion(matrix, covariance, observed):
    return np.allclose(matrix[observed], covariance[observed]) and np.linalg.eigvalsh(matrix)[0] > -1e-7


@given(st.floats(-1, 1), st.floats(-1, 1))
def test_three_variables_follow_the_papers_formula(a, b):
    covariance = np.array([[1, a, np.nan], [a, 1, b], [np.nan, b, 1]])
    low, high = pair_intervals(covariance, ~np.isnan(covariance))
    reach = np.sqrt((1 - a * a) * (1 - b * b))
    assert (low[0, 2], high[2, 0]) == pytest.approx((a * b - reach, a * b + reach), abs=1e-5)
    assert low[0, 1] == high[0, 1] == a


def test_pairs_match_clarabel_on_chordal_and_other_designs():
    kinds = set()
    for seed in range(12):
        scale = np.random.default_rng(seed).uniform(0.5, 2, 10)
        covariance = random_correlation(10, seed) * np.outer(scale, scale)
        observed = random_mask(10, 2 + seed % 5, 5, seed)
        kinds.add(nx.is_chordal(nx.from_numpy_array(observed & ~np.eye(10, dtype=bool))))
        low, high = pair_intervals(np.where(observed, covariance, np.nan), observed)
        for i, j in free_pairs(observed)[::4]:
            assert [low[i, j], high[i, j]] == pytest.approx(entry_range(covariance, observed, i, j), abs=1e-5)
    assert kinds == {True, False}


@given(SEEDS, st.integers(3, 12), st.integers(2, 6))
def test_the_truth_lies_inside_and_one_more_marker_never_widens(seed, size, panels):
    rng, truth = np.random.default_rng(seed), random_correlation(size, seed)
    membership = rng.random((size, panels)) < 0.45
    low, high = pair_intervals(truth, membership @ membership.T)
    assert (low <= truth + 1e-9).all() and (truth <= high + 1e-9).all()
    membership[rng.integers(size), rng.integers(panels)] = True
    inner_low, inner_high = pair_intervals(truth, membership @ membership.T)
    assert (inner_low >= low - 2e-6).all() and (inner_high <= high + 2e-6).all()


@given(SEEDS, st.integers(2, 6))
def test_each_end_is_bracketed_and_attained_by_a_completion(seed, panels):
    truth, observed = 3 * random_correlation(9, seed), random_mask(9, panels, 4, seed)
    pairs, solver = free_pairs(observed)[::5], Completions(truth, observed)
    bounds, outer = solver.pair_bounds(pairs, completions=True), solver.outer_pair_bounds(pairs)
    assert bounds.certified.all()
    assert (bounds.high - bounds.high_attained <= 1e-5).all() and (bounds.low_attained - bounds.low <= 1e-5).all()
    assert (outer.low <= bounds.low_attained + 1e-9).all() and (outer.high >= bounds.high_attained - 1e-9).all()
    for matrices, values in (
        (bounds.low_completion, bounds.low_attained),
        (bounds.high_completion, bounds.high_attained),
    ):
        for (i, j), matrix, value in zip(pairs, matrices, values, strict=True):
            assert is_completion(matrix, truth, observed)
            assert matrix[i, j] == pytest.approx(value, abs=1e-7)


@pytest.mark.parametrize("seed", range(4))
def test_linear_functions_and_variances_match_clarabel(seed):
    rng, truth, observed = (
        np.random.default_rng(seed),
        2 * random_correlation(8, seed),
        random_mask(8, 2 + seed, 4, seed),
    )
    weights, direction = rng.normal(size=(8, 8)) / 8, rng.normal(size=8) / 3
    assert linear_interval(truth, observed, weights) == pytest.approx(linear_range(truth, observed, weights), abs=1e-5)
    bounds = Completions(truth, observed).variance_bounds(direction)
    expected = linear_range(truth, observed, np.outer(direction, direction))
    assert [bounds.low, bounds.high] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("observed", [cycle(9, 2), np.outer(*[[1, 1, 0, 0, 0, -1, -1, -1, -1]] * 2) >= 0])
def test_conditional_means_match_clarabel(observed):
    observed = observed | np.outer(np.arange(9) < 3, np.arange(9) < 3) | np.eye(9, dtype=bool)
    rng, truth, measured, targets = np.random.default_rng(0), 2 * random_correlation(9), [0, 1, 2], [3, 5, 8]
    cells, solver = rng.normal(size=(2, 3)), Completions(truth, observed)
    bounds = solver.conditional_mean_bounds(measured, cells, targets)
    outer = solver.outer_conditional_mean_bounds(measured, cells, targets)
    for row, column in np.ndindex(2, 3):
        weights = np.zeros((9, 9))
        weights[targets[column], measured] = np.linalg.solve(truth[:3, :3], cells[row])
        ends = [bounds.low[row, column], bounds.high[row, column]]
        assert ends == pytest.approx(linear_range(truth, observed, weights), abs=1e-5)
    assert (outer.low <= bounds.low + 1e-5).all() and (outer.high >= bounds.high - 1e-5).all()


def three_panels(seed, size):
    """A mask in which each of the seven sets of three panels has a marker."""
    sets = np.append(np.arange(1, 8), np.random.default_rng(seed).integers(1, 8, size - 7))
    return sets[:, None] & sets != 0, np.flatnonzero(sets & 1), np.flatnonzero(~sets & 1)


def four_panels(each):
    """Each two of four panels share ``each`` markers, and one panel has two of its own."""
    sets = np.array([3, 5, 6, 9, 10, 12] * each + [2, 2])
    return sets[:, None] & sets != 0, np.flatnonzero(sets & 1), np.flatnonzero(~sets & 1)


def assert_brackets_overlap(found, other):
    """Both are tight, and neither's completions pass the other's bounds."""
    for one, two in ((found, other), (other, found)):
        assert one.certified.all()
        assert (one.high_attained <= two.high + 1e-9).all() and (one.low_attained >= two.low - 1e-9).all()
    np.testing.assert_allclose([found.low, found.high], [other.low, other.high], atol=1e-5)


@given(SEEDS, st.integers(7, 14), st.sampled_from([1, 1e-2, 1e-4]))
def test_three_panels_agree_with_the_interior_point_method(seed, size, noise):
    rng, (observed, measured, targets) = np.random.default_rng(seed), three_panels(seed, size)
    loadings = rng.normal(size=(size, 3))
    truth, pairs = loadings @ loadings.T + noise * np.eye(size), free_pairs(observed)
    truth /= np.sqrt(np.outer(np.diag(truth), np.diag(truth)))
    cells = np.array([[1], [0]]) * rng.normal(size=len(measured)) / 4 @ truth[np.ix_(measured, measured)]
    quick, plain = Completions(truth, observed), Completions(truth, observed, Settings(shortcut=False))
    assert_brackets_overlap(quick.pair_bounds(pairs), plain.pair_bounds(pairs))
    assert_brackets_overlap(*(each.conditional_mean_bounds(measured, cells, targets) for each in (quick, plain)))


def test_three_panels_match_clarabel_without_the_compiled_solver(monkeypatch):
    monkeypatch.setattr("panelplan_solvers.sdp.block.maximiser", None)
    observed = three_panels(0, 12)[0]
    for truth in (random_correlation(12), np.eye(12)):
        low, high = pair_intervals(truth, observed)
        for i, j in free_pairs(observed)[::2]:
            assert [low[i, j], high[i, j]] == pytest.approx(entry_range(truth, observed, i, j), abs=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_shortcuts_and_the_starts_that_they_give_change_no_end(seed):
    (observed, measured, targets), truth = four_panels(4), 2 * random_correlation(26, seed)
    pairs, cells = free_pairs(observed), np.random.default_rng(seed).normal(size=(2, len(measured))) / 4
    quick, plain = Completions(truth, observed), Completions(truth, observed, Settings(shortcut=False))
    expected = plain.pair_bounds(pairs)
    assert_brackets_overlap(quick.pair_bounds(pairs), expected)
    assert_brackets_overlap(*(each.conditional_mean_bounds(measured, cells, targets) for each in (quick, plain)))
    bounds = quick.pair_bounds(pairs[:, ::-1], completions=True)
    assert_brackets_overlap(bounds, expected)
    for (i, j), matrix, value in zip(pairs, bounds.high_completion, bounds.high_attained, strict=True):
        assert is_completion(matrix, truth, observed) and matrix[i, j] == pytest.approx(value, abs=1e-7)


def test_the_centre_has_the_largest_determinant():
    truth, observed = random_correlation(8), cycle(8, 2)
    matrix, constraints = completion(truth, observed)
    cp.Problem(cp.Maximize(cp.log_det(matrix)), constraints).solve(cp.CLARABEL)
    found = centre(truth, observed)
    np.testing.assert_allclose(found, matrix.value, atol=1e-4)
    assert np.abs(np.linalg.inv(found)[~observed]).max() < 1e-8


@pytest.mark.parametrize("neighbours", [0.3, 0.9, 0.999])
def test_the_centre_of_many_free_entries_is_the_known_one_however_slowly_sweeps_near_it(neighbours):
    observed = cycle(30)
    truth = np.linalg.inv(np.eye(30) - neighbours / 2 * (observed & ~np.eye(30, dtype=bool)))
    np.testing.assert_allclose(centre(truth * observed, observed), truth, atol=1e-7)


def test_the_least_mahalanobis_distance_matches_clarabel():
    truth, observed, difference = 2 * random_correlation(7), cycle(7), np.arange(7.0) - 2
    matrix, constraints = completion(truth, observed)
    square = cp.Problem(cp.Minimize(cp.matrix_frac(difference, matrix)), constraints).solve(cp.CLARABEL)
    bound = Completions(truth, observed).mahalanobis_bound(difference)
    assert (bound.low, bound.status) == (pytest.approx(np.sqrt(square), abs=1e-4), "optimal")
    assert is_completion(bound.low_completion, truth, observed)


@pytest.mark.parametrize("method", ["gradient", "accelerated"])
def test_the_papers_solvers_agree_with_the_default(method):
    truth, observed = random_correlation(5), cycle(5)
    expected = Completions(truth, observed).pair_bounds([[0, 2]])
    found = Completions(truth, observed, Settings(method, tolerance=2e-3)).pair_bounds([[0, 2]])
    assert found.status == "optimal"
    assert expected.high_attained <= found.high <= expected.high + 2e-3
    assert expected.low - 2e-3 <= found.low <= expected.low_attained


@pytest.mark.parametrize("method", ["interior", "accelerated"])
def test_a_solve_cut_short_says_so_and_stays_outside(method):
    truth, observed = random_correlation(8), cycle(8, 2)
    low, high = pair_intervals(truth, observed)
    short = Settings(method, max_iterations=2)
    with pytest.warns(UserWarning, match="did not converge"):
        safe_low, safe_high = pair_intervals(truth, observed, short)
    assert (safe_low <= low + 1e-6).all() and (safe_high >= high - 1e-6).all()
    assert set(Completions(truth, observed, short).pair_bounds(free_pairs(observed)).status) == {"inaccurate"}


@given(SEEDS, st.sampled_from([0, 1e-14]))
def test_duplicated_variables_pool_what_each_knows(seed, noise):
    """Two copies that share a panel act as one variable with the neighbours of both."""
    truth, observed = random_correlation(8, seed), random_mask(10, 5, 4, seed)
    source = np.array([*range(8), 0, 1])
    observed[0, 8] = observed[8, 0] = observed[1, 9] = observed[9, 1] = True
    joined = np.eye(8)[source].T @ observed @ np.eye(8)[source] > 0
    found = pair_intervals(truth[np.ix_(source, source)] + noise * np.eye(10), observed)
    for ends, expected in zip(found, pair_intervals(truth, joined), strict=True):
        np.testing.assert_allclose(ends, expected[np.ix_(source, source)], atol=1e-5)


@pytest.mark.filterwarnings("ignore:.*did not converge")
@given(SEEDS, st.integers(2, 5), st.sampled_from([0, 1e-10, 1e-7, 1e-4]))
def test_low_rank_truths_lie_inside(seed, rank, noise):
    loadings = np.random.default_rng(seed).normal(size=(10, rank))
    truth = loadings @ loadings.T + noise * np.eye(10)
    low, high = pair_intervals(truth, random_mask(10, 5, 5, seed))
    assert (low <= truth + 1e-4).all() and (truth <= high + 1e-4).all()


def test_overlaps_of_full_rank_leave_one_completion():
    loadings = np.random.default_rng(0).normal(size=(12, 3))
    truth = loadings @ loadings.T
    for ends in pair_intervals(truth, cycle(12, 4)):
        np.testing.assert_allclose(ends, truth, atol=1e-5)


def test_a_nearly_singular_block_matches_clarabel():
    truth, observed = random_correlation(7), cycle(7)
    mixing = np.eye(7)
    mixing[1] = [1, 3e-3, 0, 0, 0, 0, 0]
    truth = mixing @ truth @ mixing.T
    low, high = pair_intervals(truth, observed)
    assert [low[1, 6], high[1, 6]] == pytest.approx(entry_range(truth, observed, 1, 6), abs=1e-5)


def test_disconnected_parts_and_constants():
    observed = np.kron(np.eye(2), cycle(4)) > 0
    truth = 4 * random_correlation(8)
    truth[7] = truth[:, 7] = 0
    low, high = pair_intervals(truth, observed)
    np.testing.assert_allclose([low[:4, 4:7], -high[:4, 4:7]], -4, atol=1e-5)
    assert not low[7].any() and not high[7].any()


@pytest.mark.parametrize("size", [3, 4, 6])
def test_blocks_with_no_completion_name_their_variables(size):
    covariance, observed = np.eye(size + 2), np.eye(size + 2, dtype=bool)
    observed[:size, :size] = cycle(size)
    covariance[:size, :size] += 0.95 * (cycle(size) & ~np.eye(size, dtype=bool))
    covariance[0, 1] = covariance[1, 0] = -0.95
    with pytest.raises(NoCompletionError) as raised:
        pair_intervals(covariance, observed)
    assert raised.value.variables == list(range(size))


@pytest.mark.parametrize(
    ("covariance", "observed", "message"),
    [
        (np.eye(3), np.ones((2, 2)), "square"),
        (np.eye(2), np.tri(2), "symmetric"),
        (np.full((2, 2), np.nan), np.ones((2, 2)), "NaN"),
    ],
)
def test_bad_arrays_are_refused(covariance, observed, message):
    with pytest.raises(ValueError, match=message):
        pair_intervals(covariance, observed)


def test_the_bootstrap_covers_an_edge_that_the_bounds_alone_miss():
    """The true correlation is at the very end of its interval, so sampling error matters."""
    truth = np.array([[1, 0.6, 0.96], [0.6, 1, 0.8], [0.96, 0.8, 1]])
    covered = np.zeros(2)
    for seed in range(30):
        cells = np.random.default_rng(seed).multivariate_normal(np.zeros(3), truth, 200)
        cells[:100, 2] = cells[100:, 0] = np.nan
        plain = pd.DataFrame(cells).corr().to_numpy()
        covered[0] += pair_intervals(plain, ~np.isnan(plain))[1][0, 2] >= 0.96
        covered[1] += bootstrap_intervals(cells, [[0, 2]], replicates=30, seed=seed)[1][0] >= 0.96
    assert covered[0] / 30 < 0.7 and covered[1] / 30 >= 0.85  # 30 replicates reach about the 94th percentile


def test_every_unsampled_yardstick_width_is_reproduced(shared):
    for case in json.loads((shared / "yardstick/cases.json").read_text()):
        table = pd.read_csv(shared / "yardstick" / case["pilot"], index_col=0)
        correlation = table.to_numpy() / np.sqrt(np.outer(np.diag(table), np.diag(table)))
        for design in () if case["sampled_pairs"] else case["designs"].values():
            membership = np.array([table.columns.isin(panel) for panel in design["panels"]]).T
            low, high = pair_intervals(correlation, membership @ membership.T)
            width = (high - low)[np.triu_indices(len(table), 1)].mean()
            assert width == pytest.approx(design["mean_pair_width"], abs=1e-4)
