"""Checked problems, in the one form that the core and the reference both take."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from ._arrays import Matrix, as_matrix, checked_bounds, finite_array, real_array
from ._compiled import Compiled, as_function
from ._types import Array, Bound, Function

if TYPE_CHECKING:
    from ._result import Result

EQUATIONS, COMPLEMENTARITY, INEQUALITIES = range(3)  # mirrors `ps_kind`


class Problem:
    """Mirrors `ps_problem`, which says what the fields mean. Most keep their default."""

    kind: int
    x0: Array  # C-ordered, in any shape
    shape: tuple[int, ...]  # in which `fun` gets x
    rows: int
    lower: Bound = -math.inf
    upper: Bound = math.inf

    fun: Any = None  # a callable or a `Compiled`
    args: tuple[Any, ...] = ()
    first_value: Any = None  # what `fun` returned at x0, where it had to be called to find `rows`
    jac: Any = None  # True, a `Compiled`, or a function of a flat x
    pattern: Matrix | None = None
    project: Function | None = None  # of a flat x

    matrix: Matrix | None = None
    offset: Array
    weights: Array | None = None

    primal: int = 0
    constraint_jacobian: Function | None = None

    # From the core's flat x and f to the fields of a result, where these are not just x and fun.
    unpack: Callable[[Array, Array], dict[str, Any]] | None = None
    name_of: Callable[[int], str] | None = None  # of a row, where the problem comes from a model

    def present(self, x: Array, f: Array) -> dict[str, Any]:
        if self.unpack is not None:
            return self.unpack(x, f)
        square = self.kind != INEQUALITIES
        return {"x": x.reshape(self.shape), "fun": f.reshape(self.shape) if square else f}


class Model(ABC):
    """A whole problem, such as one read from a file, that can stand in the place of `fun`."""

    @abstractmethod
    def _solve(self, x0: Any, lower: Any, upper: Any, **keywords: Any) -> "Result": ...


def nonlinear(
    kind: int, fun: Any, x0: Any, lower: Any, upper: Any, args: Any, jac: Any, jac_sparsity: Any
) -> Problem:
    problem = Problem()
    problem.kind = kind
    problem.fun = fun = as_function(fun, "fun")
    problem.x0 = x0 = finite_array(x0, "x0")
    problem.shape = x0.shape
    problem.rows = x0.size
    if lower is not None or upper is not None:
        problem.lower, problem.upper = checked_bounds(lower, upper, x0.shape)
    if type(args) is not tuple or args:
        problem.args = args if isinstance(args, tuple) else (args,)
        if type(fun) is Compiled:
            raise TypeError("a compiled fun takes no args; pass them as a LowLevelCallable's data")
    if jac is not None and jac is not False:
        problem.jac = _checked_jacobian(problem, jac)
    if kind == INEQUALITIES:
        _count_rows(problem, jac_sparsity)
    if jac_sparsity is not None:
        problem.pattern = checked_pattern(jac_sparsity, problem.rows, x0.size)
    return problem


def _checked_jacobian(problem: Problem, jac: Any) -> Any:
    if jac is True:
        if type(problem.fun) is Compiled:
            raise TypeError("jac=True needs a Python fun")
        return True
    jac = as_function(jac, "jac")
    shape, args = problem.shape, problem.args
    return jac if type(jac) is Compiled else lambda x: jac(x.reshape(shape), *args)


def checked_pattern(sparsity: Any, rows: int, columns: int) -> Matrix:
    """Stored zeros of a sparse matrix belong to the pattern."""
    if isinstance(sparsity, LinearOperator):
        raise TypeError("jac_sparsity must be an array or a sparse matrix")
    pattern = as_matrix(sparsity, rows, columns, "jac_sparsity")
    if sparse.issparse(sparsity):
        return pattern
    return as_matrix(sparse.csr_array(pattern.value), rows, columns, "jac_sparsity")


def _count_rows(problem: Problem, jac_sparsity: Any) -> None:
    if type(problem.fun) is Compiled:
        if jac_sparsity is not None and np.ndim(jac_sparsity) == 2:
            problem.rows = np.shape(jac_sparsity)[0]
        return
    value = problem.fun(problem.x0.copy(), *problem.args)
    paired = problem.jac is True and isinstance(value, tuple | list) and len(value) == 2
    if problem.jac is True and not paired:
        raise TypeError("with jac=True, fun must return the pair (F, Jacobian)")
    problem.rows = real_array(value[0] if paired else value, "the value of fun").size
    problem.first_value = value


def equations(
    fun: Any, x0: Any, lower: Any, upper: Any, project: Any, args: Any, jac: Any, jac_sparsity: Any
) -> Problem:
    problem = nonlinear(EQUATIONS, fun, x0, lower, upper, args, jac, jac_sparsity)
    if project is None:
        return problem
    if not callable(project):
        raise TypeError(f"project must be callable, not {type(project).__name__}")
    if np.any(problem.lower != -math.inf) or np.any(problem.upper != math.inf):
        raise ValueError("give either project or lower and upper: project describes the whole set")
    shape = problem.shape
    problem.project = lambda x: project(x.reshape(shape))
    return problem


def linear(M: Any, q: Any, lower: Any, upper: Any, x0: Any) -> Problem:
    problem = Problem()
    problem.kind = COMPLEMENTARITY
    problem.offset = q = finite_array(q, "q")
    problem.rows = n = q.size
    problem.matrix = matrix = as_matrix(M, n, n, "M")
    matrix.require_finite("M")
    if x0 is None:
        problem.x0 = x0 = np.zeros(q.shape if q.ndim else 1)
    else:
        problem.x0 = x0 = finite_array(x0, "x0")
        if x0.size != n:
            raise ValueError(f"x0 has {x0.size} entries, but q has {n}")
    problem.shape = shape = x0.shape
    problem.lower, problem.upper = checked_bounds(lower, upper, shape)
    return problem


def weighted(P: Any, Q: Any, R: Any, d: Any, w: Any, x0: Any) -> Problem:
    d, w = finite_array(d, "d").ravel(), finite_array(w, "w")
    n = np.shape(P)[1] if np.ndim(P) == 2 else w.size
    m = d.size - n
    if m < 0:
        raise ValueError(f"d has {d.size} entries, fewer than the {n} columns of P")
    if w.ndim > 0 and w.size != n:
        raise ValueError(f"w has {w.size} entries, but P has {n} columns")
    w = np.broadcast_to(w.ravel(), n).copy()
    if (w < 0).any():
        raise ValueError(f"w must be at least 0, but w[{w.argmin()}] is {w.min()}")
    R = np.zeros((d.size, 0)) if R is None else R
    blocks = [_block(P, d.size, n, "P"), _block(Q, d.size, n, "Q"), _block(R, d.size, m, "R")]
    if any(sparse.issparse(block) for block in blocks):
        stacked = sparse.hstack([sparse.csr_array(block) for block in blocks], format="csr")
    else:
        stacked = np.hstack(blocks)

    problem = Problem()
    problem.kind = EQUATIONS
    problem.rows = 2 * n + m
    problem.shape = (2 * n + m,)
    problem.x0 = _weighted_start(x0, n, m)
    problem.lower, problem.upper = checked_bounds(
        np.repeat([0, -math.inf], [2 * n, m]), None, problem.shape
    )
    problem.matrix = as_matrix(stacked, d.size, 2 * n + m, "[P Q R]")
    problem.offset, problem.weights = -d, w
    problem.unpack = lambda z, f: {"x": z[:n], "s": z[n : 2 * n], "y": z[2 * n :], "fun": f}
    return problem


def _block(value: Any, rows: int, columns: int, name: str) -> Any:
    if isinstance(value, LinearOperator):
        raise TypeError(f"{name} must be an array or a sparse matrix")
    matrix = as_matrix(value, rows, columns, name)
    matrix.require_finite(name)
    return matrix.value


def _weighted_start(x0: Any, n: int, m: int) -> Array:
    start = np.repeat([1.0, 0.0], [2 * n, m])
    if x0 is None:
        return start
    if isinstance(x0, tuple | list) and any(np.ndim(part) for part in x0):
        x0 = np.concatenate([finite_array(part, "x0").ravel() for part in x0])
    given = finite_array(x0, "x0").ravel()
    if given.size not in (n, 2 * n, 2 * n + m):
        raise ValueError(
            f"x0 must be x ({n} entries) or (x, s, y) ({2 * n + m}), not {given.size} entries"
        )
    start[: given.size] = given
    return start
