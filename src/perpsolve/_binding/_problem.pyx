"""Checked problems, in the one form that the core and the reference both take.

This is compiled because a tiny problem is solved faster than Python could check it.
"""

from types import FunctionType

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from perpsolve._binding._compiled import Compiled, as_function, call_compiled
from perpsolve._binding._domain import is_domain_error, note_start, real_where_defined

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY

from perpsolve._binding._arrays cimport (
    Matrix,
    as_matrix,
    checked_bounds,
    finite_array,
    real_array,
    returned_pair,
    returned_vector,
)
from perpsolve._binding._c cimport PS_COMPLEMENTARITY, PS_EQUATIONS, PS_INEQUALITIES

cnp.import_array()

EQUATIONS = <int>PS_EQUATIONS
COMPLEMENTARITY = <int>PS_COMPLEMENTARITY
INEQUALITIES = <int>PS_INEQUALITIES
cdef object NO_LOWER = -INFINITY, NO_UPPER = INFINITY


@cython.freelist(4)
cdef class Problem:
    """Mirrors `ps_problem`; _problem.pxd describes the fields."""

    def __cinit__(self):
        self.lower, self.upper, self.args = NO_LOWER, NO_UPPER, ()

    def present(self, x, f):
        """The fields of a result for the core's flat x and f."""
        if self.unpack is not None:
            return self.unpack(x, f)
        square = self.kind != PS_INEQUALITIES and self.rows == x.size
        return {"x": x.reshape(self.shape), "fun": f.reshape(self.shape) if square else f}

    def function_at(self, x):
        """For Python callers: F at a flat x, and under `jac=True` the Jacobian that came along."""
        outputs = self.rows + self.primal
        if type(self.fun) is Compiled:
            return call_compiled(self.fun, x, outputs), None
        value, self.first_value = self.first_value, None
        if value is None:
            value = self.fun(x.reshape(self.shape).copy(), *self.args)
        value, jacobian = returned_pair(value) if self.jac is True else (value, None)
        if self.was_called and not (type(value) is np.ndarray and value.dtype == float):
            value = real_where_defined(value, self.domain_errors)
        self.was_called = True
        return returned_vector(value, outputs, x.size, "fun").flatten(), jacobian

    def jacobian_at(self, x):
        """What a separate `jac` gives at a flat x, unchecked."""
        if type(self.jac) is not Compiled:
            return self.jac(x.copy())
        if self.pattern is None:
            return call_compiled(self.jac, x, self.rows * x.size).reshape(self.rows, x.size)
        matrix = self.pattern.value
        matrix.data = call_compiled(self.jac, x, matrix.nnz)
        return matrix


class Model:
    """A whole problem, such as one read from a file, that can stand in the place of `fun`."""

    def _solve(self, x0, lower, upper, **keywords):
        raise NotImplementedError


cdef inline void set_start(Problem problem, cnp.ndarray x0) except *:
    problem.x0, problem.rows = x0, cnp.PyArray_SIZE(x0)
    problem.shape = (problem.rows,) if x0.ndim == 1 else (<object>x0).shape


cpdef Problem nonlinear(int kind, fun, x0, lower, upper, args, jac, jac_sparsity,
                        bint square=True, project=None):
    cdef Problem problem = Problem.__new__(Problem)
    problem.kind = kind
    problem.fun = fun if type(fun) is FunctionType else as_function(fun, "fun")
    set_start(problem, finite_array(x0, "x0"))
    if lower is not None or upper is not None:
        problem.lower, problem.upper = checked_bounds(lower, upper, problem.shape)
    if type(args) is not tuple or args:
        problem.args = tuple(args) if isinstance(args, tuple) else (args,)
        if type(problem.fun) is Compiled:
            raise TypeError("a compiled fun takes no args; pass them as a LowLevelCallable's data")
    if jac is not None and jac is not False:
        problem.jac = _checked_jacobian(problem, jac)
    if project is not None:
        _set_projection(problem, project)
    problem.least_squares = not square
    if kind == PS_INEQUALITIES or not square:
        _count_rows(problem, jac_sparsity)
    if jac_sparsity is not None:
        problem.pattern = checked_pattern(jac_sparsity, problem.rows, problem.x0.size)
    return problem


def _checked_jacobian(problem, jac):
    if jac is True:
        if type(problem.fun) is Compiled:
            raise TypeError("jac=True needs a Python fun")
        return True
    jac = as_function(jac, "jac")
    return jac if type(jac) is Compiled else _of_flat(jac, problem.shape, problem.args)


def _of_flat(function, shape, args):
    return lambda x: function(x.reshape(shape), *args)


def checked_pattern(sparsity, rows, columns):
    """Stored zeros of a sparse matrix belong to the pattern."""
    if isinstance(sparsity, LinearOperator):
        raise TypeError("jac_sparsity must be an array or a sparse matrix")
    pattern = as_matrix(sparsity, rows, columns, "jac_sparsity")
    if sparse.issparse(sparsity):
        return pattern
    return as_matrix(sparse.csr_array(pattern.value), rows, columns, "jac_sparsity")


def _count_rows(problem, jac_sparsity):
    if type(problem.fun) is Compiled:
        if jac_sparsity is not None and np.ndim(jac_sparsity) == 2:
            problem.rows = np.shape(jac_sparsity)[0]
        return
    start = np.clip(problem.x0.ravel(), problem.lower, problem.upper)
    if problem.project is not None:
        start = returned_vector(problem.project(start), start.size, start.size, "project").flatten()
    try:
        value = problem.fun(start.reshape(problem.shape).copy(), *problem.args)
    except Exception as error:
        if is_domain_error(error, None):
            note_start(error)
        raise
    f = returned_pair(value)[0] if problem.jac is True else value
    problem.rows = real_array(f, "the value of fun").size
    problem.first_value = value


def _set_projection(problem, project):
    if not callable(project):
        raise TypeError(f"project must be callable, not {type(project).__name__}")
    if np.any(problem.lower != -INFINITY) or np.any(problem.upper != INFINITY):
        raise ValueError("give either project or lower and upper: project describes the whole set")
    problem.project = _of_flat(project, problem.shape, ())


def equations(fun, x0, lower, upper, project, args, jac, jac_sparsity, square=True):
    return nonlinear(PS_EQUATIONS, fun, x0, lower, upper, args, jac, jac_sparsity, square, project)


def linear(M, q, lower, upper, x0):
    cdef Problem problem = Problem.__new__(Problem)
    cdef cnp.ndarray offset = finite_array(q, "q")
    cdef cnp.npy_intp n = cnp.PyArray_SIZE(offset)
    cdef Matrix matrix = as_matrix(M, n, n, "M")
    matrix.require_finite("M")
    problem.kind, problem.matrix, problem.offset = PS_COMPLEMENTARITY, matrix, offset
    if x0 is not None:
        set_start(problem, finite_array(x0, "x0"))
    elif offset.ndim == 0:
        set_start(problem, np.zeros(1))
    else:
        set_start(problem, cnp.PyArray_ZEROS(offset.ndim, offset.shape, cnp.NPY_DOUBLE, 0))
    if problem.rows != n:
        raise ValueError(f"x0 has {problem.rows} entries, but q has {n}")
    problem.lower, problem.upper = checked_bounds(lower, upper, problem.shape)
    return problem
