"""CP-SAT models of the assignment, over all panels at once.

Each solve gives an answer or None, and whether it is proved that the answer is best or that there is none.
"""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np
from ortools.sat.python.cp_model import CpModel

from panelplan.clock import Clock
from panelplan.cpsat import WHOLE_RELAXATION, solve
from panelplan.model.base import Floats, Mask
from panelplan.tags.task import MONEY_SLACK, Indices, Task, Units

LEAST_SECONDS = 0.05  # that a solve gets even past the deadline
RESOLUTION = 1e7  # integer steps in the objective's present value
CENTS = 100


class _Model:
    """The rules: the units take tags among ``options``, and all other places keep theirs in ``answer``."""

    def __init__(self, task: Task, answer: Indices, units: Units, options: Mask) -> None:
        self.task, self.answer, self.units, self.model = task, answer, units, CpModel()
        self.fixed = np.setdiff1d(np.arange(len(answer)), units.places)
        busy = np.zeros((units.panels.shape[1], task.n_tags), dtype=bool)
        busy[task.panel[self.fixed], answer[self.fixed]] = True
        self.options = options & units.allowed & ~(units.panels @ busy)
        self.takes = {(int(j), int(t)): self.model.new_bool_var("") for j, t in np.argwhere(self.options)}
        of_unit, in_channel = defaultdict(list), defaultdict(list)
        for (j, t), takes in self.takes.items():
            of_unit[j].append(takes)
            for panel in np.flatnonzero(units.panels[j]):
                in_channel[panel, t].append(takes)
        for j in range(len(units.marker)):
            self.model.add_exactly_one(of_unit[j])
        for rivals in in_channel.values():
            self.model.add_at_most_one(rivals)
        self._count_conjugates()
        if task.most_tags < task.n_tags:
            self._count_tags(in_channel, np.asarray(busy.any(axis=0)))
        if task.money is not None:
            cents = np.rint(task.price * CENTS).astype(np.int64)
            self.model.add(self.total(cents) <= int((task.money + MONEY_SLACK) * CENTS))

    def _count_tags(self, in_channel: dict[Any, list], held: Mask) -> None:
        """Keep the whole design within `Task.most_tags`, of which the places that stay have ``held``."""
        used = {t: self.model.new_bool_var("") for t in np.flatnonzero(~held).tolist()}
        for (_, t), rivals in in_channel.items():
            if t in used:
                self.model.add(sum(rivals) <= used[t])
        self.model.add(sum(used.values()) <= self.task.most_tags - int(held.sum()))

    def _count_conjugates(self) -> None:
        self.held = np.zeros(self.task.own.shape, dtype=bool)
        self.held[self.task.marker[self.fixed], self.answer[self.fixed]] = True
        users = defaultdict(list)
        for (j, t), takes in self.takes.items():
            if not self.held[self.units.marker[j], t]:
                users[self.units.marker[j], t].append(takes)
        self.buys = {}
        for conjugate, takers in users.items():
            self.buys[conjugate] = takers[0] if len(takers) == 1 else self.model.new_bool_var("")
            if len(takers) > 1:
                self.model.add_max_equality(self.buys[conjugate], takers)

    def total(self, weights: Any) -> Any:
        """The sum of (p, T) whole ``weights`` over the conjugates used."""
        return int(weights[self.held].sum()) + sum(int(weights[at]) * buys for at, buys in self.buys.items())

    def hint(self) -> None:
        now, bought = self.units.tags(self.answer), self.task.bought(self.answer)
        values = {buys.index: (buys, bought[at]) for at, buys in self.buys.items()}
        values |= {takes.index: (takes, now[j] == t) for (j, t), takes in self.takes.items()}
        for variable, value in values.values():
            self.model.add_hint(variable, bool(value))

    def solve(self, work: float, clock: Clock, **parameters: int) -> tuple[Indices | None, bool]:
        lean = parameters | {"cp_model_presolve": False, "cp_model_probing_level": 0}
        solver, found, proved = solve(self.model, work, clock.at_least(LEAST_SECONDS).left, 0, **lean)
        if not found:
            return None, proved
        tags = np.array([t for (_, t), takes in self.takes.items() if solver.value(takes)])
        return self.units.answer(self.answer, tags), proved


def fewest_purchases(
    task: Task, answer: Indices, units: Units, options: Mask, work: float, clock: Clock
) -> tuple[Indices | None, bool]:
    """The way to put ``units`` on ``options`` with the fewest conjugates, then the least trouble.

    ``answer`` is where the solver starts, or all -1 if there is no start and the units hold every place.
    """
    built = _Model(task, answer, units, options)
    split = len(set(units.marker)) < len(units.marker) or len(built.fixed) > 0
    built.model.minimize(built.total(task.trouble + split * (int(task.trouble.max()) * len(units.marker) + 1)))
    if (answer >= 0).all():
        built.hint()
    return built.solve(work, clock, **WHOLE_RELAXATION)


def least_spill(
    task: Task, answer: Indices, units: Units, options: Mask, work: float, clock: Clock
) -> tuple[Indices | None, bool]:
    """The best way found to move ``units`` among ``options``, with no more conjugates or trouble than now."""
    built = _Model(task, answer, units, options)
    model, (_, trouble, value) = built.model, task.rank(answer)
    model.add(built.total(np.ones_like(task.trouble)) <= int(task.bought(answer).sum()))
    model.add(built.total(task.trouble) <= trouble)

    def steps(costs: Floats) -> Any:
        # No better answer holds a term above the present total, so larger terms may be cut down to it.
        return np.rint(np.minimum(costs / value, 1.01) * RESOLUTION).astype(np.int64)

    alone, harm = steps(units.own(task) + _with_fixed(built)), units.harm(task)
    terms = [int(alone[at]) * takes for at, takes in built.takes.items()]
    for j in range(len(units.marker)):
        received = model.new_int_var(0, int(2 * RESOLUTION), "")
        terms.append(received)
        for t in np.flatnonzero(built.options[j]).tolist():
            weights = steps(np.outer(harm[:, j], task.leak[:, t])) * built.options
            inflow = sum(int(weights[i, u]) * built.takes[i, u] for i, u in np.argwhere(weights))
            model.add(received >= inflow).only_enforce_if(built.takes[j, t])
    model.minimize(sum(terms))
    built.hint()
    return built.solve(work, clock, linearization_level=0)


def _with_fixed(built: _Model) -> Floats:
    """(units, T): the spill to and from the places that stay, for each unit on each tag."""
    task, units = built.task, built.units
    markers, tags = task.marker[built.fixed], built.answer[built.fixed]
    meets = units.panels[:, task.panel[built.fixed]]
    given = (task.harm[np.ix_(units.marker, markers)] * meets) @ task.leak[:, tags].T
    return given + (task.harm[np.ix_(markers, units.marker)].T * meets) @ task.leak[tags]
