"""A deadline is a `time.monotonic` value, or None where the clock must not matter."""

import math
import time

LEAST_SECONDS = 0.05


def overdue(deadline: float | None) -> bool:
    return deadline is not None and time.monotonic() >= deadline


def seconds_left(deadline: float | None) -> float:
    """The time that a solve may take, which is never quite nothing."""
    return math.inf if deadline is None else max(deadline - time.monotonic(), LEAST_SECONDS)
