"""`max_nfev` and `time_limit`, which a solve and the set-up of its sensitivity share."""

import math
import time


class LimitReached(Exception):
    """Its argument names the limit."""


class Limits:
    """The clock starts here. A negative `max_nfev` is none."""

    def __init__(self, max_nfev: int = -1, time_limit: float = math.inf) -> None:
        self.most_calls = math.inf if max_nfev < 0 else max_nfev
        self.deadline, self.calls = time.monotonic() + time_limit, 0

    def poll(self) -> None:
        if time.monotonic() > self.deadline:
            raise LimitReached("time_limit")

    def count_call(self) -> None:
        if self.calls >= self.most_calls:
            raise LimitReached("max_nfev")
        self.poll()
        self.calls += 1

    def lift(self) -> None:
        """For the products that the user asks for later."""
        self.most_calls = self.deadline = math.inf
