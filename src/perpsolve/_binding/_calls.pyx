"""The core's calls back into Python.

An exception is kept, the core is told to stop, and the binding raises it again. Functions get
arrays of their own, and nothing that they can still reach is used after they return.
"""

from perpsolve._binding._compiled import StopRequested
from perpsolve._binding._domain import is_domain_error, note_start, note_trial, real_where_defined

cimport cython
cimport numpy as cnp
from cpython.exc cimport PyErr_CheckSignals
from libc.string cimport memcpy

from perpsolve._binding._arrays cimport (
    Matrix,
    as_matrix,
    copy_of,
    data_of,
    precision_of,
    returned_pair,
    returned_vector,
)
from perpsolve._binding._c cimport PS_OPERATOR, c_bool, ps_matrix, ps_progress
from perpsolve._binding._machine cimport find_routine

cnp.import_array()


cdef enum:
    FINE = 0
    UNAVAILABLE = 1
    STOP = -1


cdef Calls new_calls(Py_ssize_t n, Py_ssize_t outputs, tuple shape):
    require_stack()
    cdef Calls calls = Calls.__new__(Calls)
    calls.n, calls.outputs, calls.shape, calls.args = n, outputs, shape, ()
    calls.host.data = <void *>calls
    calls.host.interrupted = interrupted
    calls.host.find_routine = find_routine
    return calls


cdef void lend_factors(Calls calls) noexcept:
    calls.host.factor = factor
    calls.host.solve = solve_factored
    calls.host.release = release_factors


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

    cdef bint forgives(self, object error) except -1:
        if not is_domain_error(error, self.domain_errors):
            if self.evaluations > 1:
                note_trial(error)
            return False
        if self.evaluations <= 1:
            note_start(error)
            return False
        self.domain_error = error
        return True

    cdef cnp.ndarray vector_of(self, object value):
        try:
            vector = returned_vector(value, self.outputs, self.n, "fun")
        except (TypeError, ValueError) as error:
            real = real_where_defined(value, self.domain_errors) if self.evaluations > 1 else value
            if real is not value:
                return self.vector_of(real)
            if self.irregular is None:
                if self.evaluations == 1 and self.equations and "are needed" in str(error):
                    raise ValueError(f"{error}; solve takes any number with square=False") from None
                raise
            return returned_vector(self.irregular(value), self.outputs, self.n, "fun")
        if self.evaluations == 1 and vector is not value:
            self.host.precision = max(self.host.precision, precision_of(value))
        return vector

    cdef cnp.ndarray value_at(self, cnp.ndarray x):
        """None outside the domain."""
        self.evaluations += 1
        try:
            if self.first_value is not None:
                value, self.first_value = self.first_value, None
            elif self.args:
                value = self.function(self.shaped(x), *self.args)
            else:
                value = self.function(self.shaped(x))
        except Exception as error:
            if self.forgives(error):
                return None
            raise
        if self.returns_jacobian:
            value, self.last_jacobian = returned_pair(value)
        return self.vector_of(value)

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
        if (<Calls>data).error is not None:  # a signal handler's, from a wait for other ranks
            return True
        return (<Calls>data).cancelled is not None and (<Calls>data).cancelled[0] != 0


cdef int call_function(Py_ssize_t n, const double *x, double *f, void *data) noexcept nogil:
    with gil:
        try:
            value = (<Calls>data).value_at(copy_of(x, n))
            if value is None:
                return UNAVAILABLE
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
            try:
                value = calls.last_jacobian if with_function else callback.function(copy_of(x, n))
            except Exception as error:
                if calls.forgives(error):
                    return UNAVAILABLE
                raise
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


include "_lent_vectors.pxi"
include "_factors.pxi"
include "_stack.pxi"
