"""One reduced block, ready for many objectives. The compiled solvers are imported only when one is needed."""

import numpy as np

from panelplan_solvers.bounds import Floats, Indices, Mask, Settings
from panelplan_solvers.sdp.program import Program

SHORTCUT_ENTRIES = range(40, 5_000)  # below, iterating is as quick; above, its metric takes too much memory


def is_star(entries: Indices) -> bool:
    """Whether all of the (e, 2) entries have the same first variable."""
    return bool((entries[:, 0] == entries[0, 0]).all())


def maximise(program: Program, objective: Floats, settings: Settings) -> tuple[Floats, float]:
    """A feasible move and the width of its bracket, by the chosen solver. ``objective`` has unit length."""
    if settings.method == "interior":
        from panelplan_solvers.sdp.interior import maximise as solve
    else:
        from panelplan_solvers.sdp.barrier import maximise as solve
    return solve(program, objective, settings)


class Block:
    """The centre's block of the variables that a reduction keeps, scaled to a unit diagonal."""

    def __init__(self, block: Floats, observed: Mask, singular: bool, settings: Settings) -> None:
        spread = np.ones(len(block)) if singular else np.sqrt(np.diag(block))
        self._unit, self._settings = np.outer(spread, spread), settings
        self._program = program = Program.around(block / self._unit, observed, singular)
        self._slots = program.spread(np.arange(len(program.rows), dtype=float)).astype(np.intp)
        self._shortcut = None
        if (
            settings.shortcut
            and settings.method == "interior"
            and not singular
            and len(program.rows) in SHORTCUT_ENTRIES
        ):
            from panelplan_solvers.sdp.shortcut import Shortcut

            self._shortcut = Shortcut(program, observed)

    def maximise(self, places: Indices, weights: Floats) -> tuple[Floats, float, float]:
        """For ``weights`` on the entries at ``places``: a move, what it gains, and how much more might be gained."""
        program, index = self._program, (places[:, 0], places[:, 1])
        objective = np.zeros(len(program.rows))
        objective[self._slots[index]] = weights * self._unit[index]
        objective = program.allowed(objective)
        length = float(np.sqrt(objective @ objective))
        if length <= 1e-9 * np.abs(weights).sum():
            return 0 * objective, 0.0, length
        objective /= length
        found = None
        if self._shortcut is not None and is_star(places):
            along = np.zeros(len(self._unit))
            along[places[:, 1]] = objective[self._slots[index]]
            found = self._shortcut.maximise(objective, places[0, 0], along)
        if found is None or found[1] > self._settings.tolerance:
            found = maximise(program, objective, self._settings)
        return found[0], length * float(objective @ found[0]), length * found[1]

    def change(self, move: Floats) -> Floats:
        """What a move adds to the block."""
        return self._program.spread(move) * self._unit
