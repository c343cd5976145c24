"""The ridge and the box size, chosen by the error on held-out rows."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from panelplan_solvers.patterns import Floats
from panelplan_solvers.rifle.boxes import MomentBox, moment_box
from panelplan_solvers.rifle.prediction import restricted_prediction

RIDGES = (1e-4, 1e-3, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0)
BOX_SIZES = (0.0, 0.1, 0.25, 0.5, 1.0, 2.0)
FIRST_RIDGE = 0.1
FOLDS = 5
# No further fold is held out once this many values are; it bounds the cost on large tables.
HELD_OUT_VALUES = 2000
# Each column costs a min-max solve for each candidate, so a wide table is validated on a sample of them.
MOST_TARGETS = 32

WorstCase = Callable[[MomentBox, int, float, float], Floats]


class Trial(NamedTuple):
    """Held-out values of one column and the rest of their rows, standardised by the box of the other rows."""

    box: MomentBox
    target: int
    features: Floats
    truth: Floats


def choose(
    values: Floats,
    targets: Sequence[int],
    box_sizes: Sequence[float],
    ridges: Sequence[float],
    worst_case: WorstCase,
    rng: np.random.RandomState,
) -> tuple[float, float]:
    """The box size and ridge at which no neighbour on the two sorted grids predicts held-out values better.

    ``worst_case(box, target, box_size, ridge)`` gives the adversary's moments.
    """
    if len(box_sizes) == len(ridges) == 1:
        return box_sizes[0], ridges[0]
    trials = list(_trials(values, targets, rng))

    @cache
    def error(place: tuple[int, int]) -> float:
        size, ridge = box_sizes[place[0]], ridges[place[1]]
        return sum(
            float(np.sum((restricted_prediction(worst_case(box, target, size, ridge), ridge, rest) - truth) ** 2))
            for box, target, rest, truth in trials
        )

    def descend(place: tuple[int, int], moves: Sequence[tuple[int, int]]) -> tuple[int, int]:
        for right, up in moves:
            i, j = place[0] + right, place[1] + up
            if 0 <= i < len(box_sizes) and 0 <= j < len(ridges) and error((i, j)) < error(place):
                return descend((i, j), moves)
        return place

    # The smallest box is the cheapest to solve, so the ridge is settled there first. A larger box then
    # shrinks the fit as a ridge does, and may want a smaller one.
    start = descend((0, int(np.abs(np.log(np.divide(ridges, FIRST_RIDGE))).argmin())), [(0, -1), (0, 1)])
    i, j = descend(start, [(1, 0), (0, -1), (0, 1)])
    return box_sizes[i], ridges[j]


def _trials(values: Floats, targets: Sequence[int], rng: np.random.RandomState) -> Iterator[Trial]:
    if len(targets) > MOST_TARGETS:
        targets = rng.choice(targets, MOST_TARGETS, replace=False).tolist()
    room = dict.fromkeys(targets, -(-HELD_OUT_VALUES // len(targets)))
    available = (~np.isnan(values[:, targets])).sum()
    folds = np.array_split(rng.permutation(len(values)), FOLDS)
    for held in folds[: int(np.ceil(FOLDS * HELD_OUT_VALUES / max(available, 1)))]:
        if not 0 < len(held) < len(values):
            continue
        box = moment_box(np.delete(values, held, axis=0), exact_seconds=0.0)
        standard = box.standardise(values[held])
        for target in targets:
            rows = standard[~np.isnan(standard[:, target])][: room[target]]
            room[target] -= len(rows)
            if len(rows):
                yield Trial(box, target, np.delete(rows, target, axis=1), rows[:, target])
