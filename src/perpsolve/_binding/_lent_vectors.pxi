# Part of _calls.pyx. Large vectors are NumPy's, so that F's own output can be used without a copy.

import numpy as np

from cpython.ref cimport PyObject


# Without the GIL, a count of 1 may be one that another thread is changing.
cdef extern from "Python.h":
    """
    #if PY_VERSION_HEX < 0x030E0000
    #define has_one_reference(object) (Py_REFCNT(object) == 1)
    #else
    #define has_one_reference PyUnstable_Object_IsUniquelyReferenced
    #endif
    """
    bint has_one_reference(PyObject *)


cdef bint is_ours_alone(cnp.ndarray array) noexcept:
    """Whether only the caller's one reference can reach the array's memory."""
    cdef PyObject *base = cnp.PyArray_BASE(array)
    if not has_one_reference(<PyObject *>array) or not cnp.PyArray_ISCARRAY(array):
        return False
    if base == NULL:
        return cnp.PyArray_CHKFLAGS(array, cnp.NPY_ARRAY_OWNDATA)
    return (
        cnp.PyArray_CheckExact(<object>base)
        and cnp.PyArray_NBYTES(<cnp.ndarray>base) == cnp.PyArray_NBYTES(array)
        and is_ours_alone(<cnp.ndarray>base)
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
    if value is None:
        return UNAVAILABLE
    if not is_ours_alone(value):
        value = copy_of(data_of(value), calls.outputs)
    f[0] = keep_vector(calls, value)
    if (
        is_ours_alone(x) and cnp.PyArray_TYPE(x) == cnp.NPY_DOUBLE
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
