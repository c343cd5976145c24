import cvxpy as cp
import numpy as np
import pytest
from scipy.optimize import check_grad
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from panelplan_solvers.rifle import RobustDiscriminant
from panelplan_solvers.rifle.logistic import GaussianClass, robust_weights, worst_loss
from synthetic import random_correlation


def two_classes():
    rng = np.random.default_rng(0)
    return [
        GaussianClass(
            sign,
            prior,
            rng.normal(size=3),
            rng.uniform(0, 0.3, 3),
            np.array([random_correlation(3, seed + k) for k in range(3)]),
        )
        for sign, prior, seed in [(-1.0, 0.4, 0), (1.0, 0.6, 3)]
    ]


def gaussian_classes(rows):
    rng = np.random.default_rng(0)
    y = (rng.uniform(size=rows) < 0.4).astype(float)
    return rng.multivariate_normal(np.zeros(4), random_correlation(4), rows) + np.outer(y, [1.5, -1, 0.5, 0]), y


def test_gradient():
    point, rest = np.random.default_rng(1).uniform(size=7), (two_classes(), 0.01, 0.05)
    assert check_grad(lambda x: worst_loss(x, *rest)[0], lambda x: worst_loss(x, *rest)[1], point) < 1e-5


def test_optimum_agrees_with_cvxpy():
    classes, ridge, smoothing = two_classes(), 0.01, 0.02
    nodes = np.linspace(-5, 5, 17)
    mass = np.exp(-(nodes**2) / 2) / np.exp(-(nodes**2) / 2).sum()
    w, intercept, spreads, levels = cp.Variable(3), cp.Variable(), cp.Variable((2, 3)), cp.Variable(2)
    objective, rules = ridge * cp.sum_squares(w), []
    for i, (sign, prior, mean, radius, covariances) in enumerate(classes):
        # The dual of the maximum over the simplex.
        objective += levels[i]
        for k, covariance in enumerate(covariances):
            rules.append(cp.norm(np.linalg.cholesky(covariance).T @ w) <= spreads[i, k])
            loss = (
                prior * mass @ cp.logistic(radius @ cp.abs(w) - sign * (mean @ w + intercept) + spreads[i, k] * nodes)
            )
            objective += cp.square(cp.pos(loss - levels[i])) / (4 * smoothing)
    problem = cp.Problem(cp.Minimize(objective), rules)
    problem.solve(solver=cp.CLARABEL)
    weights, result = robust_weights(classes, ridge, smoothing, 1e-8, 1000)
    assert result.fun == pytest.approx(problem.value, abs=1e-5)
    np.testing.assert_allclose(weights, [*w.value, intercept.value], atol=5e-3)


def test_with_nothing_uncertain_it_is_linear_discriminant_analysis():
    X, y = gaussian_classes(500)
    ours = RobustDiscriminant(n_covariances=1, box_size=0, shared_covariance=True, alpha=0, tol=1e-8).fit(X, y)
    theirs = LinearDiscriminantAnalysis(solver="lsqr").fit(X, y)
    np.testing.assert_allclose(ours.predict_proba(X), theirs.predict_proba(X), atol=1e-3)


def test_missing_labels_are_filled_in_and_given_ones_kept():
    X, y = gaussian_classes(400)
    fit = RobustDiscriminant().fit(X, np.where(np.arange(400) < 60, y, np.nan))
    np.testing.assert_array_equal(fit.transduction_[:60], y[:60])
    assert np.mean(fit.transduction_ == y) > LinearDiscriminantAnalysis().fit(X, y).score(X, y) - 0.04
