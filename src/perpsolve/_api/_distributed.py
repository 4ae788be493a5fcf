"""One problem on the ranks of a communicator: all agree on the call, solve, and end alike.

csrc/runtime/ranks.h has the rules of the solve itself.
"""

from bisect import bisect_right
from collections.abc import Callable, Mapping
from contextlib import closing
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from .._binding._compiled import Compiled
from .._binding._domain import note_failure
from .._binding._problem import Model, Problem, nonlinear
from .._result import Result, Status
from . import _driver
from ._communicator import Communicator, Place
from ._interrupts import HeldInterrupt
from ._settings import KEYWORDS, Settings, checked_flag, checked_settings

METHODS = ("auto", "broyden", "pand-sr", "pand-br", "psane", "modulus", "anderson", "newton-krylov")

_NO_MATRIX = "no rank holds the Jacobian; pass options={'preconditioner': ...} instead"
_REFUSED = {
    "jac": _NO_MATRIX,
    "jac_sparsity": _NO_MATRIX,
    "project": "a projection needs all of x; bounds are allowed",
    "workspace": "it keeps a Jacobian's factors, which no rank holds",
}


class _Call(NamedTuple):
    """What each rank tells the others of its call."""

    place: Place
    alike: dict[str, Any]  # must be the same on all
    max_iter: int
    max_nfev: int
    in_python: bool
    verbose: bool
    has_callback: bool


def solve_on_ranks(kind: int, comm: Any, arguments: Mapping[str, Any]) -> Result:
    with HeldInterrupt() as interrupt, closing(Communicator(comm)) as ranks:
        try:
            problem, settings = _checked(kind, arguments)
            call, error = _describe(ranks, problem, settings), None
        except BaseException as raised:
            call, error = None, raised
        calls = ranks.gather(call, error)
        settings = _agreed(settings, calls, ranks.rank)
        places = [call.place for call in calls]
        problem.name_of = _namer(places)
        in_python = all(call.in_python for call in calls)
        observed = any(call.verbose or call.has_callback for call in calls)
        settings = settings._replace(ranks=ranks.ranks(places, in_python, observed))
        return _solve(ranks, problem, settings, interrupt)


def _checked(kind: int, arguments: Mapping[str, Any]) -> tuple[Problem, Settings]:
    for name, reason in _REFUSED.items():
        if arguments.get(name) is not None and arguments[name] is not False:
            raise ValueError(f"{name} cannot be used with comm: {reason}")
    if not checked_flag(arguments.get("square", True), "square"):
        raise ValueError("square=False cannot be used with comm: least squares need the Jacobian")
    if checked_flag(arguments["sensitivity"], "sensitivity"):
        raise ValueError("sensitivity cannot be used with comm: it needs the Jacobian")
    if isinstance(arguments["fun"], Model):
        raise TypeError("a model cannot be used with comm: it cannot be cut into slices")
    fun, x0, lower, upper, args = (arguments[k] for k in ("fun", "x0", "lower", "upper", "args"))
    problem = nonlinear(kind, fun, x0, lower, upper, args, None, None)
    settings = checked_settings(problem.x0.size, *(arguments[name] for name in KEYWORDS))
    settings.check_rows(problem.rows)
    if settings.x_scale is not None:
        settings.scale_for(problem)
    if settings.method not in METHODS:
        raise ValueError(
            f"method {settings.method!r} cannot be used with comm: it needs a matrix, which no "
            f"rank holds. The methods that can are {', '.join(METHODS)}"
        )
    options = settings.options or {}
    if "linear_solver" in options:
        raise ValueError(f"option 'linear_solver' cannot be used with comm: {_NO_MATRIX}")
    if "B0" in options and np.ndim(arguments["options"]["B0"]) == 2:
        raise ValueError("with comm, option 'B0' must be a number or a slice of a diagonal")
    return problem, settings


def _describe(ranks: Communicator, problem: Problem, settings: Settings) -> _Call:
    def summary(value: Any) -> Any:
        return "a function" if callable(value) else "an array" if np.ndim(value) else value

    alike = {
        "the kind of problem": problem.kind,
        "method": settings.method,
        "tol": summary(settings.tol),
        "x_scale": "given" if settings.x_scale is not None else None,
        "options": {name: summary(value) for name, value in (settings.options or {}).items()},
    }
    return _Call(
        ranks.place(problem.x0.size),
        alike,
        settings.max_iter,
        settings.max_nfev,
        not isinstance(problem.fun, Compiled),
        bool(settings.verbose),
        settings.callback is not None,
    )


def _agreed(settings: Settings, calls: list[_Call], own_rank: int) -> Settings:
    """The tightest limits hold for all. Raises where the calls differ otherwise."""
    for rank, call in enumerate(calls):
        for name, value in call.alike.items():
            if value != (first := calls[0].alike[name]):
                raise ValueError(
                    f"{name} must be the same on every rank, but is {first!r} on rank 0 "
                    f"and {value!r} on rank {rank}"
                )
    return settings._replace(
        max_iter=min((call.max_iter for call in calls if call.max_iter >= 0), default=-1),
        max_nfev=min((call.max_nfev for call in calls if call.max_nfev >= 0), default=-1),
        verbose=own_rank == 0 and any(call.verbose for call in calls),
    )


def _namer(places: list[Place]) -> Callable[[int], str]:
    ends = list(accumulate(place.n for place in places))
    return lambda index: f"component {index} (on rank {bisect_right(ends, index)})"


def _solve(
    ranks: Communicator, problem: Problem, settings: Settings, interrupt: HeldInterrupt
) -> Result:
    extras: dict[str, Any] = {}
    try:
        result, error = _driver.solve(problem, settings, interrupt.flag, extras), None
    except BaseException as raised:
        error = raised
    ranks.gather(None, interrupt.take() or error)
    if result.status not in (Status.SOLVED, Status.STOPPED):
        try:
            ranks.gather(None, extras["domain_error"])
        except Exception as raised:
            note_failure(raised, result)
            raise
    return result
