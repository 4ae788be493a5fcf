"""Solves a stack of dense LCPs, or of problems with a compiled F, in one loop without the GIL."""

import numpy as np

from perpsolve._binding._compiled import Compiled

cimport numpy as cnp
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from perpsolve._binding._arrays cimport data_of
from perpsolve._binding._c cimport (
    PS_DENSE,
    c_bool,
    ps_bound,
    ps_default_settings,
    ps_free_result,
    ps_function,
    ps_host,
    ps_kind,
    ps_make_problem,
    ps_problem,
    ps_result,
    ps_settings,
    ps_solve,
)
from perpsolve._binding._machine cimport find_routine, widest_instruction_set

cnp.import_array()


cdef struct Stack:
    char *first
    Py_ssize_t stride


cdef Stack stack_of(cnp.ndarray array) noexcept:
    """Of rows that are each contiguous; the stride is 0 for a shared one."""
    if array is None:
        return Stack(NULL, 0)
    return Stack(<char *>data_of(array), array.strides[0])


cdef inline double *row(Stack stack, Py_ssize_t k) noexcept nogil:
    return <double *>(stack.first + k * stack.stride) if stack.first else NULL


cdef ps_bound bound_of(Stack stack, Py_ssize_t k, bint uniform) noexcept nogil:
    return ps_bound(NULL, row(stack, k)[0]) if uniform else ps_bound(row(stack, k), 0)


cdef c_bool is_cancelled(void *flag) noexcept nogil:
    return (<volatile char *>flag)[0] != 0


cdef list texts(cnp.ndarray addresses):
    known = {0: ""}
    cdef list decoded = []
    cdef size_t address, last = 0
    text = ""
    for address in (<size_t *>cnp.PyArray_DATA(addresses))[:len(addresses)]:
        if address != last:
            last, text = address, known.get(address)
            if text is None:
                text = known[address] = (<const char *>address).decode()
        decoded.append(text)
    return decoded


def solve_stack(int kind, stacks, fun, jac, settings, x_scale, int threads, bytearray cancelled):
    """`stacks` holds x0, lower, upper and either M and q or the functions' `data`.

    Each is two-dimensional, a problem to a row; a bound that is uniform has one column. Returns the
    fields of the results, with `reason`, `worst`, `remarks` and `first_residual` for messages.
    `unresolved` is a mask.
    """
    cdef Py_ssize_t count = len(stacks["x0"]), n = stacks["x0"].shape[1], k, i
    cdef Stack x0 = stack_of(stacks["x0"]), data = stack_of(stacks.get("data"))
    cdef Stack lower = stack_of(stacks["lower"]), upper = stack_of(stacks["upper"])
    cdef Stack matrices = stack_of(stacks.get("M")), offsets = stack_of(stacks.get("q"))
    cdef bint uniform_lower = stacks["lower"].shape[1] == 1
    cdef bint uniform_upper = stacks["upper"].shape[1] == 1

    cdef ps_problem problem = ps_make_problem(<ps_kind>kind, n, NULL, NULL)
    if fun is None:
        problem.matrix.format, problem.matrix.rows, problem.matrix.columns = PS_DENSE, n, n
    else:
        problem.function, problem.data = <ps_function><size_t>fun.address, <void *><size_t>fun.data
    if type(jac) is Compiled:
        problem.jacobian_values = <ps_function><size_t>jac.address
        problem.jacobian_data = <void *><size_t>jac.data

    cdef ps_host host
    memset(&host, 0, sizeof(host))
    host.data, host.interrupted, host.find_routine = <char *>cancelled, is_cancelled, find_routine
    cdef ps_settings chosen = ps_default_settings()
    cdef bytes method = settings.method.encode()
    tol, chosen.max_iter, chosen.max_nfev, chosen.time_limit = settings[1:5]
    if tol is None:
        chosen.tol, chosen.relative_tol = settings.own_units
    elif type(tol) is float:
        chosen.tol = tol
    else:
        chosen.row_tol = data_of(tol)
    if x_scale is not None:
        chosen.x_scale = data_of(x_scale)
    chosen.method, chosen.host, chosen.threads = method, &host, threads
    chosen.widest_instruction_set = widest_instruction_set()

    x, f = np.empty((count, n)), np.empty((count, n))
    cdef Stack solutions = stack_of(x), values = stack_of(f)
    # A row for each field, and a column for each problem.
    residual_rows, count_rows = np.zeros((2, count)), np.zeros((6, count), np.int64)
    word_rows = np.zeros((2, count), np.uintp)
    cdef double *residuals = data_of(residual_rows)
    cdef int64_t *counts = <int64_t *>cnp.PyArray_DATA(count_rows)
    cdef size_t *words = <size_t *>cnp.PyArray_DATA(word_rows)
    unresolved = np.zeros((count, n), bool)
    cdef char *marks = <char *>cnp.PyArray_DATA(unresolved)
    cdef ps_result result
    with nogil:
        for k in range(count):
            if is_cancelled(host.data):
                break
            problem.lower = bound_of(lower, k, uniform_lower)
            problem.upper = bound_of(upper, k, uniform_upper)
            problem.matrix.values, problem.offset = row(matrices, k), row(offsets, k)
            if data.first:
                problem.data = problem.jacobian_data = row(data, k)
            counts[k] = ps_solve(&problem, row(x0, k), &chosen, &result)
            counts[count + k], counts[2 * count + k] = result.nit, result.nfev
            counts[3 * count + k], counts[4 * count + k] = result.njev, result.worst
            counts[5 * count + k] = result.remarks
            words[k], words[count + k] = <size_t>result.method, <size_t>result.reason
            if result.x:
                memcpy(row(solutions, k), result.x, n * sizeof(double))
                memcpy(row(values, k), result.f, n * sizeof(double))
                residuals[k], residuals[count + k] = result.residual, result.history[0].residual
            for i in range(result.unresolved_count):
                marks[k * n + result.unresolved[i]] = 1
            ps_free_result(&result)

    fields = {"x": x, "fun": f, "method": texts(word_rows[0]), "reason": texts(word_rows[1])}
    fields["unresolved"] = unresolved
    fields.update(zip(("residual", "first_residual"), residual_rows))
    fields.update(zip(("status", "nit", "nfev", "njev", "worst", "remarks"), count_rows))
    return fields
