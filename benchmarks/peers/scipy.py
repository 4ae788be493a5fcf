"""SciPy's root finders. They see a complementarity problem as its natural residual."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import root

from .interface import Problem, Solve, Solver


def as_equations(problem: Problem) -> Callable[[np.ndarray], np.ndarray]:
    value = problem.fun or problem.value
    if not problem.bounded:
        return value
    if problem.nonnegative:
        return lambda x: np.minimum(x, value(x))
    return lambda x: np.clip(value(x), x - problem.upper, x - problem.lower)


def maximum_norm(f: np.ndarray) -> float:
    return max(f.max(), -f.min())  # without the temporary array of abs


def prepare(problem: Problem, method: str, **options: Any) -> Solve:
    fun = as_equations(problem)
    if method == "df-sane":
        options |= {"ftol": 0, "fatol": problem.tol, "fnorm": maximum_norm}
    return lambda: root(fun, problem.x0, method=method, options=options).x


def df_sane(**options: Any) -> Solver:
    return Solver(
        "SciPy df-sane", "scipy", prepare, {"method": "df-sane", "maxfev": 5000} | options
    )


def hybr(**options: Any) -> Solver:
    return Solver("SciPy hybr", "scipy", prepare, {"method": "hybr"} | options)
