"""The result of a solve, and the words that explain a failure."""

import math
from enum import IntEnum
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.optimize import OptimizeResult

from ._types import Array

if TYPE_CHECKING:
    from ._problem import Problem
    from ._settings import Settings

HISTORY = np.dtype([("residual", "f8"), ("merit", "f8"), ("step", "f8"), ("nfev", "i8")])
_LISTED = 4  # entries of a list that are printed
SOLVED_MESSAGE = "Solved: the residual is within the tolerance."


class Status(IntEnum):
    """Why a solve ended. Only `SOLVED` is success."""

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

    Attributes
    ----------
    x : ndarray
        The solution, or else the point with the smallest residual. It lies within its bounds.
    fun : ndarray
        F at `x`.
    residual : float
        The maximum norm of what `x` leaves unsatisfied of the problem as it was posed.
    success : bool
        True exactly when ``residual <= tol``.
    status : Status
    message : str
        On failure: the cause, the worst component and what to try.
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

    def _rows(self) -> list[tuple[str, str]]:
        leading = [key for key in ("message", "success", "status", "residual") if key in self]
        keys = leading + [key for key in self if key not in leading]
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


def _show(value: Any) -> str:
    if isinstance(value, Status):
        return value.name
    if isinstance(value, float):
        return f"{value:.3g}"
    if isinstance(value, list):
        rest = [f"... {len(value)} in all"] if len(value) > _LISTED else []
        return "[" + ",\n ".join([*map(_show, value[:_LISTED]), *rest]) + "]"
    if not isinstance(value, np.ndarray):
        return str(value)
    if value.dtype.names:
        return f"{len(value)} row(s) of {', '.join(value.dtype.names)}"
    return np.array2string(value, max_line_width=88, precision=6, threshold=12, edgeitems=3)


def explain(
    problem: "Problem",
    settings: "Settings",
    result: Result,
    reason: str,
    worst: int,
    name: str = "",
) -> str:
    """The cause of a failure, the worst row (by `name`, if given) and what to try."""
    place = f" in {name or _row_name(problem, worst)}" if worst >= 0 else ""
    if math.isnan(result.residual):
        finding = f"F is not finite{place}."
    else:
        finding = (
            f"The largest residual is {result.residual:.3g}{place}, above tol={settings.tol:g}."
        )
    return f"Not solved: {reason}. {finding} {_advice(problem, settings, result)}"


def _row_name(problem: "Problem", flat: int) -> str:
    if problem.name_of is not None:
        return problem.name_of(flat)
    if len(problem.shape) > 1 and problem.rows == problem.x0.size:
        return f"component {tuple(map(int, np.unravel_index(flat, problem.shape)))}"
    return f"component {flat}"


_ADVICE = {
    Status.MAX_ITER: "Try a larger max_iter, or go on from the returned x.",
    Status.MAX_NFEV: "Try a larger max_nfev, or pass jac or jac_sparsity to save evaluations.",
    Status.TIME_LIMIT: "Try a larger time_limit, or go on from the returned x.",
    Status.NOT_FINITE: "Try a start where F is defined, and bounds that keep x in its domain.",
    Status.INFEASIBLE: "There is no solution: check the signs and the bounds of the model.",
    Status.STOPPED: "To go on, try again from the returned x.",
}


def _advice(problem: "Problem", settings: "Settings", result: Result) -> str:
    if result.status in _ADVICE:
        return _ADVICE[result.status]
    if result.residual < 1e-10 * result.history["residual"][0]:
        return "Rounding in F may be the limit: try a larger tol, or rescale the equations."
    remedies = ["another start", "rescaling the equations and unknowns"]
    if settings.method != "auto":
        remedies.insert(0, 'method="auto"')
    elif problem.fun is not None and problem.name_of is None:
        remedies.append("passing jac" if problem.jac is None else "check_jacobian")
    return f"Try {', '.join(remedies[:-1])} or {remedies[-1]}; the problem may have no solution."


def out_of_memory(problem: "Problem", method: str, size: float) -> MemoryError:
    frugal = "pand-sr" if problem.weights is None and not problem.primal else "newton-krylov"
    advice = (
        "Free some memory, or solve a smaller problem."
        if method in ("pand-sr", "psane", "modulus")
        else f"Try method={frugal!r}, which needs only a few vectors, or a sparse Jacobian."
    )
    return MemoryError(
        f"method {method!r} needs at least {size / 1e9:.3g} GB for {problem.x0.size} unknowns, "
        f"which is not available. {advice}"
    )
