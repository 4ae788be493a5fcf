"""Cuts a batch into chunks, runs them on workers, and joins their results."""

import math
import sys
import time
from concurrent.futures import Executor
from contextlib import closing
from itertools import chain
from typing import Any

import numpy as np

from .._api._settings import checked_count
from .._binding import _machine
from .._result import Result, Status
from ._chunk import LISTS, NUMBERS, Fields, blank_fields, problem_of, settings_of, solve_chunk
from ._job import Job
from ._vectorized import largest_chunk, solve_vectorized
from ._workers import on_executor, on_threads

_CHUNKS_A_THREAD = 4  # evens out problems of unequal cost
_MANY_CHUNKS = 64  # for a progress bar, and for an executor whose size we cannot know


class _Bar:
    _WIDTH = 30

    def __init__(self, total: int) -> None:
        self.total, self.done, self.failed, self.began = total, 0, 0, time.perf_counter()

    def add(self, fields: Fields) -> None:
        self.done += len(fields["status"])
        self.failed += int(np.count_nonzero(fields["status"]))
        filled = "#" * (self._WIDTH * self.done // self.total)
        print(
            f"\r[{filled:<{self._WIDTH}}] {self.done}/{self.total}, {self.failed} not solved, "
            f"{time.perf_counter() - self.began:.1f} s",
            end="\n" if self.done == self.total else "",
            file=sys.stderr,
            flush=True,
        )


def _thread_count(job: Job, workers: Any) -> int:
    if workers is None:
        return _machine.threads() if job.free_of_python else 1
    return _machine.threads() if workers == -1 else checked_count(workers, "workers", 1)


def run(
    job: Job, workers: Any, chunk_size: int | None, progress: bool, vectorized: bool = False
) -> Result:
    settings = settings_of(job)
    if len(job):  # misuse raises here, before any work
        problem = problem_of(job, 0)
        if settings.x_scale is not None:
            settings.scale_for(problem)
    external = isinstance(workers, Executor)
    threads = 0 if external else _thread_count(job, workers)
    if chunk_size is None:
        parts = 1 if vectorized and threads == 1 else _CHUNKS_A_THREAD * threads
        parts = max(parts, _MANY_CHUNKS if external or progress else 1)
        chunk_size = math.ceil(len(job) / parts) or 1
    size = checked_count(chunk_size, "chunk_size", 1)
    size = min(size, largest_chunk(job)) if vectorized else size
    solve = solve_vectorized if vectorized else solve_chunk
    chunks = [job[first : first + size] for first in range(0, len(job), size)]

    outcomes: Any
    if external:
        outcomes = on_executor(workers, chunks, solve)
    elif threads == 1 and not job.free_of_python:
        outcomes = ((i, solve(chunk, 1 if workers == 1 else 0)) for i, chunk in enumerate(chunks))
    else:
        outcomes = on_threads(threads, chunks, solve)
    finished, bar = {}, _Bar(len(job))
    with closing(outcomes):
        for i, fields in outcomes:
            finished[i] = fields
            if progress:
                bar.add(fields)
    return _join(job, [finished[i] for i in range(len(chunks))] or [blank_fields(job)], size)


def _join(job: Job, parts: list[Fields], size: int) -> Result:
    errors = {
        i * size + k: error for i, part in enumerate(parts) for k, error in part["errors"].items()
    }
    if errors and len(errors) == len(job):
        raise errors[0]  # a mistake in the call or the function, not a hard problem
    result = Result({name: np.concatenate([part[name] for part in parts]) for name in NUMBERS})
    for name in ("x", "fun"):
        result[name] = result[name].reshape(len(job), *job.shape)
    for name in LISTS:
        result[name] = list(chain.from_iterable(part[name] for part in parts))
    # The value, since NumPy drops a Ctrl-C that comes while it inspects an enum.
    result.update(success=result["status"] == Status.SOLVED.value, errors=errors)
    return result
