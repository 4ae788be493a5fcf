"""The words that explain how a solve ended."""

import math
from enum import IntFlag, auto
from functools import cache

import numpy as np

from .._binding._problem import Problem
from .._blocks import Translation
from .._result import Result, Status
from ._settings import Settings

SOLVED_MESSAGE = "Solved: the residual is within the tolerance."
_UNRESOLVED = (
    " Some rows are unresolved: they are within 1e-8, but too small beside the rest to be settled. "
    "result.unresolved lists them; if their small unknowns matter, give x_scale."
)


class Remark(IntFlag):
    """Mirrors the bits of `ps_result.remarks`."""

    FROM_RESTART = auto()
    FAR_FROM_START = auto()
    AT_ROUNDING = auto()
    LEAST_SQUARES_FIT = auto()
    AT_JUMP = auto()
    HAS_UNRESOLVED = auto()
    SEEMS_SINGULAR = auto()  # only a reason for the examiner to look


@cache
def solved(remarks: int) -> str:
    rounded = "Solved: the residual is as small as the rounding of its terms allows."
    return (rounded if remarks & Remark.AT_ROUNDING else SOLVED_MESSAGE) + caution(remarks)


def caution(remarks: int) -> str:
    """A further sentence on a solution that may not be the one that was meant."""
    traits = {
        Remark.FROM_RESTART: "came from a restart at a random point",
        Remark.FAR_FROM_START: "lies far from the start",
    }
    found = " and ".join(words for remark, words in traits.items() if remarks & remark)
    text = found and f" This solution {found}: check that it is the one you want."
    return text + (_UNRESOLVED if remarks & Remark.HAS_UNRESOLVED else "")


def explain(
    problem: Problem,
    settings: Settings,
    result: Result,
    reason: str,
    worst: int,
    name: str = "",
    remarks: int = 0,
) -> str:
    """The cause of a failure, the worst row (by `name`, if given) and what to try."""
    place = f" in {name or _row_name(problem, worst)}" if worst >= 0 else ""
    finding = _finding(settings, result.residual, place, worst)
    return f"Not solved: {reason}. {finding} {_advice(problem, settings, result, remarks)}"


def _finding(settings: Settings, residual: float, place: str, worst: int) -> str:
    tol = settings.tol
    if math.isnan(residual):
        return f"F is not finite{place}."
    if isinstance(tol, float):
        return f"The largest residual is {residual:.3g}{place}, above tol={tol:g}."
    if tol is None:
        measure = "in its own units"
    else:
        measure = "for its tol" if settings.ranks else f"for its tol={tol[worst]:g}"
    furthest = f"; the residual{place} is the worst {measure}" if place else ""
    return f"The largest residual is {residual:.3g}{furthest}."


def _row_name(problem: Problem, flat: int) -> str:
    if problem.name_of is not None:
        return problem.name_of(flat)
    if isinstance(problem.fun, Translation):
        return problem.fun.names.row(flat)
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


def _advice(problem: Problem, settings: Settings, result: Result, remarks: int) -> str:
    small = settings.tol is None and result.residual <= settings.own_units[0]
    if result.status == Status.MAX_NFEV and small:
        return "The test of success needs a few evaluations too: try a larger max_nfev, or a tol."
    if result.status == Status.MAX_NFEV and settings.ranks:
        return "Try a larger max_nfev, or a preconditioner."
    if result.status in _ADVICE:
        return _ADVICE[result.status]
    if remarks & Remark.AT_JUMP:
        return "x is at the jump. Try a continuous F: interpolate where it counts steps or rounds."
    if remarks & Remark.LEAST_SQUARES_FIT:
        return "If the equations should be consistent, try another start."
    if small:
        return "If x is good enough for you, give a tol; if unknowns are far from 1, give x_scale."
    if settings.tol is not None and result.residual < 1e-10 * result.history["residual"][0]:
        return "Rounding in F may be the limit: try a larger tol, or leave it out."
    remedies = ["another start", "rescaling the equations and unknowns"]
    if settings.method != "auto":
        remedies.insert(0, 'method="auto"')
    elif problem.fun is not None and problem.name_of is None:
        remedies.append("passing jac" if problem.jac is None else "check_jacobian")
    return f"Try {', '.join(remedies[:-1])} or {remedies[-1]}; the problem may have no solution."


def out_of_memory(problem: Problem, settings: Settings, method: str, size: float) -> MemoryError:
    frugal = "pand-sr" if problem.weights is None and not problem.primal else "newton-krylov"
    other = "more machines" if settings.ranks else "a sparse Jacobian"
    advice = (
        "Free some memory, or solve a smaller problem."
        if method in ("pand-sr", "psane", "modulus")
        else f"Try method={frugal!r}, which needs only a few vectors, or {other}."
    )
    return MemoryError(
        f"method {method!r} needs at least {size / 1e9:.3g} GB for {problem.x0.size} unknowns, "
        f"which is not available. {advice}"
    )
