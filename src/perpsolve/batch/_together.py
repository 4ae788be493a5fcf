"""Serves the core's quick method with the values of a vectorized function."""

import time
from typing import Any

import numpy as np

from .._api._messages import SOLVED_MESSAGE, solved
from .._api._settings import Settings
from .._binding._arrays import precision_of
from .._binding._domain import real_where_defined
from .._binding._lockstep import (
    FINISHED,
    LEFT,
    WANTS_DIFFERENCE,
    WANTS_JACOBIAN,
    WANTS_VALUE,
    Lockstep,
)
from .._result import NO_ROWS, Status
from .._types import Array
from ._chunk import Fields
from ._job import Job
from ._rows import returned_jacobians, returned_rows, rows_of, split_pair


def solve_together(
    job: Job, settings: Settings, threads: int, deadline: float, cancelled: bytearray
) -> tuple[Fields, dict[int, Exception]]:
    """The fields, where an unsolved problem is `STOPPED` with no message yet; and what raised."""
    server = _Server(job, settings, threads, deadline, cancelled)
    server.serve(WANTS_VALUE)
    while not server.must_stop() and any(map(server.serve, server.stages)):
        pass

    fields, is_solved = server.core.report(), server.core.stages == FINISHED
    del server.core  # ends its threads, though a traceback may keep the server
    fields["status"] = np.where(is_solved, Status.SOLVED.value, Status.STOPPED.value)
    fields |= {"method": ["newton"] * len(job), "message": [SOLVED_MESSAGE] * len(job)}
    remarked = np.flatnonzero(fields["remarks"])
    for k, remarks in zip(remarked.tolist(), fields.pop("remarks")[remarked].tolist(), strict=True):
        fields["message"][k] = solved(remarks)
    return fields | {"unresolved": [NO_ROWS] * len(job), "errors": {}}, server.raised


class _Server:
    def __init__(
        self, job: Job, settings: Settings, threads: int, deadline: float, cancelled: bytearray
    ) -> None:
        self.job, self.max_nfev, self.domain_errors = job, settings.max_nfev, settings.domain_errors
        self.deadline, self.cancelled = deadline, cancelled
        self.jac: Any = job.keywords["jac"] or None
        self.core = Lockstep(job.kind, job.stacks, self.jac is not None, settings, threads)
        # Jacobians first, so that all problems take their next step together.
        self.stages = [WANTS_JACOBIAN] * callable(self.jac) + [WANTS_DIFFERENCE, WANTS_VALUE]
        self.raised: dict[int, Exception] = {}

    def must_stop(self) -> bool:
        return bool(self.cancelled[0]) or time.monotonic() >= self.deadline

    def serve(self, stage: int) -> bool:
        """False if no problem waits at the stage."""
        problems, points = self.core.waiting(stage)
        if len(problems) and not self._call(stage, problems, points):
            # Listed again, since the function may have changed the points before it raised.
            self._isolate(stage, *self.core.waiting(stage))
        return len(problems) > 0

    def _call(self, stage: int, problems: Any, points: Array) -> bool:
        """False if it raised, and it is not yet known for which problem."""
        job, core, count = self.job, self.core, len(problems)
        function = self.jac if stage == WANTS_JACOBIAN else job.fun
        arguments = points.reshape(count, *job.shape), *rows_of(job.columns, problems)
        core.count_call(stage, problems)
        try:
            value = function(*arguments)
        except Exception as error:
            if count == 1:
                core.stages[problems], self.raised[int(problems[0])] = LEFT, error
            return count == 1
        if stage != WANTS_JACOBIAN:
            f, value = split_pair(value) if self.jac is True else (value, None)
            if core.nfev[problems[0]] > 1:
                f = real_where_defined(f, self.domain_errors)
            core.set_precision(precision_of(f))
            core.answer(stage, problems, returned_rows(f, count, job.shape, "fun"))
            if self.jac is not True:
                return True
            core.njev[problems] += core.stages[problems] == WANTS_JACOBIAN
        core.answer(WANTS_JACOBIAN, problems, returned_jacobians(value, count, points.shape[1]))
        return True

    def _isolate(self, stage: int, problems: Any, points: Array) -> None:
        """After a call for them all has raised: halves them, down to those that are to blame."""
        for half in np.array_split(np.arange(len(problems)), 2):
            if stage != WANTS_JACOBIAN and self.max_nfev >= 0:
                spent = self.core.nfev[problems[half]] >= self.max_nfev
                self.core.stages[problems[half[spent]]], half = LEFT, half[~spent]
            if len(half) and not (
                self.must_stop() or self._call(stage, problems[half], points[half])
            ):
                self._isolate(stage, problems[half], points[half])
