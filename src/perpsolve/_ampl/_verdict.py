"""Replaces the verdict on a reduced or relaxed problem by the verdict on the model."""

import numpy as np

from .._api._messages import Remark, explain, solved
from .._api._settings import Settings
from .._binding._core import Judge
from .._result import Result, Status
from ._forms import Form, exact_form
from ._support import listed
from ._task import Task

NEAR_BOUND = 1e-8


def judge(form: Form, result: Result, settings: Settings, reason: str, remarks: int = 0) -> None:
    """`result` comes with the solver's verdict on `form`, and its `reason` and `remarks`."""
    task, tol, worst = form.task, settings.tol, -1
    if tol is None and not (result.success and form.is_the_model):
        worst = _review(task, result, settings)
    else:
        result.unresolved = form.rows_of_model(result.unresolved)
    violations = task.violations(result.x, result.fun)
    result.residual = float(violations.max())
    if tol is not None:
        result.success = bool((violations <= tol).all())
    if worst < 0:
        worst = int((violations - tol if isinstance(tol, np.ndarray) else violations).argmax())

    if result.success:
        remarks = remarks & ~Remark.HAS_UNRESOLVED if result.status == Status.SOLVED else 0
        remarks |= Remark.HAS_UNRESOLVED if result.unresolved.size else 0
        result.status, result.message = Status.SOLVED, solved(remarks) + _freedom(task)
        return
    if result.status == Status.SOLVED:
        result.status, message = Status.STALLED, _explain_gap(task, result, worst)
    else:
        problem = form.problem(result.x)
        message = explain(problem, settings, result, reason, worst, task.name_of(worst), remarks)
    result.message = message + _excess(task)


def _review(task: Task, result: Result, settings: Settings) -> int:
    """Put a success to the test on the whole model. The worst component, or -1."""
    form, reduction = exact_form(task), task.reduction
    problem = form.problem(task.first_start)
    x = form.padded(reduction.reduce(result.x))
    system = reduction.system(form.components)
    f = system.values(x[: reduction.size])
    if not (np.isfinite(f).all() and np.isfinite(result.fun).all()):
        result.success = False
        return -1
    f_start = system.values(reduction.reduce(task.first_start))
    core = Judge(problem, settings._replace(x_scale=form.scale(settings)), f_start)
    passed = core.review(x, f, last=True)
    result.unresolved = form.rows_of_model(core.unresolved)
    if passed is None:
        result.success = False
        return int(reduction.places[core.worst]) if core.worst >= 0 else -1
    if result.success:  # the core may have put unknowns exactly at 0
        point = passed[0][: reduction.size]
        result.success = np.array_equal(point, point.clip(*task.box))
        result.update(task.present(*passed))
    return -1


def _freedom(task: Task) -> str:
    if not task.rowless.any():
        return ""
    return (
        f" The model has {task.rowless.sum()} more variable(s) than rows, so it may have many "
        f"solutions: no row is left for {listed(task.model.names, task.rowless)}."
    )


def _excess(task: Task) -> str:
    spare = np.arange(task.model._rows.size) >= task.start.size
    if not spare.any():
        return ""
    return (
        f" The model has {spare.sum()} more row(s) than variables to meet them, so they must agree "
        f"with each other: no variable is left for {listed(task.model.row_names, spare)}."
    )


def _explain_gap(task: Task, result: Result, worst: int) -> str:
    """The solver has solved its form of the model, and yet the model is not solved."""
    finding = f"The largest residual is {result.residual:.3g} in {task.name_of(worst)}."
    held = (result.x - NEAR_BOUND <= task.lower) & (task.lower != task.condition_lower)
    held |= (result.x + NEAR_BOUND >= task.upper) & (task.upper != task.condition_upper)
    if worst >= held.size:
        return f"Not solved: the other rows hold, but not a spare one. {finding} Try another start."
    if not held.any():
        return (
            f"Not solved: rounding in the model's auxiliary equations is the limit. {finding} "
            "Try a larger tol, or rescale the equations."
        )
    name = task.model.names[worst if held[worst] else held.argmax()]
    return (
        f"Not solved: {name} is held at a bound that is in no complementarity condition. "
        f"{finding} Try another start, or make that bound part of a condition."
    )
