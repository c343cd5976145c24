"""One way to run CP-SAT: repeatable, within the deadline, and open to Ctrl-C."""

import math
from concurrent.futures import ThreadPoolExecutor, wait
from typing import NamedTuple

from ortools.sat.python import cp_model

POLL_SECONDS = 0.05
WHOLE_RELAXATION = {"linearization_level": 2, "add_lp_constraints_lazily": False, "root_lp_iterations": 100_000}
"""For a model whose linear relaxation is nearly tight: all of it is loaded at once and solved to the end."""


class Outcome(NamedTuple):
    """How a solve ended. With neither ``found`` nor ``proved``, the effort or the time ran out."""

    solver: cp_model.CpSolver
    found: bool
    proved: bool

    @property
    def infeasible(self) -> bool:
        return self.proved and not self.found


def solve(
    model: cp_model.CpModel, work: float, seconds: float = math.inf, seed: int = 0, **parameters: object
) -> Outcome:
    """Solve with one worker for ``work`` units of deterministic time, so that load cannot change the answer.

    Only a finite ``seconds`` looks at the clock. ``parameters`` are those of CP-SAT.
    """
    solver = cp_model.CpSolver()
    settings = {
        "num_workers": 1,
        "random_seed": seed % 2**31,
        "max_deterministic_time": work,
        "max_time_in_seconds": seconds,
        "catch_sigint_signal": False,
    }
    for name, value in (settings | parameters).items():
        setattr(solver.parameters, name, value)
    # Python sees Ctrl-C only between its own instructions, so the solver gets a thread and this one waits.
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(solver.solve, model)
        try:
            while not wait([running], POLL_SECONDS).done:
                pass
        finally:
            while not running.done():
                solver.stop_search()
                wait([running], POLL_SECONDS)
    status = running.result()
    if status == cp_model.MODEL_INVALID:
        raise RuntimeError(f"CP-SAT refused a model: {model.validate() or solver.solution_info()}")
    return Outcome(
        solver, status in (cp_model.OPTIMAL, cp_model.FEASIBLE), status in (cp_model.OPTIMAL, cp_model.INFEASIBLE)
    )
