"""Hands a checked problem to the C core and builds the result."""

from time import monotonic

import numpy as np

from perpsolve._binding._compiled import Compiled
from perpsolve._binding._domain import note_failure
from perpsolve._binding._methods import refuse_method
from perpsolve._result import HISTORY, NO_ROWS, Result, Status

cimport cython
cimport numpy as cnp
from cpython.dict cimport PyDict_SetItem, PyDict_Update
from cpython.object cimport PyObject, PyTypeObject
from cpython.ref cimport Py_INCREF
from libc.math cimport INFINITY
from libc.stdint cimport intptr_t
from libc.string cimport memcpy, memset

from perpsolve._binding._arrays cimport Matrix, bound_view, copy_of, data_of
from perpsolve._binding._c cimport (
    PS_EQUATIONS,
    PS_INVALID,
    PS_OPERATOR,
    PS_OUT_OF_MEMORY,
    PS_OWN_UNITS,
    PS_SEEMS_SINGULAR,
    PS_SOLVED,
    PS_STOPPED,
    ps_classify,
    ps_default_settings,
    ps_free_result,
    ps_function,
    ps_kind,
    ps_make_problem,
    ps_matrix_function,
    ps_option,
    ps_problem,
    ps_record,
    ps_result,
    ps_settings,
)
from perpsolve._binding._calls cimport (
    Callback,
    Calls,
    call_function,
    call_map,
    call_matrix,
    call_watcher,
    lend_factors,
    new_calls,
)
from perpsolve._binding._machine cimport widest_instruction_set
from perpsolve._binding._problem cimport Problem

cnp.import_array()

include "_workspace.pxi"

OWN_UNITS = (ps_default_settings().tol, PS_OWN_UNITS)


cdef extern from "Python.h":
    const char *PyUnicode_AsUTF8(object) except NULL

cdef extern from "numpy/arrayobject.h":
    PyTypeObject PyArray_Type
    object PyArray_NewFromDescr(  # steals the dtype
        PyTypeObject *, cnp.dtype, int, cnp.npy_intp *, cnp.npy_intp *, void *, int, PyObject *
    )

cdef enum:
    MOST_OPTIONS = 32
    FEWEST_LENT = 8192  # below this, copying F's output costs less than keeping track of it
    FEWEST_WITHOUT_GIL = 256  # below this, a Python F is called too often to let go of the GIL

cdef type RESULT = Result
cdef cnp.dtype RECORD = HISTORY
cdef dict METHOD_NAMES = {}

include "_ranks.pxi"


cdef int describe_function(Problem problem, Calls calls, ps_problem *out, Ranks ranks) except -1:
    fun, jac = problem.fun, problem.jac
    if type(fun) is Compiled:
        out.function, out.data = <ps_function><size_t>fun.address, <void *><size_t>fun.data
    else:
        calls.function, calls.args, calls.first_value = fun, problem.args, problem.first_value
        calls.calls_python, calls.irregular = True, problem.irregular
        calls.equations = problem.kind == PS_EQUATIONS and not problem.least_squares
        out.function, out.data = <ps_function>call_function, <void *>calls
        if out.n >= FEWEST_LENT and calls.outputs > 0 if ranks is None else ranks.lends:
            calls.lend_vectors()
    if type(jac) is Compiled:
        out.jacobian_values = <ps_function><size_t>jac.address
        out.jacobian_data = <void *><size_t>jac.data
    elif jac is not None:
        out.jacobian = <ps_matrix_function>call_matrix
        out.jacobian_data = calls.callback(jac, "jac", out.rows)
        out.jacobian_follows_function = calls.returns_jacobian = jac is True
    if problem.pattern is not None:
        out.pattern = problem.pattern.view
    if problem.project is not None:
        out.project = <ps_function>call_map
        out.project_data = calls.callback(problem.project, "project", out.n)
    if problem.constraint_jacobian is not None:
        out.constraint_jacobian = <ps_matrix_function>call_matrix
        out.constraint_data = calls.callback(
            problem.constraint_jacobian, "the constraints' Jacobian", out.n - out.primal
        )
        (<Callback>out.constraint_data).columns = out.primal
    return 0


cdef int describe_matrix(Problem problem, Calls calls, ps_problem *out) except -1:
    cdef Matrix matrix = problem.matrix
    out.matrix = matrix.view
    if matrix.view.format == PS_OPERATOR:
        calls.describe(matrix, &out.matrix, <Callback>calls.callback(None, "the matrix", out.rows))
    out.offset = data_of(problem.offset)
    if problem.weights is not None:
        out.weights, out.pairs = data_of(problem.weights), len(problem.weights)
    return 0


cdef int describe_options(dict options, Calls calls, ps_option *out) except -1:
    """The names and arrays stay in `options`."""
    memset(out, 0, len(options) * sizeof(ps_option))
    cdef Py_ssize_t i
    for i, (name, value) in enumerate(options.items()):
        out[i].name = PyUnicode_AsUTF8(name)
        if type(value) is float:
            out[i].number = value
        elif isinstance(value, np.ndarray):
            out[i].values, out[i].count = data_of(value), value.size
        else:
            out[i].function = <ps_function>call_map
            out[i].data = calls.callback(value, name, calls.n)
    calls.linear_solver = options.get("linear_solver")
    if calls.linear_solver is not None:
        lend_factors(calls)
    return 0


cdef Calls describe(Problem problem, ps_problem *out):
    out[0] = ps_make_problem(<ps_kind>problem.kind, cnp.PyArray_SIZE(problem.x0), NULL, NULL)
    out.rows, out.primal, out.least_squares = problem.rows, problem.primal, problem.least_squares
    out.lower, out.upper = bound_view(problem.lower), bound_view(problem.upper)
    return new_calls(out.n, out.rows + out.primal, problem.shape)


cdef int describe_values(Problem problem, Calls calls, ps_problem *out,
                         Ranks ranks=None) except -1:
    if problem.matrix is None:
        return describe_function(problem, calls, out, ranks)
    return describe_matrix(problem, calls, out)


cdef int describe_settings(settings, Problem problem, Calls calls, ps_settings *out) except -1:
    """All but the options and the watcher."""
    (method, tol, out.max_iter, out.max_nfev, out.time_limit, _, _, _, calls.domain_errors,
     workspace, x_scale, own_units, calls.host.precision, _) = settings
    out.method = PyUnicode_AsUTF8(method)
    if tol is None:
        out.tol, out.relative_tol = own_units
    elif isinstance(tol, float):
        out.tol, out.relative_tol = tol, 0
    else:
        settings.check_rows(problem.rows)
        out.row_tol = data_of(tol)
    if workspace is not None:
        out.workspace = (<Store?>workspace).handle
    if x_scale is not None:
        calls.x_scale = settings.scale_for(problem)
        out.x_scale = data_of(calls.x_scale)
    return 0


cdef str method_name(const char *name):
    key = <size_t>name
    text = METHOD_NAMES.get(key)
    if text is None:
        text = METHOD_NAMES[key] = name.decode()
    return text


cdef cnp.ndarray history_of(const ps_result *outcome):
    """On a buffer of its own, since NumPy is slow to allocate an array with fields."""
    cdef cnp.npy_intp rows = outcome.nit + 1
    storage = copy_of(<double *>outcome.history, rows * sizeof(ps_record) // sizeof(double))
    Py_INCREF(RECORD)
    cdef cnp.ndarray history = PyArray_NewFromDescr(
        &PyArray_Type, RECORD, 1, &rows, NULL, data_of(storage), cnp.NPY_ARRAY_CARRAY, NULL
    )
    cnp.set_array_base(history, storage)
    return history


cdef cnp.ndarray unresolved_of(const ps_result *outcome):
    cdef Py_ssize_t count = outcome.unresolved_count
    cdef cnp.ndarray array = np.empty(count, np.intp)
    memcpy(cnp.PyArray_DATA(array), <void *>outcome.unresolved, count * sizeof(intptr_t))
    return array


@cython.final
cdef class Driver:
    """Runs solves. The layer above gives it the checks, messages, table and examiner."""

    cdef object check_settings, words, new_watcher, examiner, defaults
    cdef dict success
    cdef public Py_ssize_t failing_allocation  # for tests

    def __init__(self, check_settings, words, new_watcher, examiner):
        self.examiner = examiner
        self.check_settings, self.words, self.new_watcher = check_settings, words, new_watcher
        self.defaults = check_settings(0, "auto", None, None, None, None, None, False, None)
        self.success = dict.fromkeys(Result.__annotations__) | {
            "success": True, "status": Status.SOLVED, "message": words.SOLVED_MESSAGE,
            "unresolved": NO_ROWS,
        }

    cdef object build_result(self, Problem problem, settings, Calls calls,
                             const ps_result *outcome, x, f):
        result = RESULT.__new__(RESULT)
        PyDict_Update(result, self.success)  # copies a table of the right size
        PyDict_SetItem(result, "x", x)
        PyDict_SetItem(result, "fun", f)
        PyDict_SetItem(result, "residual", outcome.residual)
        PyDict_SetItem(result, "nit", outcome.nit)
        PyDict_SetItem(result, "nfev", outcome.nfev)
        PyDict_SetItem(result, "njev", outcome.njev)
        PyDict_SetItem(result, "method", method_name(outcome.method))
        PyDict_SetItem(result, "history", history_of(outcome))
        if len(calls.shape) != 1 or problem.unpack is not None:
            result.update(problem.present(x, f))
        if outcome.status != PS_SOLVED:
            result.update(success=False, status=Status(outcome.status))
            result["message"] = self.words.explain(
                problem, settings, result, outcome.reason.decode(), outcome.worst,
                remarks=outcome.remarks,
            )
        elif outcome.remarks:
            if outcome.unresolved_count:
                result["unresolved"] = unresolved_of(outcome)
            result["message"] = self.words.solved(outcome.remarks)
        return result

    cdef object call_core(self, Problem problem, settings, cancelled, dict extras, bint examined):
        cdef ps_problem described
        cdef Calls calls = describe(problem, &described)
        cdef ps_option options[MOST_OPTIONS]
        cdef ps_settings chosen = ps_default_settings()
        cdef ps_result outcome
        cdef const double *start = data_of(problem.x0)
        cdef Ranks ranks = None if settings is self.defaults else settings.ranks
        cdef ps_ranks *view = NULL
        cdef double deadline = INFINITY
        if ranks is not None:
            ranks.calls, view, chosen.threads = calls, &ranks.view, ranks.threads
        chosen.host, chosen.relative_tol = &calls.host, PS_OWN_UNITS
        calls.cancelled = cancelled
        chosen.widest_instruction_set = widest_instruction_set()
        chosen.failing_allocation = self.failing_allocation
        memset(&outcome, 0, sizeof(outcome))
        try:
            describe_values(problem, calls, &described, ranks)
            if settings is not self.defaults:
                describe_settings(settings, problem, calls, &chosen)
                callback, verbose, given = settings[5:8]
                if given:
                    describe_options(given, calls, options)
                    chosen.options, chosen.option_count = options, len(given)
                if verbose or callback is not None or (view and ranks.observed):
                    calls.watcher = self.new_watcher(problem, settings)
                    chosen.observer, chosen.observer_data = call_watcher, <void *>calls
                if examined and chosen.time_limit < INFINITY:
                    deadline = monotonic() + chosen.time_limit
                    chosen.time_limit -= self.examiner.time_needed(problem, settings)

            if calls.calls_python and described.n < FEWEST_WITHOUT_GIL:
                ps_solve_on_ranks(&described, start, &chosen, view, &outcome)
            else:
                with nogil:
                    ps_solve_on_ranks(&described, start, &chosen, view, &outcome)

            if outcome.status == PS_OUT_OF_MEMORY and view and outcome.bytes == 0:
                return None  # the rank that lacked it raises
            if outcome.status == PS_OUT_OF_MEMORY:
                method = method_name(outcome.method)
                raise self.words.out_of_memory(problem, settings, method, outcome.bytes)
            if calls.error is not None:
                raise calls.error
            if outcome.status == PS_INVALID:
                if outcome.reason == PS_WORKSPACE_IN_USE:
                    raise RuntimeError(f"{outcome.reason.decode()}; give each thread its own")
                refuse_method(settings.method, ps_classify(&described))
                raise ValueError(outcome.reason.decode())
            x, f = calls.take(outcome.x, calls.n), calls.take(outcome.f, calls.outputs)
            result = self.build_result(problem, settings, calls, &outcome, x, f)
            if examined and (outcome.status != PS_SOLVED or outcome.remarks & PS_SEEMS_SINGULAR):
                self.examiner.examine(problem, settings, result, x, f, deadline)
            if calls.watcher is not None:
                calls.watcher.finish(result)
            if extras is not None:
                extras["remarks"], extras["domain_error"] = outcome.remarks, calls.domain_error
                extras["reason"] = "" if outcome.status == PS_SOLVED else outcome.reason.decode()
            elif calls.domain_error is not None and outcome.status not in (PS_SOLVED, PS_STOPPED):
                raise note_failure(calls.domain_error, result)
            return result
        finally:
            ps_free_result(&outcome)
            calls.kept = calls.error = calls.domain_error = None  # all lead back here
            if ranks is not None:
                ranks.answered = None

    def solve(self, Problem problem not None, settings, bytearray cancelled=None, dict extras=None,
              bint examined=False):
        """Solve a `Problem` with `Settings`. Another thread stops it by setting `cancelled[0]`.

        `extras` gets the core's remarks and reason, and the last domain error, which is not raised.
        With `examined`, a failure or a doubtful success gets a diagnosis in its message.
        """
        return self.call_core(problem, settings, cancelled, extras, examined)

    def run(self, Problem problem not None, method, tol, max_iter, max_nfev, time_limit, callback,
            verbose, options, domain_errors=None, workspace=None, x_scale=None):
        """`solve`, from the keywords of an entry point."""
        if (
            type(method) is str and method == "auto" and tol is None
            and max_iter is None and max_nfev is None and time_limit is None
            and callback is None and verbose is False and options is None
            and domain_errors is None and workspace is None and x_scale is None
        ):
            return self.call_core(problem, self.defaults, None, None, True)
        settings = self.check_settings(
            problem.x0.size, method, tol, max_iter, max_nfev, time_limit, callback, verbose,
            options, domain_errors, workspace, x_scale,
        )
        return self.call_core(problem, settings, None, None, True)


include "_judge.pxi"
include "_branch.pxi"
