from perpsolve._binding._arrays cimport Matrix


cdef class Problem:
    cdef public int kind
    cdef public object x0  # a C-ordered array, in any shape
    cdef public tuple shape  # in which `fun` gets x
    cdef public Py_ssize_t rows
    cdef public object lower, upper  # floats, or flat arrays

    cdef public object fun  # a callable or a `Compiled`
    cdef public tuple args
    cdef public object first_value  # what `fun` returned at x0, if it was called to find `rows`
    cdef public object irregular  # mends or refuses a value of `fun` that is not `rows` reals
    cdef public bint least_squares
    cdef bint was_called  # by `function_at`, so that this is no start
    cdef public object domain_errors  # the settings', for the calls that follow a solve
    cdef public object jac  # None, True, a `Compiled`, or a function of a flat x
    cdef public Matrix pattern
    cdef public object project  # of a flat x

    cdef public Matrix matrix
    cdef public object offset, weights

    cdef public Py_ssize_t primal
    cdef public object constraint_jacobian
    cdef public tuple shown_shape  # of the leading unknowns that the user calls x, if not all

    cdef public object unpack  # replaces `present`, where a result has more than x and fun
    cdef public object name_of  # a row, for messages
