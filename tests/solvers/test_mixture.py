import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import ks_2samp, multivariate_normal
from sklearn.exceptions import ConvergenceWarning
from sklearn.mixture import GaussianMixture
from sklearn.utils.estimator_checks import parametrize_with_checks

from panelplan_solvers import mixture_model
from panelplan_solvers.em import EMCovariance
from panelplan_solvers.mixture import MixtureImputer
from panelplan_solvers.mixture_model import Mixture, Trainer
from panelplan_solvers.patterns import batches
from synthetic import random_correlation


def populations(n=1600):
    """Four populations; the last two columns follow the first two in a way that no line can fit."""
    rng = np.random.default_rng(0)
    centres = np.array([[0, 0, 0, 4], [0, 4, 4, 0], [4, 0, 4, 0], [4, 4, 0, 4]])
    X = centres[rng.integers(4, size=n)] + rng.normal(scale=0.4, size=(n, 4))
    hidden = X.copy()
    hidden[::2, 2], hidden[1::2, 3] = np.nan, np.nan
    return X, hidden


def error(filled, X, hidden):
    return np.sqrt(np.mean((filled - X)[np.isnan(hidden)] ** 2))


@parametrize_with_checks([MixtureImputer()])
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def test_populations_are_found_and_draws_keep_their_distribution():
    X, hidden = populations()
    fit = MixtureImputer(random_state=0).fit(hidden)
    filled, drawn = fit.transform(hidden), fit.sample(hidden)
    assert fit.n_components_ >= 4
    assert error(filled, X, hidden) < 0.55 < 1.9 < error(EMCovariance().fit_transform(hidden), X, hidden)
    assert ks_2samp(drawn[::2, 2], X[::2, 2]).statistic < 0.08 < ks_2samp(filled[::2, 2], X[::2, 2]).statistic
    assert_allclose(fit.location_, X.mean(axis=0), atol=0.1)
    assert_allclose(fit.covariance_, np.cov(X.T), atol=0.4)
    for result in (filled, drawn):
        assert_array_equal(result[~np.isnan(hidden)], X[~np.isnan(hidden)])
    assert_array_equal(drawn, fit.sample(hidden))


def test_scattered_gaps_constant_columns_and_empty_rows():
    X = np.c_[populations(600)[0], np.full(600, 7.0)]
    hidden = np.where(np.random.default_rng(1).random(X.shape) < 0.15, np.nan, X)
    hidden[0] = np.nan
    fit = MixtureImputer(max_components=8, random_state=0).fit(hidden)
    filled = fit.transform(hidden)
    assert error(filled, X, hidden) < 0.75 * error(EMCovariance().fit_transform(hidden), X, hidden)
    assert_allclose(filled[0], fit.location_)
    assert (filled[:, 4] == 7).all()


def test_one_component_without_shrinkage_is_the_single_gaussian():
    X = np.random.default_rng(0).multivariate_normal(np.ones(5), random_correlation(5), 600)
    X[::2, 3], X[1::2, 4] = np.nan, np.nan
    fit, single = MixtureImputer(1, shrinkage=0).fit(X), EMCovariance().fit(X)
    assert_allclose(fit.covariance_, single.covariance_, atol=1e-4)
    assert_allclose(fit.transform(X), single.transform(X), atol=1e-4)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_steps_on_complete_rows_are_scikit_learns(monkeypatch):
    monkeypatch.setattr(mixture_model, "PRIOR_ROWS", 1e-9)
    X = populations(200)[0]
    start = Mixture(np.array([0.3, 0.7]), X[:2], np.array([4 * np.eye(4)] * 2), np.zeros(2))
    ours = Trainer(X, (X.mean(axis=0), np.cov(X.T))).run(start, 0.01, 3, 0)[0]
    inits = {"weights_init": start.weights, "means_init": start.means, "precisions_init": start.covariances / 16}
    theirs = GaussianMixture(2, reg_covar=0.01, max_iter=3, tol=0, **inits).fit(X)
    assert_allclose(ours.means, theirs.means_, atol=1e-7)
    assert_allclose(ours.covariances, theirs.covariances_, atol=1e-7)


def test_the_closed_form_hiding_error_matches_hiding_each_value():
    rng = np.random.default_rng(0)
    covariances = np.array([random_correlation(3, seed) for seed in (1, 2)])
    mixture = Mixture(np.array([0.4, 0.6]), rng.normal(size=(2, 3)), covariances, np.zeros(2))
    X = rng.normal(size=(10, 3))
    errors = [(mixture.predict(np.where(np.arange(3) == j, np.nan, X)) - X)[:, j] for j in range(3)]
    assert mixture.hiding_error(list(batches(X)), np.ones(3)) == pytest.approx(np.mean(np.square(errors)))
    density = multivariate_normal.logpdf(X, mixture.means[0], covariances[0])
    assert_allclose(mixture.log_joint(list(batches(X)), 10)[0], np.log(0.4) + density)


def test_running_out_of_iterations_warns_and_bad_settings_are_named():
    hidden = populations(100)[1]
    with pytest.warns(ConvergenceWarning):
        MixtureImputer(3, shrinkage=0.1, max_iter=1).fit(hidden)
    with pytest.raises(ValueError, match="n_components"):
        MixtureImputer(0).fit(hidden)
