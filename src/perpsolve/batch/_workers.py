"""Runs the chunks of a batch on threads or on an executor, and yields each as it ends.

The caller waits only on locks and queues that are written in C. Ctrl-C can leave a lock of
`threading.Condition` or `concurrent.futures.wait` held, and a worker waiting for it for ever.
"""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

from .._threads import start_threads
from ._chunk import Fields, blank_fields, record_error
from ._exceptions import Parcel
from ._job import Job

ChunkSolver = Callable[..., Fields]  # with the arguments of `solve_chunk`

_WAKE_SECONDS = 0.1


def on_threads(count: int, chunks: list[Job], solve: ChunkSolver) -> Iterator[tuple[int, Fields]]:
    """The calling thread only waits, so that it can answer Ctrl-C."""
    waiting: SimpleQueue[int] = SimpleQueue()
    ended: SimpleQueue[tuple[int, Fields | BaseException]] = SimpleQueue()
    cancelled = bytearray(1)
    for i in range(len(chunks)):
        waiting.put(i)

    def work(busy: threading.Lock) -> None:
        with busy, suppress(Empty):
            while not cancelled[0]:
                i = waiting.get_nowait()
                try:
                    ended.put((i, solve(chunks[i], 1 if count > 1 else 0, cancelled)))
                except BaseException as error:
                    ended.put((i, error))

    def worker(busy: threading.Lock) -> threading.Thread:
        return threading.Thread(target=work, args=(busy,), name="perpsolve-batch", daemon=True)

    locks = [threading.Lock() for _ in chunks[:count]]
    try:
        start_threads(lambda: [worker(busy) for busy in locks])
        for _ in chunks:
            i, outcome = _next_of(ended)
            yield i, _fields_of(chunks[i], outcome)
    finally:
        cancelled[0] = 1
        for busy in locks:  # no function of the user's is called after we return
            with busy:
                pass


def on_executor(
    executor: Executor, chunks: list[Job], solve: ChunkSolver
) -> Iterator[tuple[int, Fields]]:
    ended: SimpleQueue[Any] = SimpleQueue()
    futures = {}
    try:
        for i, chunk in enumerate(chunks):
            future = executor.submit(_solve_and_pack, solve, chunk)
            futures[future] = i
            future.add_done_callback(ended.put)
        for _ in chunks:
            future = _next_of(ended)
            i = futures.pop(future)
            try:
                outcome = _unpacked(future.result())
            except Exception as error:  # such as a lost worker
                outcome = error
            yield i, _fields_of(chunks[i], outcome)
    finally:
        for future in futures:
            future.cancel()


def _solve_and_pack(solve: ChunkSolver, chunk: Job) -> Fields | Parcel:
    try:
        fields = solve(chunk)
    except BaseException as error:
        return Parcel(error)
    return fields | {"errors": {k: Parcel(error) for k, error in fields["errors"].items()}}


def _unpacked(outcome: Fields | Parcel) -> Fields | BaseException:
    if isinstance(outcome, Parcel):
        return outcome.open()
    return outcome | {"errors": {k: parcel.open() for k, parcel in outcome["errors"].items()}}


def _next_of(queue: SimpleQueue[Any]) -> Any:
    """Wakes now and then, since a signal that reaches another thread does not end a wait."""
    while True:
        with suppress(Empty):
            return queue.get(timeout=_WAKE_SECONDS)


def _fields_of(chunk: Job, outcome: Fields | BaseException) -> Fields:
    if not isinstance(outcome, BaseException):
        return outcome
    if not isinstance(outcome, Exception):  # such as SystemExit from the user's function
        raise outcome
    fields = blank_fields(chunk)
    for k in range(len(chunk)):
        record_error(fields, k, outcome)
    return fields
