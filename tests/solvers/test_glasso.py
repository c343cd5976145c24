import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import multivariate_normal
from sklearn.covariance import graphical_lasso
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import Lasso
from sklearn.utils.estimator_checks import parametrize_with_checks

from panelplan_solvers.em import EMCovariance
from panelplan_solvers.glasso import MGLasso, MissGLasso, PGLasso, UnboundedError
from synthetic import random_correlation

ESTIMATORS = [MGLasso, MissGLasso, PGLasso]


def draw(count=200, size=6, missing=0.0, seed=0):
    rng = np.random.default_rng(seed)
    rows = rng.multivariate_normal(np.ones(size), random_correlation(size, seed), count) * rng.uniform(0.7, 1.5, size)
    return np.where(rng.random(rows.shape) < missing, np.nan, rows)


def chain(count, size, missing, seed=0):
    rng = np.random.default_rng(seed)
    lags = np.abs(np.subtract.outer(range(size), range(size)))
    rows = rng.multivariate_normal(np.zeros(size), 0.7**lags, count)
    return np.where(rng.random(rows.shape) < missing, np.nan, rows), lags <= 1


def in_panels(rows):
    """Four panels in a cycle: variables 0 and 2 never meet, nor do 1 and 3."""
    gappy = rows.copy()
    for k in range(4):
        gappy[k::4, [k, (k + 1) % 4]] = np.nan
    return gappy


def pairwise(rows):
    """Equation 2, entry by entry; NaN for a pair never seen together."""
    centred, size = rows - np.nanmean(rows, axis=0), rows.shape[1]
    products = [centred[:, a] * centred[:, b] for a in range(size) for b in range(size)]
    return np.reshape([np.nan if np.isnan(p).all() else np.nanmean(p) for p in products], (size, size))


def oracle(covariance, alpha):
    size = len(covariance)
    precision = cp.Variable((size, size), symmetric=True)
    penalty = alpha * cp.sum(cp.abs(cp.multiply(1 - np.eye(size), precision)))
    objective = cp.trace(np.nan_to_num(covariance) @ precision) - cp.log_det(precision) + penalty
    zeros = [precision[a, b] == 0 for a, b in np.argwhere(np.triu(np.isnan(covariance)))]
    cp.Problem(cp.Minimize(objective), zeros).solve("SCS", eps=1e-9)
    return precision.value


def least_alpha(covariance):
    """The penalty at which a positive semidefinite matrix first comes within reach."""
    dual, alpha = cp.Variable(covariance.shape, PSD=True), cp.Variable()
    known = ~np.isnan(covariance)
    near = cp.abs(cp.multiply(known, dual - np.nan_to_num(covariance))) <= alpha
    return cp.Problem(cp.Minimize(alpha), [near, cp.diag(dual) == np.diag(covariance)]).solve("CLARABEL")


def deviance(rows, mean, covariance):
    seen = ~np.isnan(rows)
    return -2 * sum(
        multivariate_normal.logpdf(row[at], mean[at], covariance[np.ix_(at, at)])
        for row, at in zip(rows, seen, strict=True)
        if at.any()
    )


@parametrize_with_checks([MGLasso(), MGLasso(0.1), MGLasso(cv=2), MissGLasso(0.1), PGLasso(0.1)])
def test_scikit_learn_conventions(estimator, check):
    check(estimator)


@pytest.mark.parametrize("kind", [MGLasso, MissGLasso])
@pytest.mark.parametrize("alpha", [0.02, 0.2])
def test_complete_rows_give_scikit_learns_graphical_lasso(kind, alpha):
    rows = draw()
    covariance, precision = graphical_lasso(np.cov(rows.T, bias=True), alpha, tol=1e-10, enet_tol=1e-12, max_iter=500)
    fit = kind(alpha).fit(rows)
    np.testing.assert_allclose(fit.precision_, precision, atol=2e-4)
    np.testing.assert_allclose(fit.covariance_, covariance, atol=2e-4)
    assert ((fit.precision_ == 0) == (precision == 0)).all()


@pytest.mark.parametrize("kind", ESTIMATORS)
def test_no_penalty_gives_the_sample_covariance(kind):
    rows = draw()
    np.testing.assert_allclose(kind(0).fit(rows).covariance_, np.cov(rows.T, bias=True), atol=2e-4)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("margin", [1.3, 3.0])
def test_indefinite_input_agrees_with_cvxpy(seed, margin):
    rows = draw(25, 7, 0.45, seed)
    covariance = pairwise(rows)
    assert np.linalg.eigvalsh(covariance)[0] < -0.01
    alpha = margin * least_alpha(covariance)
    expected = oracle(covariance, alpha)
    np.testing.assert_allclose(MGLasso(alpha).fit(rows).precision_, expected, atol=2e-4 * np.abs(expected).max())


@pytest.mark.parametrize("seed", range(4))
def test_unbounded_just_below_the_least_penalty_and_solved_just_above(seed):
    rows = draw(25, 7, 0.45, seed)
    least = least_alpha(pairwise(rows))
    with pytest.raises(UnboundedError, match="Raise alpha"):
        MGLasso(0.97 * least).fit(rows)
    assert np.linalg.eigvalsh(MGLasso(1.03 * least).fit(rows).precision_)[0] > 0


def test_a_singular_covariance_needs_a_penalty():
    rows = draw(4, 8)
    with pytest.raises(UnboundedError):
        MGLasso(0).fit(rows)
    expected = oracle(pairwise(rows), 0.05)
    np.testing.assert_allclose(MGLasso(0.05).fit(rows).precision_, expected, atol=2e-4 * np.abs(expected).max())


def test_panel_blocks_agree_with_cvxpy():
    rows = in_panels(draw(400))
    np.testing.assert_allclose(MGLasso(0.02).fit(rows).precision_, oracle(pairwise(rows), 0.02), atol=5e-4)


@pytest.mark.parametrize("kind", ESTIMATORS)
def test_pairs_never_seen_together_have_no_edge_and_gaps_are_filled(kind):
    truth = draw(800)
    rows = in_panels(truth)
    fit = kind().fit(rows)
    assert fit.precision_[0, 2] == fit.precision_[1, 3] == 0
    filled, hidden = fit.transform(rows), np.isnan(rows)
    assert (filled[~hidden] == truth[~hidden]).all()
    by_em = EMCovariance().fit_transform(rows)
    assert np.mean((filled - truth) ** 2) < 1.05 * np.mean((by_em - truth) ** 2)


@given(st.integers(0, 10_000), st.integers(2, 12), st.floats(0, 0.5))
def test_the_chosen_fit_meets_the_optimality_conditions(seed, size, missing):
    rows = draw(40, size, missing, seed)
    fit, covariance = MGLasso().fit(rows), pairwise(rows)
    slack, off = np.nan_to_num(fit.covariance_ - covariance), ~np.eye(size, dtype=bool)
    edges = off & (fit.precision_ != 0)
    assert np.abs(slack[off]).max() <= fit.alpha_ + 1e-3
    np.testing.assert_allclose(slack[edges], fit.alpha_ * np.sign(fit.precision_[edges]), atol=1e-3)
    np.testing.assert_allclose(np.diag(slack), 0, atol=1e-3)


def test_the_path_matches_cold_starts_and_ends_where_the_problem_is_unbounded():
    rows = draw(25, 7, 0.45)
    least = least_alpha(pairwise(rows))
    alphas, precisions = MGLasso(alphas=least * np.array([0.5, 1.5, 2, 4])).path(rows)
    np.testing.assert_allclose(alphas, least * np.array([4, 2, 1.5]))
    for alpha, precision in zip(alphas, precisions, strict=True):
        np.testing.assert_allclose(precision, MGLasso(alpha).fit(rows).precision_, atol=1e-3 * precision.max())


@pytest.mark.parametrize("kind", [MGLasso, MissGLasso])
def test_scores_are_the_papers_bic(kind):
    rows, alphas = draw(60, 5, 0.2), [0.5, 0.2, 0.1, 0.05]
    fits = [kind(alpha).fit(rows) for alpha in alphas]
    bic = np.array(
        [
            deviance(rows, f.location_, f.covariance_) + np.log(60) * np.count_nonzero(np.triu(f.precision_))
            for f in fits
        ]
    )
    chosen = kind(alphas=alphas).fit(rows)
    np.testing.assert_allclose(np.diff(chosen.scores_), np.diff(bic), atol=0.05)
    assert chosen.alpha_ == alphas[bic.argmin()]


def test_leave_one_out_scores_match_refitting_by_hand():
    rows, alphas = draw(14, 3, 0.1), [0.6, 0.3, 0.15]

    def held_out(alpha):
        fits = [MGLasso(alpha).fit(np.delete(rows, i, axis=0)) for i in range(14)]
        return sum(deviance(rows[[i]], fit.location_, fit.covariance_) for i, fit in enumerate(fits))

    scores = MGLasso(alphas=alphas, cv=14).fit(rows).scores_
    np.testing.assert_allclose(np.diff(scores), np.diff([held_out(alpha) for alpha in alphas]), atol=1e-2)


def test_a_refit_recovers_a_chain_with_fewer_false_edges():
    rows, graph = chain(400, 15, 0.1)
    plain, refitted = (MGLasso(refit=refit).fit(rows).precision_ != 0 for refit in (False, True))
    assert plain[graph].all() and refitted[graph].all()
    assert refitted[~graph].sum() < plain[~graph].sum() / 3


def test_standardising_makes_units_irrelevant():
    rows, units = draw(missing=0.2), 10.0 ** np.arange(-3, 3)
    plain, scaled = (MGLasso(standardise=True).fit_transform(values) for values in (rows, rows * units))
    np.testing.assert_allclose(scaled / units, plain, atol=1e-6)


def test_missglasso_without_a_penalty_is_em():
    rows = draw(missing=0.25)
    fit, em = MissGLasso(0, tol=1e-12).fit(rows), EMCovariance().fit(rows)
    np.testing.assert_allclose(fit.covariance_, em.covariance_, atol=1e-3)
    np.testing.assert_allclose(fit.location_, em.location_, atol=1e-3)


def test_missglasso_beats_mglasso_on_the_penalised_likelihood():
    rows = draw(80, missing=0.3)

    def objective(fit):
        penalty = 0.1 * (np.abs(fit.precision_).sum() - np.trace(fit.precision_))
        return deviance(rows, fit.location_, fit.covariance_) / len(rows) + penalty

    assert objective(MissGLasso(0.1).fit(rows)) < objective(MGLasso(0.1).fit(rows))


def test_pglasso_joins_scikit_learns_lassos():
    rows = draw()
    rows, size = (rows - rows.mean(axis=0)) / rows.std(axis=0), rows.shape[1]
    each = np.eye(size)
    for j, others in enumerate(~np.eye(size, dtype=bool)):
        beta = Lasso(0.1, tol=1e-12).fit(rows[:, others], rows[:, j]).coef_
        each[j, others] = -beta
        each[j] /= 1 - rows[:, j] @ rows[:, others] @ beta / len(rows)
    expected = np.where(np.abs(each) <= np.abs(each.T), each, each.T)
    np.testing.assert_allclose(PGLasso(0.1).fit(rows).precision_, expected, atol=1e-4)


def test_pglasso_stays_within_its_radius():
    rows, _ = chain(500, 2, 0)
    precision = PGLasso(0, radius=0.25).fit(rows / rows.std(axis=0)).precision_
    assert -precision[0, 1] / precision[0, 0] == pytest.approx(0.25)


@pytest.mark.parametrize("kind", ESTIMATORS)
def test_constant_empty_and_duplicated_columns_keep_their_places(kind):
    rows = draw(missing=0.1)
    rows[:, 0], rows[:, 1], rows[:, 2], rows[5] = 0.1, np.nan, rows[:, 3], np.nan
    fit = kind().fit(rows)
    assert not fit.precision_[:2].any() and not fit.covariance_[:2].any()
    filled = fit.transform(rows)
    assert np.isfinite(filled).all()
    np.testing.assert_allclose(filled[5], fit.location_)


@pytest.mark.parametrize("kind", ESTIMATORS)
def test_too_few_iterations_warn(kind):
    with pytest.warns(ConvergenceWarning, match="raise max_iter"):
        fit = kind(0.05, max_iter=1).fit(draw(missing=0.2))
    assert np.linalg.eigvalsh(fit.precision_)[0] > 0


@pytest.mark.parametrize("bad", [{"alpha": -1}, {"alphas": []}, {"cv": 1}, {"max_iter": 0}, {"radius": 0}])
def test_bad_parameters_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        PGLasso(**bad).fit(draw())
