import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import multivariate_normal
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.estimator_checks import parametrize_with_checks

from panelplan_solvers.em import EMCovariance
from panelplan_solvers.patterns import PatternStatistics
from synthetic import random_correlation

CYCLE = [(0, 1, 2), (2, 3, 4), (4, 5, 6), (6, 7, 0)]


def gaussian(n, p, seed=0):
    return np.random.default_rng(seed).multivariate_normal(np.arange(p), random_correlation(p, seed), n)


def in_panels(X, panels):
    held = np.array([np.isin(np.arange(X.shape[1]), panel) for panel in panels])
    return np.where(held[np.arange(len(X)) % len(panels)], X, np.nan)


def scattered(X, share, seed=0):
    return np.where(np.random.default_rng(seed).random(X.shape) < share, np.nan, X)


def conditioned(row, mean, covariance):
    seen = ~np.isnan(row)
    slopes = np.linalg.solve(covariance[seen][:, seen], covariance[seen]).T
    return mean + slopes @ (row - mean)[seen], covariance - slopes @ covariance[seen]


@parametrize_with_checks([EMCovariance()])
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def test_complete_data_give_the_sample_covariance():
    X = gaussian(50, 5) * [1e-6, 1, 1e6, 1, 1] + [0, 1e6, 0, 0, 0]
    fit = EMCovariance().fit(X)
    assert_allclose(fit.location_, X.mean(axis=0))
    assert_allclose(fit.covariance_, np.cov(X.T, bias=True), rtol=1e-7)


@pytest.mark.parametrize("start", [None, np.eye(4)])
def test_monotone_gaps_match_the_closed_form(start):
    X = gaussian(300, 4)
    X[200:, 2:], X[90:, 3] = np.nan, np.nan
    mean, covariance = X[:, :2].mean(axis=0), np.cov(X[:, :2].T, bias=True)
    for j, n in ((2, 200), (3, 90)):
        (intercept, *slopes), (squares,), *_ = np.linalg.lstsq(np.c_[np.ones(n), X[:n, :j]], X[:n, j])
        cross = covariance @ slopes
        mean = np.append(mean, intercept + mean @ slopes)
        covariance = np.block([[covariance, cross[:, None]], [cross, squares / n + cross @ slopes]])
    fit = EMCovariance(start).fit(X)
    assert_allclose(fit.location_, mean, atol=1e-6)
    assert_allclose(fit.covariance_, covariance, atol=1e-6)


def test_one_step_is_the_papers_and_warns():
    X = scattered(gaussian(40, 4), 0.25)
    start = (np.zeros(4), random_correlation(4, 5))
    means, spreads = zip(*(conditioned(row, *start) for row in X), strict=True)
    with pytest.warns(ConvergenceWarning):
        fit = EMCovariance(start, max_iter=1).fit(X)
    assert_allclose(fit.location_, np.mean(means, axis=0))
    assert_allclose(fit.covariance_, np.cov(np.transpose(means), bias=True) + np.mean(spreads, axis=0))


@given(st.integers(0, 10_000), st.floats(0.05, 0.4), st.booleans())
def test_the_likelihood_is_the_true_one_and_rises_to_a_fixed_point(seed, share, accelerate):
    X = scattered(gaussian(80, 3, seed), share, seed)
    X = X[~np.isnan(X).all(axis=1)]
    fit = EMCovariance(accelerate=accelerate).fit(X)
    direct = sum(
        multivariate_normal.logpdf(row[seen], fit.location_[seen], fit.covariance_[seen][:, seen])
        for row, seen in zip(X, ~np.isnan(X), strict=True)
    )
    assert (np.diff(fit.log_likelihoods_) >= 0).all()
    assert fit.log_likelihoods_[-1] == pytest.approx(direct)
    assert_allclose(fit.transform(X).mean(axis=0), fit.location_, atol=1e-6)


def test_the_centre_is_free_of_the_start_but_plain_em_is_not():
    X = in_panels(gaussian(2000, 8), CYCLE)
    starts = np.eye(8), 0.3 * np.eye(8) + 0.7
    first, second = (EMCovariance(start).fit(X) for start in starts)
    assert_allclose(first.covariance_, second.covariance_, atol=1e-5)
    assert_allclose(np.linalg.inv(first.covariance_)[~first.observed_], 0, atol=1e-6)
    loose = EMCovariance(starts[1], centre=False, accelerate=False).fit(X)
    assert_allclose(loose.covariance_[first.observed_], first.covariance_[first.observed_], atol=1e-5)
    assert np.abs(loose.covariance_ - first.covariance_).max() > 0.05
    assert second.n_iter_ < loose.n_iter_ / 2


def test_many_panels_that_each_add_one_variable_converge_at_once():
    X = in_panels(gaussian(3000, 63), [(0, 1, 2, j) for j in range(3, 63)])
    assert EMCovariance().fit(X).n_iter_ <= 2


def test_streamed_chunks_give_the_same_fit():
    X = scattered(in_panels(gaussian(900, 8), CYCLE), 0.05)
    statistics, stepwise = PatternStatistics(8), EMCovariance()
    for chunk in np.array_split(X, 3):
        statistics.update(chunk)
        stepwise.partial_fit(chunk)
    whole = EMCovariance().fit(X).covariance_
    assert_allclose(EMCovariance().fit_statistics(statistics).covariance_, whole, atol=1e-5)
    assert_allclose(stepwise.covariance_, whole, atol=1e-5)


def test_imputation_is_gaussian_conditioning():
    X = scattered(gaussian(100, 5), 0.3)
    X[0] = np.nan
    fit = EMCovariance().fit(X)
    filled, variances = fit.impute(X, return_variance=True)
    for row, values, variance in zip(X, filled, variances, strict=True):
        mean, spread = conditioned(row, fit.location_, fit.covariance_)
        assert_allclose([values, variance], [mean, np.diag(spread)], atol=1e-8)
    assert_array_equal(filled[~np.isnan(X)], X[~np.isnan(X)])


def test_duplicate_constant_and_unobserved_columns_keep_their_places():
    X = gaussian(400, 6)
    X[:, 1], X[:, 2] = 2 * X[:, 0], 0.1
    hidden = in_panels(X, [(0, 1, 2, 3), (0, 4)])
    fit = EMCovariance().fit(hidden)
    assert_allclose(fit.transform(hidden)[:, :3], X[:, :3], atol=1e-3)
    assert not fit.covariance_[[2, 5]].any()


@pytest.mark.parametrize(
    ("estimator", "X", "message"),
    [
        (EMCovariance(), np.full((3, 2), np.nan), "Every value is missing"),
        (EMCovariance(np.eye(3)), gaussian(9, 2), "2 x 2"),
        (EMCovariance([[1, 2], [2, 1]]), gaussian(9, 2), "positive definite"),
    ],
)
def test_bad_input_is_named(estimator, X, message):
    with pytest.raises(ValueError, match=message):
        estimator.fit(X)
