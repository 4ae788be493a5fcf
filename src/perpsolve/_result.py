"""The result of a solve."""

from enum import IntEnum
from html import escape
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from ._types import Array

HISTORY = np.dtype([("residual", "f8"), ("merit", "f8"), ("step", "f8"), ("nfev", "i8")])
NO_ROWS = np.empty(0, np.intp)
NO_ROWS.flags.writeable = False  # all results share it
_LISTED = 4  # entries of a list that are printed


class Status(IntEnum):
    """Why a solve ended. Only `SOLVED` is success.

    Attributes
    ----------
    SOLVED
        The returned x solves the problem.
    MAX_ITER
        `max_iter`, or the method's own limit on iterations, was reached.
    MAX_NFEV
        `max_nfev` was reached.
    TIME_LIMIT
        `time_limit` was reached.
    STALLED
        No further progress was made. The problem may still have a solution.
    NOT_FINITE
        F was NaN or infinite, and no shorter step helped.
    INFEASIBLE
        A linear problem has no solution, and the proof of that was checked.
    STOPPED
        The callback raised `StopIteration`, or a compiled function returned a negative number.
    """

    SOLVED = 0
    MAX_ITER = 1
    MAX_NFEV = 2
    TIME_LIMIT = 3
    STALLED = 4
    NOT_FINITE = 5
    INFEASIBLE = 6
    STOPPED = 7


Status.__module__ = "perpsolve"  # pickles name the public place


class Result(OptimizeResult):
    """The outcome of a solve; fields read as attributes or as keys.

    It is a `scipy.optimize.OptimizeResult`, with the same fields for every method.

    Attributes
    ----------
    x : ndarray or dict
        The solution, or else the best point found. It lies within its bounds.
    fun : ndarray or dict
        F at `x`.
    residual : float
        The maximum norm of what `x` leaves unsatisfied of the problem as it was posed.
    success : bool
        Whether `x` solves the problem in its own units; with `tol`, whether ``residual <= tol``.
    status : Status
        Why the solve ended.
    message : str
        On failure: the cause, the worst component and what to try.
    unresolved : ndarray of int
        After a success, the flat indices of the rows that are within 1e-8, but too small beside
        the rest to be settled; usually empty. Small unknowns in them may have no correct digit.
    nit, nfev, njev : int
        Iterations, calls of F and calls of the Jacobian.
    method : str
        The method that finished.
    history : ndarray
        A row for the start and one for each iteration, with the fields ``residual``, ``merit``
        (the 2-norm of the system that the method works on), ``step`` (the length that the line
        search took) and ``nfev``.
    s, y : ndarray
        For a weighted LCP only.
    multipliers : list of ndarray
        For a variational inequality only: an array for each constraint.
    sensitivity : LinearOperator or None
        With ``sensitivity=True`` only: the derivative of `x` by the parameters.
    """

    __module__ = "perpsolve"

    x: Array
    fun: Array
    residual: float
    success: bool
    status: Status
    message: str
    nit: int
    nfev: int
    njev: int
    method: str
    history: Any
    unresolved: Any

    def _rows(self) -> list[tuple[str, str]]:
        leading = [key for key in ("message", "success", "status", "residual") if key in self]
        keys = leading + [key for key in self if key not in leading]
        if "unresolved" in self and not any(map(np.size, self["unresolved"])):
            keys.remove("unresolved")
        return [(key, _show(self[key])) for key in keys]

    def __repr__(self) -> str:
        width = max(map(len, self), default=0)
        indent = "\n" + " " * (width + 2)
        lines = (f"{key:>{width}}: " + text.replace("\n", indent) for key, text in self._rows())
        return "\n".join(lines) or "Result()"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))

    def _repr_html_(self) -> str:
        cell = '<td style="text-align:left;white-space:pre-wrap;font-family:monospace">'
        rows = (f"<tr><th>{key}</th>{cell}{escape(text)}</td></tr>" for key, text in self._rows())
        return f"<table>{''.join(rows)}</table>"


def _field(name: str) -> property:
    def read(result: Result) -> Any:
        try:
            return result[name]
        except KeyError:
            raise AttributeError(name) from None

    return property(read)


# OptimizeResult finds a field only after a failed lookup, which costs a sixth of a tiny solve.
for _name in Result.__annotations__:
    setattr(Result, _name, _field(_name))


def _show(value: Any) -> str:
    if isinstance(value, Status):
        return value.name
    if isinstance(value, float):
        return f"{value:.3g}"
    if isinstance(value, list):
        rest = [f"... {len(value)} in all"] if len(value) > _LISTED else []
        return "[" + ",\n ".join([*map(_show, value[:_LISTED]), *rest]) + "]"
    if isinstance(value, dict):
        blocks = (f"{key!r}: {_show(block)}".replace("\n", "\n  ") for key, block in value.items())
        return "{" + ",\n ".join(blocks) + "}"
    if not isinstance(value, np.ndarray):
        return str(value)
    if value.dtype.names:
        return f"{len(value)} row(s) of {', '.join(value.dtype.names)}"
    return np.array2string(value, max_line_width=88, precision=6, threshold=12, edgeitems=3)
