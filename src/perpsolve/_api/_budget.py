"""One set of limits, for a call that takes several solves."""

import time
from typing import Any

import numpy as np

from .._result import Result, Status
from ._settings import Settings


class Budget:
    def __init__(self, settings: Settings, began: float | None = None) -> None:
        self.settings = settings
        self.began = time.monotonic() if began is None else began
        self.nit = self.nfev = self.njev = 0
        self._histories: list[Any] = []

    def spend(self, nit: int = 0, nfev: int = 0, njev: int = 0) -> None:
        self.nit, self.nfev, self.njev = self.nit + nit, self.nfev + nfev, self.njev + njev

    def add(self, result: Result) -> None:
        """Counts a solve, and joins its history to those before."""
        history = result["history"]
        if self._histories:
            history = history[1:].copy()
            history["nfev"] += self.nfev
        self._histories.append(history)
        self.spend(result["nit"], result["nfev"], result["njev"])

    @property
    def history(self) -> Any:
        return self._histories[0] if len(self._histories) == 1 else np.concatenate(self._histories)

    def reached(self) -> Status | None:
        """The limit that has run out, if any has."""
        settings = self.settings
        if 0 <= settings.max_nfev <= self.nfev:
            return Status.MAX_NFEV
        if 0 <= settings.max_iter <= self.nit:
            return Status.MAX_ITER
        return Status.TIME_LIMIT if self._seconds_left() <= 0 else None

    def left(self, **changes: Any) -> Settings:
        """The settings for the next solve."""
        max_iter, max_nfev = self.settings.max_iter, self.settings.max_nfev
        limits: dict[str, Any] = {
            "max_iter": max_iter if max_iter < 0 else max(max_iter - self.nit, 0),
            "max_nfev": max_nfev if max_nfev < 0 else max(max_nfev - self.nfev, 1),
            "time_limit": max(self._seconds_left(), 0.0),
        }
        return self.settings._replace(**limits | changes)

    def _seconds_left(self) -> float:
        return self.settings.time_limit - (time.monotonic() - self.began)
