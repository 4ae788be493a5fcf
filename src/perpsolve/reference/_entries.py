"""The reference's entry points, made from those of the compiled package."""

import inspect
from functools import partial, wraps
from typing import Any

from .. import _api, _vi
from .._api._settings import KEYWORDS, check_before_sizing, checked_flag, checked_settings
from .._api._weighted import weighted
from .._binding._methods import ProblemClass
from .._binding._problem import COMPLEMENTARITY, INEQUALITIES, equations, linear, nonlinear
from .._result import Result
from .._types import Function
from . import _driver


def _twin(
    compiled: Function, describe: Function, sized_by_a_call: ProblemClass | None = None
) -> Function:
    """An entry point with the signature and the checks of a compiled one."""
    signature = inspect.signature(compiled)

    @wraps(compiled, assigned=("__name__", "__qualname__"))
    def entry(*args: Any, **keywords: Any) -> Result:
        bound = signature.bind(*args, **keywords)
        bound.apply_defaults()
        shared = [bound.arguments.pop(name, None) for name in KEYWORDS]
        if bound.arguments.pop("sensitivity", False):
            raise ValueError("the reference has no sensitivity; use the compiled entry point")
        if bound.arguments.pop("comm", None) is not None:
            raise ValueError("the reference has no comm; use the compiled entry point")
        if sized_by_a_call or not checked_flag(bound.arguments.get("square", True), "square"):
            check_before_sizing(sized_by_a_call, bound.arguments["x0"], *shared)
        problem = describe(**bound.arguments)
        return _driver.solve(problem, checked_settings(problem.x0.size, *shared))

    entry.__doc__ = f"`perpsolve.{compiled.__name__}` in plain NumPy."
    entry.__module__ = "perpsolve.reference"
    return entry


solve = _twin(_api.solve, equations)
solve_ncp = _twin(_api.solve_ncp, partial(nonlinear, COMPLEMENTARITY, lower=0.0, upper=None))
solve_mcp = _twin(_api.solve_mcp, partial(nonlinear, COMPLEMENTARITY))
solve_lcp = _twin(_api.solve_lcp, linear)
solve_vi = _twin(_vi.solve_vi, _vi.variational, ProblemClass.VI)
solve_wlcp = _twin(_api.solve_wlcp, weighted)
solve_inequalities = _twin(
    _api.solve_inequalities,
    partial(nonlinear, INEQUALITIES, lower=None, upper=None),
    ProblemClass.INEQUALITIES,
)
