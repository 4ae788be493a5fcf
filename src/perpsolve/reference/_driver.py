"""Chooses a method, runs it, and builds the result from its best point."""

import math
from collections.abc import Callable

import numpy as np

from .._api._messages import Remark, explain, solved
from .._api._settings import Settings
from .._binding._compiled import StopRequested
from .._binding._domain import note_failure
from .._binding._methods import METHODS, refuse_method
from .._binding._problem import Problem
from .._result import HISTORY, NO_ROWS, Result, Status
from . import _broyden, _broyden_kkt, _inexact_lm, _modulus, _pand
from ._run import Abort, Run, Stop

ITERATIONS: dict[str, Callable[[Run], None]] = {
    "broyden": _broyden.iterate,
    "broyden-kkt": _broyden_kkt.iterate,
    "inexact-lm": _inexact_lm.iterate,
    "modulus": _modulus.iterate,
    "pand-sr": _pand.iterate_spectral,
    "pand-br": _pand.iterate_broyden,
    "psane": _pand.iterate_spectral,
}
# Not inexact-lm, which evaluates F outside the bounds.
_LADDER = ("broyden-kkt", "broyden", "pand-sr", "modulus", "pand-br")


def _attempt(run: Run, name: str) -> None:
    method = METHODS[name]
    patience = method.published_patience if run.published else method.patience
    run.method = name
    run.be_patient(patience._replace(iterations=0) if run.settings.max_iter >= 0 else patience)
    ITERATIONS[name](run)


def _climb_ladder(run: Run) -> None:
    """`auto`: the papers' methods in turn, each from the start."""
    start = run.current
    names = [name for name in _LADDER if METHODS[name].classes & run.problem_class]
    for name in names:
        run.move(start)
        try:
            return _attempt(run, name)
        except Abort:
            raise
        except Stop:
            if name == names[-1]:
                raise


def _iterate(run: Run) -> None:
    run.move(run.evaluate(run.problem.x0.flatten()))
    run.record(0)
    if math.isnan(run.current.residual):
        raise Stop(Status.NOT_FINITE, "F is not finite at the start")
    if run.solves(run.current):
        return
    if run.method == "auto":
        _climb_ladder(run)
    else:
        _attempt(run, run.method)


def solve(problem: Problem, settings: Settings) -> Result:
    if settings.method != "auto" and settings.method not in ITERATIONS:
        raise ValueError(
            f"the reference has no method {settings.method!r}; "
            f"its methods are auto, {', '.join(ITERATIONS)}"
        )
    run = Run(problem, settings)
    refuse_method(settings.method, run.problem_class)
    if problem.least_squares:
        raise ValueError("the reference has no method for square=False")
    status, reason = Status.STALLED, "the method gave up"
    try:
        with np.errstate(all="ignore"):
            _iterate(run)
    except Stop as stop:
        status, reason = stop.status, stop.reason
    except StopRequested:
        status, reason = Status.STOPPED, "a callback asked to stop"
    if status in (Status.STALLED, Status.MAX_ITER, Status.MAX_NFEV):
        run.review(run.best, last=True)
    if status == Status.STALLED and run.judge and run.nfev == settings.max_nfev:
        status, reason = Status.MAX_NFEV, "the limit on evaluations of F was reached"
    best, success = run.best, run.met if run.judge else run.best.residual <= run.accuracy
    unresolved = run.judge.unresolved if run.judge and success else NO_ROWS
    result = Result(
        problem.present(best.x, best.f),
        residual=best.residual,
        success=success,
        status=Status.SOLVED if success else status,
        message=solved(Remark.HAS_UNRESOLVED if unresolved.size else 0),
        unresolved=unresolved,
        nit=run.nit,
        nfev=run.nfev,
        njev=run.njev,
        method=run.method,
        history=np.array(run.history or [(math.nan, math.nan, 0, run.nfev)], dtype=HISTORY),
    )
    if not success:
        worst = run.judge.worst if run.judge else -1
        worst = worst if worst >= 0 else int(np.argmax(np.abs(best.r)))
        result["message"] = explain(problem, settings, result, reason, worst)
    if run.watcher is not None:
        run.watcher.finish(result)
    if run.domain_error is not None and result.status not in (Status.SOLVED, Status.STOPPED):
        raise note_failure(run.domain_error, result)
    return result
