# Part of _core.pyx.

from libc.stdint cimport int8_t

from perpsolve._binding._c cimport PS_DENSE, ps_matrix


cdef extern from "continuation/branch.h" nogil:
    ctypedef struct ps_station:
        double parameter, residual
        const double *x
        const double *f
        bint unresolved, is_beside
        int event
        const int8_t *sides
        const int8_t *sides_before
        const ps_matrix *jacobian
        const double *across
        long long nfev

    ctypedef struct ps_branch:
        double *parameter
        const double *x
        const double *guess
        const double *stops
        intptr_t stop_count
        int direction
        const double *across
        int (*receive)(void *, const ps_station *) noexcept nogil
        void *data
        int ending
        const char *reason
        long long nit, nfev, njev
        double bytes

    int ps_follow_branch(const ps_problem *, const ps_settings *, ps_branch *)


cdef object array_at(const void *values, Py_ssize_t count, dtype):
    return np.frombuffer((<const char *>values)[:count * dtype().itemsize], dtype)


cdef object matrix_at(const ps_matrix *matrix):
    """An array, or the three arrays of compressed rows."""
    cdef Py_ssize_t n = matrix.rows
    if matrix.format == PS_DENSE:
        return copy_of(matrix.values, n * n).reshape(n, n)
    return (
        copy_of(matrix.values, matrix.starts[n]),
        array_at(matrix.indices, matrix.starts[n], np.int32),
        array_at(matrix.starts, n + 1, np.int64),
    )


cdef int receive_station(void *data, const ps_station *station) noexcept nogil:
    with gil:
        calls = <Calls>data
        try:
            calls.domain_error = None  # the branch has got past it
            n = calls.n
            return calls.watcher.receive(
                station.parameter, copy_of(station.x, n), copy_of(station.f, n), station.residual,
                station.unresolved, station.is_beside, station.event,
                array_at(station.sides, n, np.int8), array_at(station.sides_before, n, np.int8),
                matrix_at(station.jacobian) if calls.watcher.needs_jacobian else None,
                copy_of(station.across, 2 * n + 2) if station.across else None, station.nfev,
            )
        except BaseException as error:
            return calls.fail(error)


def follow_branch(Problem problem not None, settings, parameter, x, stops, int direction, across,
                  receiver):
    """`problem` reads the parameter from `parameter[0]`. Returns how the branch ended."""
    cdef ps_problem described
    cdef Calls calls = describe(problem, &described)
    cdef ps_settings chosen = ps_default_settings()
    cdef ps_branch branch
    cdef int status
    memset(&branch, 0, sizeof(branch))
    branch.parameter, branch.x, branch.guess = data_of(parameter), data_of(x), data_of(problem.x0)
    branch.stops, branch.stop_count, branch.direction = data_of(stops), len(stops), direction
    if across is not None:
        branch.across = data_of(across)
    branch.receive, branch.data, calls.watcher = receive_station, <void *>calls, receiver
    chosen.host, chosen.widest_instruction_set = &calls.host, widest_instruction_set()
    try:
        describe_values(problem, calls, &described)
        describe_settings(settings, problem, calls, &chosen)
        if described.n < FEWEST_WITHOUT_GIL:
            status = ps_follow_branch(&described, &chosen, &branch)
        else:
            with nogil:
                status = ps_follow_branch(&described, &chosen, &branch)
        if status == PS_OUT_OF_MEMORY:
            raise MemoryError(
                f"a branch of {described.n} unknowns needs more memory than is available "
                f"(at least {branch.bytes / 1e9:.3g} GB). Try a sparse jac, or jac_sparsity."
            )
        if calls.error is not None:
            raise calls.error
        return {
            "status": Status(status), "ending": branch.ending,
            "reason": branch.reason.decode() if branch.reason else "",
            "nit": branch.nit, "nfev": branch.nfev, "njev": branch.njev,
            "domain_error": calls.domain_error,
        }
    finally:
        calls.kept = calls.error = calls.domain_error = calls.watcher = None
