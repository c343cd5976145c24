import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.datasets import load_breast_cancer, load_diabetes, load_wine
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import Ridge, RidgeClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from panelplan_solvers.rifle import RifleClassifier, RifleImputer, RifleRegressor, RobustDiscriminant, hide_mcar
from synthetic import make_pilot


@parametrize_with_checks([RifleRegressor(), RifleImputer(), RifleClassifier(), RobustDiscriminant()])
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def test_without_a_box_it_is_ridge_on_the_features_that_a_row_has():
    X, y = load_diabetes(return_X_y=True, scaled=False)
    ours = RifleRegressor(box_size=0, alpha=0.2).fit(X, y)
    for kept in (slice(None), [0, 2, 3, 8]):
        ridge = make_pipeline(StandardScaler(), Ridge(alpha=0.2 * len(X))).fit(X[:, kept], y)
        gappy = np.full(X.shape, np.nan)
        gappy[:, kept] = X[:, kept]
        np.testing.assert_allclose(ours.predict(gappy), ridge.predict(X[:, kept]))
    np.testing.assert_allclose(ours.predict(X), X @ ours.coef_ + ours.intercept_)
    np.testing.assert_allclose(ours.predict(np.full((1, 10), np.nan)), y.mean())


def test_without_a_box_the_classifier_is_the_ridge_classifier():
    X, y = load_wine(return_X_y=True)
    ridge = make_pipeline(StandardScaler(), RidgeClassifier(alpha=0.1 * len(X))).fit(X, y)
    ours = RifleClassifier(box_size=0, alpha=0.1).fit(X, y)
    np.testing.assert_allclose(ours.decision_function(X), ridge.decision_function(X), atol=1e-9)


@pytest.mark.parametrize("solver", ["ascent", "nesterov", "admm", "auto"])
def test_one_feature_has_a_closed_form(solver):
    X = hide_mcar(make_pilot(2, seed=1, cells=300).cells, 0.2, random_state=0)
    fit = RifleRegressor(box_size=1, alpha=0.1, solver=solver, tol=1e-9).fit(X[:, :1], X[:, 1])
    centre, radius, scale = fit.box_.centre, fit.box_.radius, fit.box_.scale
    slope = np.sign(centre[0, 1]) * (abs(centre[0, 1]) - radius[0, 1]) / (centre[0, 0] + radius[0, 0] + 0.1)
    assert fit.coef_[0] == pytest.approx(slope * scale[1] / scale[0], abs=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_breast_cancer(seed):
    truth = load_breast_cancer().data[:200]
    X = hide_mcar(truth, 0.4, random_state=seed)
    errors = (RifleImputer().fit_transform(X) - truth) / truth.std(axis=0)
    assert np.sqrt(np.mean(errors[np.isnan(X)] ** 2)) < 0.65


def test_complete_data_give_the_sample_moments():
    X = make_pilot(5, cells=100).cells * [1, 10, 100, 0.1, 1]
    fit = RifleImputer().fit(X)
    np.testing.assert_allclose(fit.location_, X.mean(axis=0))
    np.testing.assert_allclose(fit.covariance_, np.cov(X.T, bias=True))


@pytest.mark.filterwarnings("error")
def test_panel_blocks_are_imputed_nearly_as_well_as_by_the_true_covariance():
    pilot = make_pilot(12, cells=1500)
    X, best = pilot.cells.copy(), pilot.cells.copy()
    for rows, hidden in zip(np.split(np.arange(1500), 3), ([0, 1, 2, 3], [0, 4, 5, 6], [1, 4, 7, 8]), strict=True):
        X[np.ix_(rows, hidden)] = np.nan
        kept = np.delete(pilot.cells[rows], hidden, axis=1)
        best[np.ix_(rows, hidden)] = Ridge(1e-6).fit(kept, pilot.cells[rows][:, hidden]).predict(kept)
    fit = RifleImputer().fit(X)
    assert not fit.box_.seen.all()
    assert np.linalg.norm(fit.transform(X) - pilot.cells) < 1.1 * np.linalg.norm(best - pilot.cells)


@settings(max_examples=15)
@given(st.integers(0, 10_000), st.integers(2, 30), st.integers(1, 6), st.floats(0, 0.9))
def test_any_gaps_are_filled_whatever_the_units(seed, rows, columns, share):
    X = hide_mcar(make_pilot(6, seed, cells=40).cells[:rows, :columns], share, random_state=seed)
    imputer = RifleImputer(box_size=0.5, alpha=0.1, tol=1e-7)
    filled = imputer.fit_transform(X)
    assert np.isfinite(filled).all()
    np.testing.assert_array_equal(filled[~np.isnan(X)], X[~np.isnan(X)])
    np.testing.assert_allclose(imputer.fit_transform(X * 1024) / 1024, filled, atol=1e-3)


def test_constant_empty_and_duplicated_columns():
    cells = make_pilot(3, cells=200).cells
    truth = np.c_[cells, cells[:, 0], np.full(200, 0.1), np.zeros(200)]
    X = hide_mcar(truth, 0.1, random_state=0)
    X[:, 5] = np.nan
    filled = RifleImputer().fit_transform(X)
    np.testing.assert_allclose(filled[:, 4:], truth[:, 4:], atol=1e-6)
    twin = np.isnan(X[:, 0]) & ~np.isnan(X[:, 3])
    assert np.corrcoef(filled[twin, 0], truth[twin, 0])[0, 1] > 0.95


@pytest.mark.parametrize("estimator", [RifleClassifier(), RobustDiscriminant()])
@pytest.mark.parametrize("container", [list, pd.Series])
def test_missing_features_and_text_labels(estimator, container):
    X, y = load_wine(return_X_y=True)
    names = np.array(["barolo", "grignolino", "barbera"])[y]
    labels = container([np.nan if i % 3 == 0 else name for i, name in enumerate(names.tolist())])
    X = hide_mcar(X, 0.3, random_state=0)
    estimator.fit(X, labels)
    assert estimator.classes_.tolist() == ["barbera", "barolo", "grignolino"]
    assert estimator.score(X[::3], names[::3]) > 0.85


@pytest.mark.parametrize(
    "estimator",
    [RifleRegressor(box_size=1, max_iter=1), RifleImputer(box_size=1, max_iter=1), RobustDiscriminant(max_iter=1)],
)
def test_running_out_of_iterations_warns(estimator):
    with pytest.warns(ConvergenceWarning, match="max_iter"):
        estimator.fit(*load_wine(return_X_y=True))


@pytest.mark.parametrize(
    "option", [{"solver": "newton"}, {"alpha": 0}, {"box_size": -1}, {"box_size": "big"}, {"n_bootstrap": 1}]
)
def test_bad_options_are_named(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        RifleImputer(**option).fit(np.eye(3))
