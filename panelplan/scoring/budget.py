"""How work is rationed. Costs are nominal one-core seconds, from operation counts and never from the clock."""

import math

import numpy as np

from panelplan.parallel import Workers

EXACT_SECONDS = 60.0
"""Past this cost, exact widths give way to a sample."""

LEAST_SAMPLE = 8
"""Fewer solves than this give no usable standard error, so an outer bound is reported instead."""

PIECE_SECONDS = 1.0
POOL_SECONDS = 4.0  # starting processes costs about as much as this would save


def pieces(items: np.ndarray, cost: float) -> list[np.ndarray]:
    """Split ``items``, which cost ``cost`` together, into parts of about a second."""
    wanted = math.ceil(min(cost / PIECE_SECONDS, len(items)))
    return np.array_split(items, max(wanted, 1))


def worthwhile(workers: Workers, cost: float) -> Workers:
    """``workers``, or this process alone where local processes would not pay for their start."""
    return workers if workers.scheduler or cost > POOL_SECONDS else Workers()
