"""Running CP-SAT so that one model always gives one answer."""

from __future__ import annotations

import time
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import CpModel, CpSolver


def new_model() -> CpModel:
    """An empty model, with OR-Tools imported only now."""
    from ortools.sat.python import cp_model

    return cp_model.CpModel()


def overdue(deadline: float | None) -> bool:
    return deadline is not None and time.monotonic() >= deadline


def run(model: CpModel, work: float, deadline: float | None = None, **parameters: int) -> tuple[CpSolver, str]:
    """Solve on one worker for at most ``work`` units of deterministic time.

    The status is "OPTIMAL", "FEASIBLE", "INFEASIBLE" or "UNKNOWN".
    """
    from ortools.sat.python import cp_model

    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.max_deterministic_time = work
    solver.parameters.catch_sigint_signal = False
    if deadline is not None:
        solver.parameters.max_time_in_seconds = max(deadline - time.monotonic(), 0.05)
    for name, value in parameters.items():
        setattr(solver.parameters, name, value)
    status = solver.status_name(solver.solve(model))
    if status == "MODEL_INVALID":
        raise RuntimeError(f"Invalid tag model: {model.validate()}")
    return solver, status


def found(status: str) -> bool:
    return status in ("OPTIMAL", "FEASIBLE")
