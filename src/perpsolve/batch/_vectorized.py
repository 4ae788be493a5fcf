"""Solves a chunk whose function is vectorized: all together, and then the rest one at a time."""

import time
from dataclasses import replace

import numpy as np

from .._api._budget import Budget
from .._api._messages import explain
from .._api._settings import Settings
from .._binding import _lockstep
from .._binding._problem import EQUATIONS
from .._result import Result, Status
from ._chunk import Fields, blank_fields, problem_of, record_error, settings_of, solve_one
from ._job import Job
from ._rows import OneRow
from ._together import solve_together

# Smaller chunks stay in the cache, and larger ones share the cost of a call more widely.
_MOST_PROBLEMS, _MOST_BYTES = 2**13, 2**23
_REASONS = {
    Status.MAX_ITER: "the iteration limit was reached",
    Status.MAX_NFEV: "the limit on evaluations of F was reached",
    Status.TIME_LIMIT: "the time limit was reached",
}


def largest_chunk(job: Job) -> int:
    n = min(job.stacks["x0"].shape[1], _lockstep.MOST_UNKNOWNS)
    return min(_MOST_PROBLEMS, _MOST_BYTES // _lockstep.bytes_for(n))


def solve_vectorized(job: Job, threads: int = 1, cancelled: bytearray | None = None) -> Fields:
    """`cancelled[0]` is set to make it return early."""
    settings, cancelled, began = settings_of(job), cancelled or bytearray(1), time.monotonic()
    if _suits_lockstep(job, settings):
        fields, raised = solve_together(
            job, settings, threads, began + settings.time_limit, cancelled
        )
        settings = Budget(settings, began).left()
    else:
        fields, raised = blank_fields(job), {}
    alone = _Alone(job, settings, fields, cancelled)
    for k in np.flatnonzero(fields["status"]).tolist():
        if not cancelled[0]:
            alone.finish(k, raised.get(k))
    return fields


def _suits_lockstep(job: Job, settings: Settings) -> bool:
    return (
        settings.method in ("auto", "newton")
        and set(settings.options or ()) <= {"seed", "effort"}
        and 0 < job.stacks["x0"].shape[1] <= _lockstep.MOST_UNKNOWNS
    )


class _Alone:
    """Gives a problem to the ordinary solver, from its start, with what is left of its limits."""

    def __init__(self, job: Job, settings: Settings, fields: Fields, cancelled: bytearray) -> None:
        jac = job.keywords["jac"]
        self.functions = OneRow(job.fun, jac, job.columns)
        keywords = job.keywords | {"jac": self.functions.jac if callable(jac) else jac}
        self.job = replace(
            job, fun=self.functions.fun, keywords=keywords, columns=[range(len(job))]
        )
        self.settings, self.fields, self.cancelled = settings, fields, cancelled

    def finish(self, k: int, raised: Exception | None) -> None:
        fields, budget = self.fields, Budget(self.settings)
        counts = {name: int(fields[name][k]) for name in ("nit", "nfev", "njev")}
        budget.spend(**counts)
        reached = budget.reached() if counts["nfev"] else None
        if reached and raised is not None:
            record_error(fields, k, raised)
        elif reached:
            self._explain(k, reached, _REASONS[reached])
        else:
            self._solve(k, budget.left(), counts)

    def _solve(self, k: int, settings: Settings, counts: dict[str, int]) -> None:
        fields = self.fields
        best = {name: fields[name][k].copy() for name in ("x", "fun", "residual")}
        fields["nit"][k] = fields["njev"][k] = self.functions.calls = 0
        extras = solve_one(self.job, k, settings, fields, self.cancelled)
        fields["nfev"][k] = self.functions.calls
        for name, count in counts.items():
            fields[name][k] += count
        if fields["status"][k] != Status.SOLVED.value and best["residual"] < fields["residual"][k]:
            for name, value in best.items():
                fields[name][k] = value
            self._explain(k, Status(fields["status"][k]), extras["reason"], extras["remarks"])

    def _explain(self, k: int, status: Status, reason: str, remarks: int = 0) -> None:
        fields, problem = self.fields, problem_of(self.job, k)
        x, f, residual = (fields[name][k] for name in ("x", "fun", "residual"))
        rows = f if problem.kind == EQUATIONS else np.clip(f, x - problem.upper, x - problem.lower)
        sizes, tol = np.abs(rows), self.settings.tol
        if isinstance(tol, np.ndarray):
            with np.errstate(divide="ignore", over="ignore"):
                sizes = np.divide(sizes, tol, out=sizes, where=sizes > 0)
        summary = Result(status=status, residual=residual, history={"residual": [residual]})
        fields["status"][k] = status
        fields["message"][k] = explain(
            problem, self.settings, summary, reason, int(sizes.argmax()), remarks=remarks
        )
