"""The first attempt of the usual call, which needs no translation: real numbers and no options.

A tiny system is solved in less time than `System` and `Run` take to set up, so they are made only
if this fails.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, NoReturn

from .._api import _driver
from .._api._settings import Settings
from .._binding._arrays import finite_array, numeric_array
from .._binding._problem import EQUATIONS, Problem
from .._result import Result
from ._request import NEAREST, USUAL

SETTINGS = Settings(
    NEAREST["hybr"][0], None, -1, -1, math.inf, None, False, None,
    own_units=USUAL.own_units(None),
)  # fmt: skip


class Opening(NamedTuple):
    result: Result | None  # None if F returned `irregular`, which is not one real for each unknown
    extras: dict[str, Any]
    irregular: Any = None


class Irregular(BaseException):
    """Carries such a value out of the core."""


def _refuse(value: Any) -> NoReturn:
    raise Irregular(value)


def open_usually(fun: Callable[..., Any], x0: Any, args: Any) -> Opening | None:
    """None, without a call of `fun`, unless x0 holds real numbers."""
    start = numeric_array(x0, "x0")
    if start.dtype.kind not in "fiu" or not start.size:
        return None
    problem = Problem()
    problem.kind, problem.fun, problem.irregular = EQUATIONS, fun, _refuse
    problem.x0, problem.rows, problem.shape = finite_array(start, "x0"), start.size, (start.size,)
    problem.args = tuple(args) if isinstance(args, tuple) else (args,)
    extras: dict[str, Any] = {}
    try:
        return Opening(_driver.solve(problem, SETTINGS, None, extras), extras)
    except Irregular as escape:
        return Opening(None, extras, escape.args[0])
