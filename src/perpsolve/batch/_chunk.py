"""Solves one chunk of a batch, wherever it has been sent."""

from typing import Any

import numpy as np

from .._api import _driver
from .._api._messages import SOLVED_MESSAGE, explain, solved
from .._api._settings import KEYWORDS, Settings, checked_settings
from .._binding import _batch
from .._binding._compiled import Compiled, as_function
from .._binding._domain import note_failure
from .._binding._problem import Problem, linear, nonlinear
from .._result import NO_ROWS, Result, Status
from ._exceptions import describe
from ._job import Job

NUMBERS = ("x", "fun", "residual", "status", "nit", "nfev", "njev")
LISTS = ("method", "message", "unresolved")
Fields = dict[str, Any]

# Above this a problem may need SciPy's sparse factorisations, which the native loop lacks.
_LARGEST_NATIVE = 256


def settings_of(job: Job) -> Settings:
    n = job.stacks["x0"].shape[1]
    keywords: Any = {"verbose": False, **job.keywords}
    settings = checked_settings(n, *(keywords.get(key) for key in KEYWORDS))
    settings.check_rows(n)
    return settings


def _functions(job: Job) -> tuple[Any, Any]:
    fun, jac = job.fun, job.keywords.get("jac")
    return (
        None if fun is None else as_function(fun, "fun"),
        jac if jac is None or isinstance(jac, bool) else as_function(jac, "jac"),
    )


def problem_of(job: Job, k: int) -> Problem:
    row = {name: stack[k] for name, stack in job.stacks.items()}
    x0 = row["x0"].reshape(job.shape)
    lower, upper = (
        row[name][0] if row[name].size == 1 else row[name] for name in ("lower", "upper")
    )
    if job.fun is None:
        matrix = row["M"].reshape(x0.size, x0.size) if "M" in row else job.columns[0][k]
        return linear(matrix, row["q"], lower, upper, x0)
    fun, jac = _functions(job)
    if "data" in row:
        fun = fun.with_data(row["data"].ctypes.data)
        jac = jac.with_data(fun.data) if type(jac) is Compiled else jac
    args = tuple(column[k] for column in job.columns)
    return nonlinear(job.kind, fun, x0, lower, upper, args, jac, job.keywords["jac_sparsity"])


def blank_fields(job: Job) -> Fields:
    count, stacks = len(job), job.stacks
    return {
        "x": np.clip(stacks["x0"], stacks["lower"], stacks["upper"]),
        "fun": np.full(stacks["x0"].shape, np.nan),
        "residual": np.full(count, np.nan),
        "status": np.full(count, Status.STOPPED.value),
        **{name: np.zeros(count, np.int64) for name in ("nit", "nfev", "njev")},
        **{name: [""] * count for name in ("method", "message")},
        "unresolved": [NO_ROWS] * count,
        "errors": {},
    }


def record_error(fields: Fields, k: int, error: BaseException) -> None:
    fields["errors"][k] = error
    fields["message"][k] = f"Not solved: {describe(error)}"


def solve_chunk(job: Job, threads: int = 1, cancelled: bytearray | None = None) -> Fields:
    """`cancelled[0]` is set to make it return early."""
    settings, (fun, jac) = settings_of(job), _functions(job)
    cancelled = cancelled or bytearray(1)
    compiled = type(fun) is Compiled and (jac is None or type(jac) is Compiled)
    simple = not settings.options and job.keywords.get("jac_sparsity") is None
    small = job.stacks["x0"].shape[1] <= _LARGEST_NATIVE
    if simple and ("M" in job.stacks or (compiled and small)):
        return _solve_natively(job, settings, threads, cancelled)
    fields = blank_fields(job)
    for k in range(len(job)):
        if not cancelled[0]:
            solve_one(job, k, settings, fields, cancelled)
    return fields


def solve_one(
    job: Job, k: int, settings: Settings, fields: Fields, cancelled: bytearray
) -> dict[str, Any]:
    """Fills in the fields of one problem, and returns the driver's `extras`."""
    extras: dict[str, Any] = {}
    try:
        result = _driver.solve(problem_of(job, k), settings, cancelled, extras)
        failed = result.status not in (Status.SOLVED, Status.STOPPED)
        if failed and extras["domain_error"] is not None:
            raise note_failure(extras["domain_error"], result)
    except Exception as error:
        record_error(fields, k, error)
        return extras
    result["x"], result["fun"] = result.x.ravel(), result.fun.ravel()
    for name in NUMBERS + LISTS:
        fields[name][k] = result[name]
    return extras


def _solve_natively(job: Job, settings: Settings, threads: int, cancelled: bytearray) -> Fields:
    # Pickling may have reordered a stack.
    stacks = {
        name: stack if stack.strides[1] == 8 else np.ascontiguousarray(stack)
        for name, stack in job.stacks.items()
    }
    scale = None if settings.x_scale is None else settings.scale_for(problem_of(job, 0))
    fields = _batch.solve_stack(
        job.kind, stacks, *_functions(job), settings, scale, threads, cancelled
    )
    marks, count = fields["unresolved"], len(job)
    fields |= {"message": [SOLVED_MESSAGE] * count, "unresolved": [NO_ROWS] * count, "errors": {}}
    for k in np.flatnonzero(fields["remarks"]).tolist():
        fields["message"][k] = solved(int(fields["remarks"][k]))
        fields["unresolved"][k] = np.flatnonzero(marks[k])
    for k in np.flatnonzero(fields["status"]).tolist():
        if fields["status"][k] < 0:  # the single solve raises, with the full explanation
            blank = blank_fields(job[k : k + 1])
            for name in NUMBERS:
                fields[name][k] = blank[name][0]
            solve_one(job, k, settings, fields, cancelled)
            continue
        summary = Result(
            status=Status(fields["status"][k]),
            residual=fields["residual"][k],
            history={"residual": fields["first_residual"][k:]},
        )
        fields["message"][k] = explain(
            problem_of(job, k),
            settings,
            summary,
            fields["reason"][k],
            fields["worst"][k],
            remarks=int(fields["remarks"][k]),
        )
    return fields
