cimport numpy as cnp

from perpsolve._binding._arrays cimport Matrix
from perpsolve._binding._c cimport ps_host, ps_matrix, ps_progress


cdef class Calls:
    cdef ps_host host
    cdef object error
    cdef object domain_errors, domain_error  # the types, and the last that was caught
    cdef Py_ssize_t evaluations
    cdef object irregular, x_scale
    cdef list kept
    cdef bytearray cancelled
    cdef bint calls_python
    cdef object function, watcher, linear_solver, first_value, last_jacobian
    cdef tuple args, shape
    cdef Py_ssize_t n, outputs
    cdef bint returns_jacobian, equations
    cdef dict vectors, factors
    cdef cnp.ndarray argument

    cdef int fail(self, object error) noexcept
    cdef bint forgives(self, object error) except -1
    cdef cnp.ndarray shaped(self, cnp.ndarray flat)
    cdef cnp.ndarray vector_of(self, object value)
    cdef cnp.ndarray value_at(self, cnp.ndarray x)
    cdef void lend_vectors(self) except *
    cdef cnp.ndarray take(self, const double *vector, Py_ssize_t size)
    cdef void *callback(self, object function, str name, Py_ssize_t rows) except NULL
    cdef int describe(self, Matrix matrix, ps_matrix *view, Callback owner) except -1


cdef class Callback:
    cdef Calls calls
    cdef object function, operator, matrix
    cdef str name
    cdef Py_ssize_t rows, columns


cdef Calls new_calls(Py_ssize_t n, Py_ssize_t outputs, tuple shape)
cdef void lend_factors(Calls calls) noexcept
cdef int call_function(Py_ssize_t n, const double *x, double *f, void *data) noexcept nogil
cdef int call_map(Py_ssize_t n, const double *x, double *f, void *data) noexcept nogil
cdef int call_matrix(Py_ssize_t n, const double *x, ps_matrix *view, void *data) noexcept nogil
cdef int call_watcher(void *data, const ps_progress *progress) noexcept nogil
