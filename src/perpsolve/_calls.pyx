"""The core's calls back into Python.

An exception is kept, the core is told to stop, and the binding raises it again. Functions get
arrays of their own, and nothing that they can still reach is used after they return.
"""

import numpy as np
from scipy import sparse

from perpsolve._compiled import StopRequested
from perpsolve._factorise import factorise

cimport cython
cimport numpy as cnp
from cpython.exc cimport PyErr_CheckSignals
from cpython.ref cimport PyObject
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy

from perpsolve._arrays cimport Matrix, as_matrix, copy_of, data_of, returned_vector
from perpsolve._c cimport PS_DENSE, PS_OPERATOR, c_bool, ps_matrix, ps_progress
from perpsolve._machine cimport find_routine

cnp.import_array()


cdef extern from "Python.h":
    Py_ssize_t references "Py_REFCNT"(PyObject *)

cdef enum:
    FINE = 0
    UNAVAILABLE = 1
    STOP = -1


cdef Calls new_calls(Py_ssize_t n, Py_ssize_t outputs, tuple shape):
    cdef Calls calls = Calls.__new__(Calls)
    calls.n, calls.outputs, calls.shape, calls.args = n, outputs, shape, ()
    calls.host.data = <void *>calls
    calls.host.interrupted = interrupted
    calls.host.find_routine = find_routine
    calls.host.factor = factor
    calls.host.solve = solve_factored
    calls.host.release = release_factors
    return calls


cdef class Callback:
    """The `data` of one further function of a solve."""


@cython.freelist(4)
cdef class Calls:
    """The Python side of one solve."""

    cdef int fail(self, object error) noexcept:
        if self.error is None and not isinstance(error, StopRequested):
            self.error = error
        return STOP

    cdef cnp.ndarray shaped(self, cnp.ndarray flat):
        return flat if len(self.shape) == 1 else cnp.PyArray_Reshape(flat, self.shape)

    cdef cnp.ndarray value_at(self, cnp.ndarray x):
        if self.first_value is not None:
            value, self.first_value = self.first_value, None
        elif self.args:
            value = self.function(self.shaped(x), *self.args)
        else:
            value = self.function(self.shaped(x))
        if self.returns_jacobian:
            if not isinstance(value, (tuple, list)) or len(value) != 2:
                raise TypeError("with jac=True, fun must return the pair (F, Jacobian)")
            value, self.last_jacobian = value
        return returned_vector(value, self.outputs, self.n, "fun")

    cdef void lend_vectors(self) except *:
        self.vectors = {}
        self.host.new_vector = new_vector
        self.host.free_vector = free_vector
        self.host.argument = argument
        self.host.evaluate = evaluate

    cdef cnp.ndarray take(self, const double *vector, Py_ssize_t size):
        """A vector of the result, as a flat array."""
        if self.vectors is None:
            return copy_of(vector, size)
        return self.vectors.pop(<size_t>vector).reshape(size)

    cdef void *callback(self, object function, str name, Py_ssize_t rows) except NULL:
        cdef Callback callback = Callback.__new__(Callback)
        callback.calls, callback.function, callback.name = self, function, name
        callback.rows, callback.columns = rows, self.n
        if self.kept is None:
            self.kept = []
        self.kept.append(callback)
        self.calls_python = True
        return <void *>callback

    cdef int describe(self, Matrix matrix, ps_matrix *view, Callback owner) except -1:
        """Shows a matrix to the core; it lives until `owner` describes another."""
        view[0] = matrix.view
        owner.matrix = matrix
        if view.format == PS_OPERATOR:
            owner.operator = matrix.storage
            view.apply = apply_operator
            view.data = <void *>owner
        return 0


cdef c_bool interrupted(void *data) noexcept nogil:
    with gil:
        try:
            PyErr_CheckSignals()
        except BaseException as error:
            (<Calls>data).fail(error)
            return True
        return (<Calls>data).cancelled is not None and (<Calls>data).cancelled[0] != 0


cdef int call_function(Py_ssize_t n, const double *x, double *f, void *data) noexcept nogil:
    with gil:
        try:
            value = (<Calls>data).value_at(copy_of(x, n))
            memcpy(f, data_of(value), (<Calls>data).outputs * sizeof(double))
        except BaseException as error:
            return (<Calls>data).fail(error)
    return FINE


cdef int call_map(Py_ssize_t n, const double *x, double *f, void *data) noexcept nogil:
    with gil:
        callback = <Callback>data
        try:
            value = returned_vector(callback.function(copy_of(x, n)), n, n, callback.name)
            memcpy(f, data_of(value), n * sizeof(double))
        except BaseException as error:
            return callback.calls.fail(error)
    return FINE


cdef int call_matrix(Py_ssize_t n, const double *x, ps_matrix *view, void *data) noexcept nogil:
    with gil:
        callback = <Callback>data
        calls = callback.calls
        callback.matrix = callback.operator = None
        try:
            # A Jacobian that came with F may be overwritten by the next call of F.
            with_function = callback.function is True
            value = calls.last_jacobian if with_function else callback.function(copy_of(x, n))
            matrix = as_matrix(value, callback.rows, callback.columns, callback.name, with_function)
            calls.describe(matrix, view, callback)
        except BaseException as error:
            return calls.fail(error)
    return FINE


cdef int apply_operator(void *data, c_bool transpose, const double *v, double *out) noexcept nogil:
    cdef Py_ssize_t rows, columns
    with gil:
        callback = <Callback>data
        try:
            rows, columns = callback.operator.shape[::-1 if transpose else 1]
            product = callback.operator.rmatvec if transpose else callback.operator.matvec
            value = returned_vector(product(copy_of(v, columns)), rows, columns, callback.name)
            memcpy(out, data_of(value), rows * sizeof(double))
        except BaseException as error:
            if transpose and isinstance(error, NotImplementedError):
                return UNAVAILABLE
            return callback.calls.fail(error)
    return FINE


cdef int call_watcher(void *data, const ps_progress *progress) noexcept nogil:
    with gil:
        calls = <Calls>data
        try:
            point = None
            if calls.watcher.needs_point:
                point = copy_of(progress.x, calls.n), copy_of(progress.f, calls.outputs)
            record = progress.record
            return calls.watcher.observe(
                progress.nit,
                (record.residual, record.merit, record.step, record.nfev),
                progress.method.decode(),
                progress.note.decode() if progress.note else None,
                point,
            )
        except BaseException as error:
            return calls.fail(error)


# Large vectors are NumPy's, so that F's own output can be used without a copy.

cdef bint is_ours_alone(cnp.ndarray array, Py_ssize_t holders) noexcept:
    """Whether only the `holders` references that we know of can reach the array's memory."""
    cdef PyObject *base = cnp.PyArray_BASE(array)
    if references(<PyObject *>array) > holders or not cnp.PyArray_ISCARRAY(array):
        return False
    if base == NULL:
        return cnp.PyArray_CHKFLAGS(array, cnp.NPY_ARRAY_OWNDATA)
    return (
        cnp.PyArray_CheckExact(<object>base)
        and cnp.PyArray_NBYTES(<cnp.ndarray>base) == cnp.PyArray_NBYTES(array)
        and is_ours_alone(<cnp.ndarray>base, 1)
    )


cdef double *keep_vector(Calls calls, cnp.ndarray vector) except NULL:
    calls.vectors[<size_t>data_of(vector)] = vector
    return data_of(vector)


cdef double *new_vector(void *data, Py_ssize_t length) noexcept nogil:
    with gil:
        try:
            return keep_vector(<Calls>data, np.empty(length))
        except BaseException as error:
            (<Calls>data).fail(error)
            return NULL


cdef void free_vector(void *data, double *vector) noexcept nogil:
    with gil:
        del (<Calls>data).vectors[<size_t>vector]


cdef double *argument(void *data) noexcept nogil:
    with gil:
        calls = <Calls>data
        try:
            if calls.argument is None:
                calls.argument = np.empty(calls.n)
            return data_of(calls.argument)
        except BaseException as error:
            calls.fail(error)
            return NULL


cdef int evaluate_lent(Calls calls, double **f) except -1:
    cdef cnp.ndarray x = calls.argument
    calls.argument = None
    cdef cnp.ndarray value = calls.value_at(x)
    if not is_ours_alone(value, 1):
        value = copy_of(data_of(value), calls.outputs)
    f[0] = keep_vector(calls, value)
    if (
        is_ours_alone(x, 1) and cnp.PyArray_TYPE(x) == cnp.NPY_DOUBLE
        and x.ndim == 1 and x.shape[0] == calls.n
    ):
        calls.argument = x
    return FINE


cdef int evaluate(void *data, double **f) noexcept nogil:
    with gil:
        try:
            return evaluate_lent(<Calls>data, f)
        except BaseException as error:
            return (<Calls>data).fail(error)


# Factorisations

cdef object copy_of_matrix(const ps_matrix *view):
    cdef Py_ssize_t n = view.rows
    if view.format == PS_DENSE:
        return copy_of(view.values, n * n).reshape(n, n)
    cdef Py_ssize_t entries = view.starts[n]
    cdef cnp.ndarray starts = np.empty(n + 1, np.int64), indices = np.empty(entries, np.int32)
    memcpy(cnp.PyArray_DATA(starts), view.starts, (n + 1) * sizeof(int64_t))
    memcpy(cnp.PyArray_DATA(indices), view.indices, entries * sizeof(int32_t))
    if entries < 2**31:
        starts = starts.astype(np.int32)
    return sparse.csr_array((copy_of(view.values, entries), indices, starts), shape=(n, n))


cdef int factor(void *data, const ps_matrix *view, int hint, void **handle) noexcept nogil:
    with gil:
        calls = <Calls>data
        try:
            solver = factorise(copy_of_matrix(view), hint, calls.linear_solver)
            if solver is None:
                return UNAVAILABLE
            if calls.factors is None:
                calls.factors = {}
            holder = [solver]  # distinct even where the user returns one solver twice
            calls.factors[<size_t><void *>holder] = holder
            handle[0] = <void *>holder
        except BaseException as error:
            return calls.fail(error)
    return FINE


cdef int solve_factored(void *data, void *handle, c_bool transpose, Py_ssize_t n,
                        double *b) noexcept nogil:
    with gil:
        try:
            value = (<list>handle)[0](copy_of(b, n), transpose != 0)
            if value is None:
                return UNAVAILABLE
            solution = returned_vector(value, n, n, "linear_solver")
            memcpy(b, data_of(solution), n * sizeof(double))
        except BaseException as error:
            return (<Calls>data).fail(error)
    return FINE


cdef void release_factors(void *data, void *handle) noexcept nogil:
    with gil:
        del (<Calls>data).factors[<size_t>handle]
