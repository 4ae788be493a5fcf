"""The factors of one square matrix, by the same routes as within a solve."""

import threading

import numpy as np

cimport numpy as cnp
from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int64_t

from perpsolve._binding._arrays cimport Matrix, as_matrix, data_of
from perpsolve._binding._c cimport (
    PS_OPERATOR,
    PS_OUT_OF_MEMORY,
    PS_SOLVED,
    PS_STOPPED,
    c_bool,
    ps_default_settings,
    ps_host,
    ps_matrix,
    ps_settings,
    ps_status,
)
from perpsolve._binding._machine cimport find_routine, widest_instruction_set

cnp.import_array()


cdef extern from "linalg/standalone.h" nogil:
    ctypedef enum ps_structure:
        pass

    ctypedef struct ps_solver:
        pass

    ctypedef struct ps_context:
        double bytes_held, bytes_refused

    ctypedef struct ps_standalone:
        ps_context context
        ps_solver *solver

    void ps_open_standalone(ps_standalone *, const ps_settings *, Py_ssize_t)
    void ps_close_standalone(ps_standalone *)
    ps_status ps_factor_alone(ps_standalone *, const ps_matrix *, const double *, ps_structure)
    ps_status ps_solve_alone(ps_standalone *, bint, double *, Py_ssize_t)
    double ps_factor_cost(const ps_solver *)
    Py_ssize_t ps_factored_order(const ps_solver *)
    Py_ssize_t ps_negative_eigenvalues(const ps_solver *)
    int ps_determinant_sign(const ps_solver *)


cdef extern from "linalg/sparse/engine.h" nogil:
    ctypedef struct ps_engine:
        pass

    ctypedef struct ps_engine_facts:
        double entries, multiplications, cycles
        bint symmetric, matched
        int64_t analyses, orderings

    const ps_engine *ps_engine_of(const ps_solver *)
    ps_engine_facts ps_facts_of(const ps_engine *)


STRUCTURES = ("general", "diagonal pivots", "positive definite", "symmetric")


cdef c_bool interrupted(void *data) noexcept nogil:
    with gil:
        try:
            PyErr_CheckSignals()
            if (<Factorisation>data).poll is not None:
                (<Factorisation>data).poll()
        except BaseException as error:
            (<Factorisation>data).error = error
            return True
        return False


cdef class Factorisation:
    """Of an array or a sparse matrix, which is copied. Raises `LinAlgError` if it is singular.

    `shift` and `structure` are as in csrc/linalg/solver.h. Threads take turns.
    `poll` is called now and then during long work, which it ends by raising.
    """

    cdef ps_standalone alone
    cdef ps_host host
    cdef Matrix matrix
    cdef object lock, error, poll

    def __cinit__(self, matrix, shift=None, structure="general", int threads=0,
                  int64_t failing_allocation=0, poll=None):
        cdef ps_settings settings = ps_default_settings()
        self.host.data = <void *>self
        self.host.interrupted = interrupted
        self.host.find_routine = find_routine
        settings.host = &self.host
        settings.threads = threads
        settings.widest_instruction_set = widest_instruction_set()
        settings.failing_allocation = failing_allocation
        ps_open_standalone(&self.alone, &settings, matrix.shape[0])
        self.lock, self.poll = threading.Lock(), poll
        self.refactor(matrix, shift, structure)

    def __dealloc__(self):
        ps_close_standalone(&self.alone)

    cdef check(self, ps_status status):
        if status == PS_STOPPED:
            error, self.error = self.error, None
            raise error
        if status == PS_OUT_OF_MEMORY:
            gigabytes = self.alone.context.bytes_refused / 1e9
            raise MemoryError(f"the factors need {gigabytes:.3g} GB, which do not fit in memory")
        if status != PS_SOLVED:
            raise np.linalg.LinAlgError("the matrix is singular, or not finite")

    def refactor(self, matrix, shift=None, structure="general"):
        """Replaces the factors, and keeps what is known of the pattern."""
        cdef Py_ssize_t n = matrix.shape[0]
        cdef Matrix copy = as_matrix(matrix, n, n, "matrix", True)
        cdef ps_structure expected = <ps_structure><int>STRUCTURES.index(structure)
        cdef const double *added = NULL
        cdef ps_status status
        if copy.view.format == PS_OPERATOR:
            raise TypeError("a LinearOperator has no factors")
        if shift is not None:
            shift = np.array(np.broadcast_to(shift, n), float)
            added = data_of(shift)
        with self.lock:
            self.matrix = copy
            with nogil:
                status = ps_factor_alone(&self.alone, &copy.view, added, expected)
            self.check(status)

    def solve(self, b, bint transpose=False):
        """For a vector, or for each column of an array. A solution that overflows is all NaN."""
        cdef cnp.ndarray x = np.array(b, float, order="F")
        cdef double *values = data_of(x)
        cdef Py_ssize_t n, count = x.shape[1] if x.ndim == 2 else 1
        cdef ps_status status
        with self.lock:
            n = self.matrix.view.rows
            if x.ndim not in (1, 2) or x.shape[0] != n:
                raise ValueError(f"b has shape {np.shape(x)}, but the matrix has {n} rows")
            if ps_factored_order(self.alone.solver) != n:
                raise np.linalg.LinAlgError("there are no factors")
            with nogil:
                status = ps_solve_alone(&self.alone, transpose, values, count)
            self.check(status)
        return x

    def facts(self):
        """For tests and benchmarks. Those from `entries` on are the sparse engine's."""
        cdef const ps_engine *engine
        with self.lock:
            engine = ps_engine_of(self.alone.solver)
            return {
                "cost": ps_factor_cost(self.alone.solver),
                "negatives": ps_negative_eigenvalues(self.alone.solver),
                "sign": ps_determinant_sign(self.alone.solver),
                "bytes": self.alone.context.bytes_held,
                **(<dict>ps_facts_of(engine) if engine else {}),
            }
