import numpy as np
import pytest
from scipy.stats import norm

from panelplan_solvers.rifle import hide_mcar, hide_mnar, moment_box
from synthetic import make_pilot


def test_closed_form_and_resampling_agree_with_the_papers_bootstrap():
    X = hide_mcar(make_pilot(3, cells=400).cells ** 2, 0.3, random_state=0)
    standard = (X - np.nanmean(X, axis=0)) / np.nanstd(X, axis=0)
    rng = np.random.default_rng(0)

    def spread(values):
        values = values[~np.isnan(values)]
        return rng.choice(values, (2000, len(values))).mean(axis=1).std()

    radius = [[spread(a * b) for a in standard.T] for b in standard.T]
    for box in (moment_box(X), moment_box(X, n_bootstrap=2000, random_state=0)):
        np.testing.assert_allclose(box.radius, radius, rtol=0.08)
        np.testing.assert_allclose(box.location_radius, [spread(a) for a in standard.T], rtol=0.08)
        np.testing.assert_allclose(box.centre, np.nanmean(standard[:, :, None] * standard[:, None], axis=0))


def test_a_pair_never_seen_together_gets_its_interval():
    X = make_pilot(3, cells=600).cells.copy()
    X[:300, 0] = X[300:, 2] = np.nan
    box = moment_box(X)
    scale = np.sqrt(np.diag(box.centre))
    a, b = box.centre[0, 1] / scale[0] / scale[1], box.centre[1, 2] / scale[1] / scale[2]
    ends = (a * b + np.array([-1, 1]) * np.sqrt((1 - a * a) * (1 - b * b))) * scale[0] * scale[2]
    game = box.game(2, box_size=0.5, ridge=0.1)
    assert box.exact and not box.seen[0, 2]
    np.testing.assert_allclose([game.low[0, 2], game.high[0, 2]], ends, atol=1e-6)


@pytest.mark.parametrize("rows", [12, 200])
def test_blocks_without_a_completion_are_fitted_jointly(rows):
    rng = np.random.default_rng(0)
    X = np.full((4 * rows, 4), np.nan)
    for k, sign in enumerate([1, 1, 1, -1]):
        common = rng.normal(size=rows)
        X[k * rows : (k + 1) * rows, [k, (k + 1) % 4]] = np.c_[common, sign * common + 0.1 * rng.normal(size=rows)]
    exact, outer = moment_box(X), moment_box(X, exact_seconds=0)
    assert np.linalg.eigvalsh(exact.centre)[0] > 0
    assert exact.exact and not outer.exact
    assert (outer.low <= exact.low + 1e-6).all() and (exact.high <= outer.high + 1e-6).all()


def test_generators_hide_the_share_asked_for():
    X = np.random.default_rng(0).normal(size=(20_000, 2))
    even, uneven = np.isnan(hide_mcar(X, 0.3, random_state=0)), np.isnan(hide_mnar(X, 0.3, random_state=0))
    np.testing.assert_allclose([even.mean(axis=0), uneven.mean(axis=0)], 0.3, atol=0.01)
    far, near = np.abs(np.abs(X) - 1.5) < 0.1, np.abs(np.abs(X) - 0.5) < 0.1
    assert even[far].mean() == pytest.approx(even[near].mean(), abs=0.03)
    assert norm.ppf(uneven[far].mean()) - norm.ppf(uneven[near].mean()) == pytest.approx(1, abs=0.1)
    assert not np.isnan(X).any()
    with pytest.raises(ValueError, match="under 1"):
        hide_mcar(X, 30)
