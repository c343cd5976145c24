"""The deadline of a search, if it has one."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass


@dataclass(frozen=True)
class Clock:
    """Counts down to a `time.monotonic` value. With none, nothing in the search depends on time."""

    deadline: float | None = None

    @property
    def left(self) -> float:
        """Seconds to go."""
        return math.inf if self.deadline is None else max(self.deadline - time.monotonic(), 0.0)

    @property
    def expired(self) -> bool:
        return self.left == 0

    def share(self, fraction: float) -> Clock:
        """A clock that ends once ``fraction`` of the time left is spent."""
        return self if self.deadline is None else Clock(time.monotonic() + min(fraction, 1) * self.left)

    def at_least(self, seconds: float) -> Clock:
        """This clock, put back if needed so that ``seconds`` are left."""
        return self if self.left >= seconds else Clock(time.monotonic() + seconds)
