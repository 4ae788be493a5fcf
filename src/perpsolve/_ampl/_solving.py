"""Solves a model from a .nl file: tries its forms in turn, within one set of limits."""

import math
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._api import _driver
from .._api._budget import Budget
from .._api._messages import Remark
from .._api._settings import Settings, checked_settings
from .._result import Result, Status
from .._types import Array
from ._forms import Form, forms
from ._sites import examine_model
from ._start import defined_start
from ._statement import Statement
from ._task import Task
from ._verdict import judge

# What a different relaxation may cure. Infeasibility is not: it carries over to the model.
WORTH_ANOTHER_TRY = (Status.STALLED, Status.NOT_FINITE)

# A row that a relaxation lets off may hold only as a consequence of the others, as that of a fixed
# numeraire does by Walras's law. If it misses tol by less than this factor, they are solved better.
NEAR_MISS = 1e4


def solve_model(model: Statement, x0: Any, lower: Any, upper: Any, **keywords: Any) -> Result:
    began = time.monotonic()
    task = Task(model, x0, lower, upper)
    settings = checked_settings(task.start.size, **keywords)
    settings.check_rows(model._rows.size)
    budget, results = Budget(settings, began), list[Result]()
    extras: dict[str, Any] = {}  # of the last try
    # A method has a limit of its own on iterations, which is no reason to end the solve.
    curable = WORTH_ANOTHER_TRY + ((Status.MAX_ITER,) if settings.max_iter < 0 else ())

    def attempt(form: Form, start: Array, aim: Settings) -> tuple[bool, bool]:
        """Solve within what is left of the limits.

        Says whether another try is worth while, and whether this one was a near miss.
        """
        if results and budget.reached():
            return False, False
        left = budget.left(
            tol=form.tolerance(aim.tol), own_units=aim.own_units, x_scale=form.scale(settings)
        )
        result = _driver.solve(form.problem(start), left, None, extras)
        was_solved, reached = result.success, result.residual
        if was_solved and form.omits_rows:
            task.start = result.x  # only the spare equations are left to meet
        judge(form, result, settings, extras["reason"], extras["remarks"])
        results.append(result)
        budget.add(result)
        is_near = was_solved and not form.is_the_model and _is_near(task, result, settings, reached)
        return result.status in curable, is_near

    for form in _forms_and_starts(task, settings.method, may_move=x0 is None):
        go_on, is_near = attempt(form, task.start, settings)
        if go_on and is_near:
            go_on, _ = attempt(form, results[-1].x, _tightened(settings))
        if not go_on:
            break

    best = min(
        results, key=lambda each: (not each.success, np.nan_to_num(each.residual, nan=math.inf))
    )
    best.update(history=budget.history, nit=budget.nit, nfev=budget.nfev, njev=budget.njev)
    if results[-1].status not in (best.status, *curable):
        best.status, best.message = results[-1].status, results[-1].message
        judge(form, best, settings, extras["reason"])
    if not best.success or extras["remarks"] & Remark.SEEMS_SINGULAR:
        examine_model(task, settings, best, began + settings.time_limit)
    return best


def _is_near(task: Task, result: Result, settings: Settings, reached: float) -> bool:
    violations = task.violations(result.x, result.fun)
    if settings.tol is not None:
        return bool((violations <= NEAR_MISS * settings.tol).all())
    scaled = violations[task.reduction.places] * task.reduction.weights
    return bool(scaled.max() <= NEAR_MISS * max(reached, settings.own_units[0]))


def _tightened(settings: Settings) -> Settings:
    if settings.tol is not None:
        return settings._replace(tol=settings.tol / NEAR_MISS)
    absolute, relative = settings.own_units
    return settings._replace(own_units=(absolute / NEAR_MISS, relative / NEAR_MISS))


def _forms_and_starts(task: Task, method: str, *, may_move: bool) -> Iterator[Form]:
    yield from forms(task, method)
    if may_move and (start := defined_start(task.model, task.lower, task.upper)) is not None:
        task.start = start
        yield from forms(task, method)
