import cvxpy as cp
import numpy as np
import pytest

from panelplan_solvers.rifle.minmax import Game, best_reply, solve
from synthetic import random_correlation


def random_game(seed, width, ridge, size=6):
    start = random_correlation(size, seed)
    radius = np.random.default_rng(seed).uniform(0, width, (size, size))
    radius = (radius + radius.T) / 2
    radius[-1, -1] = 0
    return Game(start, start - radius, start + radius, ridge)


def cornered_game():
    """Only the correlations among the features are unsure, so the adversary is stopped by the cone."""
    start = np.array([[1, 0, 0, 0.5], [0, 1, 0, 0.5], [0, 0, 1, 0.4], [0.5, 0.5, 0.4, 1.0]])
    radius = np.zeros((4, 4))
    radius[0, 1] = radius[1, 0] = radius[0, 2] = radius[2, 0] = 0.95
    return Game(start, start - radius, start + radius, 2.0)


def oracle(game, constrained):
    """The value and coefficients of the max-min problem (10)."""
    moments = cp.Variable(game.start.shape, symmetric=True)
    identity = np.eye(len(game.start) - 1)
    C, b = moments[:-1, :-1], moments[:-1, -1]
    rules = [moments >= game.low, moments <= game.high, *([C >> 0] if constrained else [])]
    problem = cp.Problem(cp.Maximize(moments[-1, -1] - cp.matrix_frac(b, C + game.ridge * identity)), rules)
    problem.solve(solver=cp.CLARABEL)
    return problem.value, np.linalg.solve(C.value + game.ridge * identity, b.value)


@pytest.mark.parametrize("method", ["ascent", "nesterov", "admm"])
@pytest.mark.parametrize(("seed", "width", "ridge"), [(0, 0.05, 0.1), (1, 0.2, 0.01), (2, 0.1, 1.0), (3, 0.3, 0.1)])
def test_optimum_agrees_with_cvxpy(method, seed, width, ridge):
    game = random_game(seed, width, ridge)
    iterate, _ = solve(game, method, 1e-7, 50_000)
    direction, value = best_reply(iterate.moments, ridge)
    expected, coefficients = oracle(game, constrained=method == "admm")
    assert iterate.error <= 1e-7
    assert value == pytest.approx(expected, abs=1e-6)
    np.testing.assert_allclose(-direction[:-1], coefficients, atol=1e-3)
    assert (iterate.moments >= game.low - 1e-6).all() and (iterate.moments <= game.high + 1e-6).all()


@pytest.mark.parametrize("method", ["ascent", "nesterov", "admm"])
def test_only_admm_keeps_the_constraint(method):
    game = cornered_game()
    with_cone, without = oracle(game, True)[0], oracle(game, False)[0]
    assert without > with_cone + 1e-4
    moments = solve(game, method, 1e-7, 50_000)[0].moments
    assert best_reply(moments, game.ridge)[1] == pytest.approx(with_cone if method == "admm" else without, abs=1e-6)
    assert (np.linalg.eigvalsh(moments[:-1, :-1])[0] > -1e-9) == (method == "admm")


def test_the_gap_brackets_the_optimum_at_every_stage():
    game = random_game(4, 0.2, 0.05)
    optimum = oracle(game, False)[0]
    for iterations in (1, 3, 10):
        iterate, _ = solve(game, "nesterov", 0.0, iterations)
        value = best_reply(iterate.moments, game.ridge)[1]
        assert value - 1e-7 <= optimum <= value + iterate.error + 1e-7


def test_momentum_saves_iterations():
    game = random_game(5, 0.05, 0.01, size=20)
    assert solve(game, "nesterov", 1e-6, 50_000)[1] < solve(game, "ascent", 1e-6, 50_000)[1]
