"""The log-barrier gradient method of G'Sell, Shen-Orr and Tibshirani: appendix A, Algorithms 1 and 2.

As printed, Algorithm 1 climbs the objective and its momentum damps. Here the step descends, and momentum adds the
weight times (new less old) to the new point. The paper gives no certificate; ours is the barrier's dual point.
"""

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotri

from panelplan_solvers.bounds import Floats, Settings
from panelplan_solvers.sdp.program import Program

STEPS = 50_000
GROWTH = 10.0  # of t between rounds
SHRINK = 0.8  # of the step size in Algorithm 2
RESTART = 200  # steps between restarts of the momentum
CHECK = 20  # steps between certificates


def maximise(program: Program, objective: Floats, settings: Settings) -> tuple[Floats, float]:
    """A feasible y, and how far ``objective @ y`` can be below the maximum. ``objective`` has unit length."""
    size, accelerated = len(program.start), settings.method == "accelerated"
    best, bound = np.zeros(len(objective)), np.inf
    point = ahead = best
    t, step, run = float(size), 1.0, 0
    for iteration in range(STEPS if settings.max_iterations is None else settings.max_iterations):
        value, factor = _barrier(program, objective, t, ahead)
        if factor is None:  # momentum left the cone
            ahead, run = point, 0
            continue
        upper = dpotri(factor)[0]
        gradient = program.allowed(-objective - 2 * upper[program.rows, program.columns] / t)
        if iteration % CHECK == 0:
            gap = _gap(program, ahead, (upper + np.triu(upper, 1).T) / t, gradient)
            bound = min(bound, float(objective @ ahead) + gap)
            best = ahead if objective @ ahead > objective @ best else best
            if bound - objective @ best <= max(settings.tolerance, settings.acceptable):
                break
            if gap < 1.5 * size / t:
                t, point, run = t * GROWTH, ahead, 0
                continue
        step = _step_size(program, objective, t, ahead, value, gradient, min(step / SHRINK**2, 1.0))
        previous, point = point, ahead - step * gradient
        run = run % RESTART + 1
        ahead = point + run / (run + 3) * (point - previous) if accelerated else point
    return best, float(bound - objective @ best)


def _barrier(program: Program, objective: Floats, t: float, y: Floats) -> tuple[float, Floats | None]:
    """The barrier objective to minimise, and the Cholesky factor; infinity and None outside the cone."""
    factor, failed = dpotrf(program.start + program.spread(y))
    return (np.inf, None) if failed else (-objective @ y - 2 * np.log(factor.diagonal()).sum() / t, factor)


def _step_size(
    program: Program, objective: Floats, t: float, y: Floats, value: float, gradient: Floats, step: float
) -> float:
    """Algorithm 2, begun just above the last step: shrink until inside the cone and under the majoriser."""
    slope = gradient @ gradient
    while step > 1e-18 and _barrier(program, objective, t, y - step * gradient)[0] > value - step * slope / 2:
        step *= SHRINK
    return step if step > 1e-18 else 1e-18


def _gap(program: Program, y: Floats, dual: Floats, gradient: Floats) -> float:
    """⟨X, Z⟩ for Z = X⁻¹/t, made feasible on the free entries and then shifted into the cone."""
    dual = dual + program.spread(gradient / 2)
    primal = program.start + program.spread(y)
    return float((primal * dual).sum() + max(-np.linalg.eigvalsh(dual)[0], 0) * np.trace(primal))
