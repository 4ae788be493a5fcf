"""Starts threads so that Ctrl-C cannot interfere."""

import _thread
import threading
from collections.abc import Callable
from queue import SimpleQueue


def start_threads(make: Callable[[], list[threading.Thread]]) -> None:
    """Makes and starts threads, which the caller never holds.

    Ctrl-C within `Thread.start` can leave a lock held or turn into a RuntimeError, and it is
    dropped in the finalizer that frees a `Thread`. Both are left to a bare thread, since Python
    raises it on the main thread alone.
    """
    failure: SimpleQueue[Exception | None] = SimpleQueue()

    def launch() -> None:
        try:
            for thread in make():
                thread.start()
        except Exception as error:
            failure.put(error)
        else:
            failure.put(None)

    _thread.start_new_thread(launch, ())
    if (error := failure.get()) is not None:
        raise error
