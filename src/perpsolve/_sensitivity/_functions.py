"""F as a function of x alone or of args[0] alone, for differences."""

from typing import Any

import numpy as np

from .._binding._arrays import finite_array, returned_vector
from .._binding._problem import Problem
from .._differences import DOUBLE
from .._types import Array
from ._limits import Limits


def checked_parameter(args: tuple[Any, ...]) -> Array:
    if not args:
        raise ValueError(
            "sensitivity=True gives the derivative by args[0], but there are no args: "
            "write fun(x, p), and pass args=(p,)"
        )
    try:
        return finite_array(args[0], "args[0]")
    except (TypeError, ValueError) as error:
        raise type(error)(f"sensitivity=True gives the derivative by args[0]; {error}") from None


def _like(original: Any, values: Array) -> Any:
    """`values` in the kind of container that the user passed."""
    if isinstance(original, np.matrix):
        return np.asmatrix(values)
    if isinstance(original, list | tuple):
        entries = [_like(entry, value) for entry, value in zip(original, values, strict=True)]
        return getattr(original, "_make", type(original))(entries)
    if isinstance(original, np.generic):
        return np.float64(values)
    return float(values) if isinstance(original, int | float) else values


class Evaluator:
    """Calls the user's function, on arrays of its own, and counts the calls."""

    limits: Limits | None = None  # as in released pickles

    def __init__(self, problem: Problem, limits: Limits) -> None:
        self.fun, self.paired, self.project = problem.fun, problem.jac is True, problem.project
        self.shape, self.rows, self.limits = problem.shape, problem.rows, limits
        self.x = np.empty(0)  # where `of_parameter` holds it
        self.parameter = checked_parameter(problem.args).copy()
        self.original, *self.others = problem.args
        # Any ValueError counts, since the user never offered these other values of the parameter.
        self.domain_errors: tuple[type[Exception], ...] = (ArithmeticError, ValueError)
        self.domain_errors += problem.domain_errors or ()
        self.precision = DOUBLE

    def __call__(self, x: Array, parameter: Array) -> tuple[Array, Any]:
        """F, and under `jac=True` the Jacobian."""
        if self.limits is not None:
            self.limits.count_call()
        argument = _like(self.original, parameter.reshape(self.parameter.shape).copy())
        value = self.fun(x.reshape(self.shape).copy(), argument, *self.others)
        value, jacobian = value if self.paired else (value, None)
        value = value if isinstance(value, np.ndarray) else np.asarray(value)
        if value.dtype.kind == "f":
            self.precision = max(self.precision, float(np.finfo(value.dtype).eps))
        return returned_vector(value, self.rows, x.size, "fun").flatten(), jacobian

    def _within_domain(self, x: Array, parameter: Array) -> Array:
        try:
            with np.errstate(all="ignore"):
                return self(x, parameter)[0]
        except self.domain_errors:
            return np.full(self.rows, np.nan)

    def of_parameter(self, parameter: Array) -> Array:
        return self._within_domain(self.x, parameter)

    def of_x(self, x: Array) -> Array:
        if self.project is not None:
            projected = np.ravel(self.project(x.copy()))
            if np.abs(projected - x).max() > 4 * DOUBLE * np.abs(x).max():
                return np.full(self.rows, np.nan)
        return self._within_domain(x, self.parameter)

    def keep_arguments(self) -> None:
        """For calls after the solve has returned, when the user may have changed them."""
        self.limits, self.original = None, _like(self.original, self.parameter)
        self.others = [a.copy() if isinstance(a, np.ndarray) else a for a in self.others]
