"""Holds Ctrl-C back until all ranks can stop together."""

import signal
import threading
from collections.abc import Callable
from types import FrameType
from typing import Any, Self


class HeldInterrupt:
    """Raised inside F, it could leave other ranks waiting for a halo. A second one is not held."""

    def __init__(self) -> None:
        self.flag = bytearray(1)  # for the core to poll
        self._error: BaseException | None = None
        self._handler: Callable[[int, FrameType | None], Any] | None = None

    def __enter__(self) -> Self:
        handler = signal.getsignal(signal.SIGINT)
        if callable(handler) and threading.current_thread() is threading.main_thread():
            self._handler = handler
            signal.signal(signal.SIGINT, self._hold)
        return self

    def __exit__(self, *raised: Any) -> None:
        if self._handler is not None:
            signal.signal(signal.SIGINT, self._handler)
        if (error := self.take()) is not None:
            raise error

    def take(self) -> BaseException | None:
        error, self._error = self._error, None
        return error

    def _hold(self, number: int, frame: FrameType | None) -> None:
        assert self._handler is not None
        try:
            self._handler(number, frame)
        except BaseException as error:
            if self.flag[0]:
                raise
            self._error, self.flag[0] = error, 1
