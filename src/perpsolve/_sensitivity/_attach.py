"""`sensitivity=True`: the derivative of x by args[0], or for an LCP by q."""

from typing import Any

import numpy as np
from scipy import sparse

from .._binding._arrays import as_matrix
from .._binding._compiled import Compiled
from .._binding._problem import COMPLEMENTARITY, Problem
from .._result import Result
from .._types import Array
from ._differences import Deferred, as_kept_matrix, derivative
from ._functions import Evaluator, checked_parameter
from ._linearisation import Linearisation, Solution, row_sizes, warn
from ._operator import Operator
from ._slopes import DOUBLE, Neighbourhood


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


def attach(problem: Problem, result: Result) -> Result:
    """Sets `result.sensitivity`, to None after a failure, and counts the calls that it took."""
    result["sensitivity"] = None
    if result.success:
        linearise = _nonlinear if problem.matrix is None else _linear
        result["sensitivity"], doubts = linearise(problem, result)
        warn(doubts)
    return result


def _linear(problem: Problem, result: Result) -> tuple[Sensitivity, list[str]]:
    assert problem.matrix is not None
    x, f = result.x.flatten(), result.fun.flatten()
    matrix, accuracy = as_kept_matrix(problem.matrix.value, DOUBLE)
    solution = Solution(x, f, problem.lower, problem.upper, True, None, DOUBLE, accuracy)
    linearisation = Linearisation(matrix, solution)
    identity = sparse.csr_array(sparse.identity(x.size))
    return Sensitivity(linearisation, identity), linearisation.doubts


def _nonlinear(problem: Problem, result: Result) -> tuple[Sensitivity, list[str]]:
    x, lower, upper = result.x.flatten(), problem.lower, problem.upper
    evaluate = Evaluator(problem, x)
    f, given = evaluate(x, evaluate.parameter)
    precision = evaluate.precision
    if problem.jac is None:
        near = Neighbourhood(evaluate.of_x, x, f, precision, lower, upper)
        jacobian = derivative(near, None if problem.pattern is None else problem.pattern.value)
        accuracy = near.accuracy
    else:
        given = given if problem.jac is True else problem.jacobian_at(x)
        result["njev"] += 1
        checked = as_matrix(given, f.size, x.size, "jac").value
        jacobian, accuracy = as_kept_matrix(checked, _precision_of(given))

    complementary = problem.kind == COMPLEMENTARITY
    solution = Solution(x, f, lower, upper, complementary, evaluate.of_x, precision, accuracy)
    linearisation = Linearisation(jacobian, solution)
    rows = linearisation.rows
    noise = np.where(rows, row_sizes(jacobian, x, precision)[1], 0)
    near = Neighbourhood(
        _Rows(evaluate.of_parameter, rows),
        evaluate.parameter.ravel(),
        f * rows,
        precision,
        noise=noise,
    )
    by_parameter = derivative(near, likely_pattern=jacobian)
    if isinstance(jacobian, Deferred) or isinstance(by_parameter, Deferred):
        evaluate.keep_arguments()
    result["nfev"] += evaluate.calls

    doubts = linearisation.doubts
    if not isinstance(by_parameter, Deferred) and not np.isfinite(abs(by_parameter).sum()):
        doubts.append("fun has no finite derivative by args[0], so the sensitivity holds NaN")
    return Sensitivity(linearisation, by_parameter), doubts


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
