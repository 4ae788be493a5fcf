"""A model as its file states it, for a diagnosis."""

from functools import partial
from typing import Any

import numpy as np

from .._api import _examiner
from .._api._settings import Settings
from .._binding._problem import EQUATIONS, Problem, nonlinear
from .._blocks import Names
from .._diagnosis import Report, Site, survey
from .._result import Result
from .._sensitivity import Limits
from ._pairing import NO_ROW
from ._statement import Statement
from ._task import Task


def survey_model(
    model: Statement, x: Any, tol: Any, lower: Any = None, upper: Any = None, x_scale: Any = None
) -> Report:
    task = Task(model, x, lower, upper)
    with np.errstate(all="ignore"):
        site = Site(_problem(task), task.start, Limits(), tol, x_scale)
        _state_conditions(task, site)
        return survey(site)


def examine_model(task: Task, settings: Settings, result: Result, deadline: float) -> None:
    prepare = partial(_state_conditions, task)
    _examiner.examine(_problem(task), settings, result, result.x, result.fun, deadline, prepare)


def _problem(task: Task) -> Problem:
    model = task.model
    rest = (), model.jac, model.jac_sparsity, False
    return nonlinear(EQUATIONS, model.fun, task.start, task.lower, task.upper, *rest)


def _state_conditions(task: Task, site: Site) -> None:
    """Only some rows are paired with bounds, and a variable may have no row."""
    model, n = task.model, task.start.size
    site.names = Names(model.row_names.__getitem__, model.names.__getitem__)
    site.present, site.is_exact = model._rows != NO_ROW, True
    paired = site.present[:n]
    site.floor[:n][paired] = task.condition_lower[paired]
    site.ceiling[:n][paired] = task.condition_upper[paired]
