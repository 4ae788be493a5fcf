"""`sensitivity=True`: the derivative of x by args[0], or for an LCP by q."""

from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from .._binding._arrays import as_matrix
from .._binding._compiled import Compiled
from .._binding._problem import COMPLEMENTARITY, Problem
from .._differences import DOUBLE, Derivative, Effort, Neighbourhood, derivative
from .._result import Result
from .._sparse import identity
from .._types import Array, Bound
from ._accuracy import contradicted_rows, correction_matters, propagated_errors
from ._differences import Deferred, allowed_error, as_kept_matrix
from ._functions import Evaluator, checked_parameter
from ._limits import LimitReached, Limits
from ._linearisation import Linearisation, Solution, row_sizes, warn
from ._operator import Operator

_MOST_CORRECTIONS = 2
_MARGIN = 16  # more work is done unless an error is this far below the allowed one


class Sensitivity(Operator):
    """The derivative of the flattened x by the flattened parameter."""

    def __init__(self, linearisation: Linearisation, by_parameter: Any) -> None:
        super().__init__(float, (linearisation.held.size, by_parameter.shape[1]))
        self._linearisation, self._by_parameter = linearisation, by_parameter

    def _real(self, vectors: Any) -> Array:
        for matrix in (self._linearisation.jacobian, self._by_parameter):
            if isinstance(matrix, Deferred):
                matrix.require_unchanged()
        if np.iscomplexobj(vectors):
            raise TypeError("a sensitivity multiplies real vectors, not complex ones")
        if vectors.ndim > 2:  # which SciPy lets through since 1.18
            raise ValueError("a sensitivity multiplies a vector or a matrix, not a stack of them")
        return np.asarray(vectors.toarray() if sparse.issparse(vectors) else vectors, float)

    def _matmat(self, vectors: Any) -> Array:
        change = -(self._by_parameter @ self._real(vectors))
        change[~self._linearisation.rows] = 0
        return self._linearisation.solve(change)

    def _rmatmat(self, vectors: Any) -> Array:
        jacobian = self._linearisation.jacobian
        if isinstance(jacobian, Deferred) and jacobian.exact is None:
            raise MemoryError(
                "an adjoint needs the Jacobian, but that is {} by {} and dense; give jac, "
                "which may return a LinearOperator with rmatvec".format(*jacobian.shape)
            )
        adjoint = self._linearisation.solve_transposed(self._real(vectors), for_bounds=False)
        return self._by_parameter.T @ -adjoint

    def _rmatvec(self, vector: Array) -> Array:
        return self._rmatmat(vector.reshape(-1, 1))

    def __repr__(self) -> str:
        return "<{}x{} LinearOperator>".format(*self.shape)


def prepare(problem: Problem) -> None:
    """Raises, before the solve, if there is nothing to differentiate by."""
    if problem.matrix is not None:
        return
    if type(problem.fun) is Compiled:
        raise TypeError(
            "sensitivity=True gives the derivative by args[0], which a compiled fun does not take"
        )
    checked_parameter(problem.args)


def attach(
    problem: Problem, result: Result, limits: Limits, x_scale: Bound | None = None
) -> Result:
    """Sets `result.sensitivity`, to None after a failure, and counts the calls that it took.

    `x_scale` is a number or a flat array.
    """
    result["sensitivity"] = None
    if not result.success:
        return result
    limits.calls = result.nfev
    try:
        if problem.matrix is None:
            result["sensitivity"], doubts = _Nonlinear(problem, result, limits, x_scale).finish()
        else:
            result["sensitivity"], doubts = _linear(problem, result, limits)
    except LimitReached as reached:
        doubts = [f"x is a solution, but {reached} came before its sensitivity, which is None"]
    result["nfev"] = limits.calls
    limits.lift()
    warn(doubts)
    return result


def _linear(problem: Problem, result: Result, limits: Limits) -> tuple[Sensitivity, list[str]]:
    assert problem.matrix is not None
    x, f = result.x.flatten(), result.fun.flatten()
    matrix, accuracy = as_kept_matrix(problem.matrix.value, DOUBLE, limits)
    solution = Solution(x, f, problem.lower, problem.upper, True, None, DOUBLE, accuracy)
    linearisation = Linearisation(matrix, solution, limits)
    return Sensitivity(linearisation, identity(x.size)), linearisation.doubts


class _Nonlinear:
    """The two derivatives of F at the solution, taken with more care until they are accurate."""

    def __init__(
        self, problem: Problem, result: Result, limits: Limits, x_scale: Bound | None
    ) -> None:
        self.problem, self.result, self.limits, self.x_scale = problem, result, limits, x_scale
        self.evaluate = Evaluator(problem, limits)
        self._move_to(result.x.flatten())
        self.allowed = allowed_error(self.near.precision)
        for _ in range(_MOST_CORRECTIONS):
            if not correction_matters(self.near, self.linearisation, self.allowed / _MARGIN):
                break
            x = self.near.point + self.linearisation.correction
            x = np.clip(x, problem.lower, problem.upper)
            if np.array_equal(x, self.near.point) or not np.isfinite(self.evaluate.of_x(x)).all():
                break
            self._move_to(x)
        self._differentiate_by_parameter(Effort.USUAL)

    def _move_to(self, x: Array) -> None:
        problem, evaluate = self.problem, self.evaluate
        evaluate.x = x
        f, given = evaluate(x, evaluate.parameter)
        around = partial(
            Neighbourhood,
            evaluate.of_x,
            x,
            f,
            evaluate.precision,
            problem.lower,
            problem.upper,
            x_scale=self.x_scale,
        )
        if problem.jac is None:
            self.near = around()
            self._differentiate_by_x(Effort.USUAL)
            return
        given = given if problem.jac is True else problem.jacobian_at(x)
        self.result["njev"] += 1
        checked = as_matrix(given, f.size, x.size, "jac").value
        jacobian, accuracy = as_kept_matrix(checked, _precision_of(given), self.limits)
        self.near = around(noise=row_sizes(jacobian, x, evaluate.precision)[1])
        self._linearise(Derivative(jacobian, None), accuracy)

    def _differentiate_by_x(self, effort: Effort) -> None:
        pattern = None if self.problem.pattern is None else self.problem.pattern.value
        found = derivative(self.near, effort, pattern)
        self._linearise(found or Derivative(Deferred(self.near), None), self.near.accuracy)

    def _linearise(self, by_x: Derivative, accuracy: float) -> None:
        near, complementary = self.near, self.problem.kind == COMPLEMENTARITY
        place = near.point, near.value, near.lower, near.upper
        solution = Solution(*place, complementary, near.function, near.precision, accuracy)
        self.by_x, self.linearisation = by_x, Linearisation(by_x.matrix, solution, self.limits)

    def _differentiate_by_parameter(self, effort: Effort) -> None:
        near, rows = self.near, self.linearisation.rows
        noise = np.maximum(near.noise, row_sizes(self.by_x.matrix, near.point, near.precision)[1])
        near = Neighbourhood(
            _Rows(self.evaluate.of_parameter, rows),
            self.evaluate.parameter.ravel(),
            near.value * rows,
            near.precision,
            noise=np.where(rows, noise, 0),
        )
        found = derivative(near, effort, likely_pattern=self.by_x.matrix)
        self.by_parameter, self.sizes = found or Derivative(Deferred(near), None), near.sizes

    def _errors(self) -> list[float]:
        """A `Deferred` checks each of its products instead."""
        if self._deferred() or not self.linearisation.reliable:
            return [0.0, 0.0]
        errors = self.by_x.error, self.by_parameter.error
        return propagated_errors(self.linearisation, self.by_parameter.matrix, errors, self.sizes)

    def _deferred(self) -> bool:
        return any(isinstance(each.matrix, Deferred) for each in (self.by_x, self.by_parameter))

    def finish(self) -> tuple[Sensitivity, list[str]]:
        errors, rows = self._errors(), self.linearisation.rows
        if max(errors) > self.allowed / _MARGIN:
            if errors[0] > self.allowed / _MARGIN:
                self._differentiate_by_x(Effort.THOROUGH)
            if errors[1] > self.allowed / _MARGIN or (rows != self.linearisation.rows).any():
                self._differentiate_by_parameter(Effort.THOROUGH)
            errors = self._errors()

        doubts, by_parameter = self.linearisation.doubts, self.by_parameter.matrix
        if not isinstance(by_parameter, Deferred) and not np.isfinite(abs(by_parameter).sum()):
            doubts.append("fun has no finite derivative by args[0], so the sensitivity holds NaN")
        elif sum(errors) > self.allowed:
            by, advice = ("x", "; give jac") if errors[0] > errors[1] else ("args[0]", "")
            doubts.append(
                f"the sensitivity may be inaccurate, by a relative {min(sum(errors), 1):.0e}: "
                f"rounding, noise or a kink in fun spoils its differences by {by}{advice}"
            )
        if self.problem.jac is not None:
            wrong = rows & contradicted_rows(self.near, self.by_x.matrix, self.allowed)
            if wrong.any():
                row = wrong.argmax()
                doubts.append(
                    f"jac disagrees with differences of fun in row {row}, so the sensitivity may "
                    "be wrong; check_jacobian names the entries"
                )
        if self._deferred():
            self.evaluate.keep_arguments()
        return Sensitivity(self.linearisation, by_parameter), doubts


class _Rows:
    """A function without the rows of held unknowns, whose derivatives are not needed."""

    def __init__(self, function: Any, kept: Any) -> None:
        self.function, self.dropped = function, np.flatnonzero(~kept)

    def __call__(self, point: Array) -> Array:
        value = self.function(point)
        value[self.dropped] = 0
        return value


def _precision_of(matrix: Any) -> float:
    dtype = np.dtype(getattr(matrix, "dtype", float))
    return max(float(np.finfo(dtype).eps), DOUBLE) if dtype.kind == "f" else DOUBLE
