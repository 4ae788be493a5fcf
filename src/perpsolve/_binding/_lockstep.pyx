"""The core's quick method for many small problems at once; see lockstep/lockstep.h."""

import numpy as np

cimport cython
cimport numpy as cnp
from libc.stdint cimport int8_t, int64_t

from perpsolve._binding._c cimport ps_dismiss_team, ps_kind, ps_make_team, ps_team
from perpsolve._binding._machine cimport widest_instruction_set

cnp.import_array()


cdef extern from "lockstep/lockstep.h" nogil:
    enum:
        PS_LOCKSTEP_MOST_UNKNOWNS

    ctypedef enum ps_stage:
        PS_WANTS_VALUE, PS_WANTS_DIFFERENCE, PS_WANTS_JACOBIAN, PS_FINISHED, PS_LEFT

    ctypedef struct ps_stack:
        const double *first
        Py_ssize_t by_problem, by_entry

    ctypedef struct ps_lockstep:
        ps_kind kind
        Py_ssize_t n, count
        ps_stack x0, lower, upper
        const double *row_tol
        double relative_tol, precision
        bint has_jacobian
        int64_t max_iter, max_nfev
        ps_team *team
        int8_t *stages
        double *points
        const int64_t *nfev
        void *work

    ctypedef struct ps_lockstep_results:
        double *x
        double *f
        double *residual
        int64_t *nit
        int64_t *remarks

    Py_ssize_t ps_lockstep_bytes(Py_ssize_t n, Py_ssize_t count)
    void ps_start_lockstep(const ps_lockstep *)
    void ps_answer(const ps_lockstep *, ps_stage, Py_ssize_t, const int64_t *, const double *)
    void ps_report_lockstep(const ps_lockstep *, const ps_lockstep_results *)

WANTS_VALUE, WANTS_DIFFERENCE = <int>PS_WANTS_VALUE, <int>PS_WANTS_DIFFERENCE
WANTS_JACOBIAN, FINISHED, LEFT = <int>PS_WANTS_JACOBIAN, <int>PS_FINISHED, <int>PS_LEFT
MOST_UNKNOWNS = PS_LOCKSTEP_MOST_UNKNOWNS


def bytes_for(Py_ssize_t n):
    """Of one problem's state."""
    return ps_lockstep_bytes(n, 1) - ps_lockstep_bytes(n, 0)


cdef inline void *address(cnp.ndarray array) noexcept:
    return cnp.PyArray_DATA(array)


cdef ps_stack stack_of(cnp.ndarray array) noexcept:
    by_entry = array.strides[1] // 8 if array.shape[1] > 1 else 0
    return ps_stack(<double *>address(array), array.strides[0] // 8, by_entry)


@cython.final
cdef class Lockstep:
    """`stacks` holds x0, lower and upper, as for `_batch.solve_stack`."""

    cdef ps_lockstep all
    cdef ps_team team
    cdef object kept, points
    cdef readonly object stages, nfev, njev

    def __init__(self, int kind, stacks, bint has_jacobian, settings, int threads):
        count, n = stacks["x0"].shape
        if not (count > 0 and 0 < n <= MOST_UNKNOWNS):
            raise ValueError(f"lockstep cannot take {count} problems of {n} unknowns")
        tol = settings.tol
        if tol is None:
            tol, self.all.relative_tol = settings.own_units
            if settings.x_scale is not None:  # the steps here must not exceed those of the test
                self.all.relative_tol *= min(np.min(settings.x_scale), 1.0)
        tol, work = np.full(n, tol), np.empty(ps_lockstep_bytes(n, count), np.uint8)
        self.kept = dict(stacks), tol, work
        self.stages, self.points = np.empty(count, np.int8), np.empty((count, n))
        self.nfev, self.njev = np.zeros((2, count), np.int64)
        cdef ps_lockstep *all = &self.all
        all.kind, all.n, all.count, all.has_jacobian = <ps_kind>kind, n, count, has_jacobian
        all.x0 = stack_of(stacks["x0"])
        all.lower, all.upper = stack_of(stacks["lower"]), stack_of(stacks["upper"])
        all.row_tol, all.work = <double *>address(tol), address(work)
        all.max_iter, all.max_nfev = settings.max_iter, settings.max_nfev
        self.team = ps_make_team(widest_instruction_set(), threads)
        all.team, all.points = &self.team, <double *>address(self.points)
        all.stages, all.nfev = <int8_t *>address(self.stages), <int64_t *>address(self.nfev)
        with nogil:
            ps_start_lockstep(all)

    def __dealloc__(self):
        ps_dismiss_team(&self.team)

    def set_precision(self, double precision):
        """The relative error of F, where it exceeds that of doubles."""
        self.all.precision = precision

    def waiting(self, int stage):
        """The indices of the problems at a stage, and a new array of their points."""
        problems = (self.stages == stage).nonzero()[0].astype(np.int64, copy=False)
        if len(problems) == self.all.count:
            return problems, self.points.copy()
        return problems, self.points.take(problems, axis=0)

    def count_call(self, int stage, const int64_t[::1] problems):
        counted = self.njev if stage == PS_WANTS_JACOBIAN else self.nfev
        cdef int64_t *counts = <int64_t *>address(counted)
        cdef Py_ssize_t row
        with cython.boundscheck(False), cython.wraparound(False):
            for row in range(problems.shape[0]):
                counts[problems[row]] += 1

    def answer(self, int stage, const int64_t[::1] problems, const double[:, ::1] rows):
        """A row of F, or a flat Jacobian, for each of the problems."""
        cdef Py_ssize_t count = problems.shape[0], n = self.all.n
        if rows.shape[0] != count or rows.shape[1] != (n * n if stage == PS_WANTS_JACOBIAN else n):
            raise ValueError("the answers do not fit the problems")
        cdef const int64_t *indices = &problems[0]
        cdef const double *values = &rows[0, 0]
        with nogil:
            ps_answer(&self.all, <ps_stage>stage, count, indices, values)

    def report(self):
        """The fields of the results that the core knows, and `remarks`."""
        count, n = self.all.count, self.all.n
        x, f, residual = np.empty((count, n)), np.empty((count, n)), np.empty(count)
        nit, remarks = np.empty((2, count), np.int64)
        cdef ps_lockstep_results results = ps_lockstep_results(
            <double *>address(x), <double *>address(f), <double *>address(residual),
            <int64_t *>address(nit), <int64_t *>address(remarks),
        )
        with nogil:
            ps_report_lockstep(&self.all, &results)
        counts = {"nit": nit, "nfev": self.nfev, "njev": self.njev}
        return {"x": x, "fun": f, "residual": residual, "remarks": remarks, **counts}
