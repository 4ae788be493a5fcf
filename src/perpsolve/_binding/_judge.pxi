# Part of _core.pyx.

cdef extern from "entry/claim.h":
    ctypedef struct ps_claim:
        double *x
        double *f
        const double *f_start
        bint last
        double accuracy
        intptr_t worst
        intptr_t *unresolved
        intptr_t unresolved_count
        long long nfev, njev

    int ps_judge_claim(const ps_problem *, const double *, const ps_settings *, ps_claim *)


@cython.final
cdef class Judge:
    """The test of success, for the points of a solve that runs elsewhere. `f_start` is F at x0."""

    cdef Problem problem
    cdef object settings, f_start
    cdef readonly object unresolved  # rows of the point that passed
    cdef readonly double accuracy  # the residual at which another point is worth a review
    cdef readonly Py_ssize_t worst  # the row to blame for the last refusal, or -1
    cdef readonly long long nfev, njev  # that the last review took

    def __init__(self, Problem problem not None, settings, f_start):
        self.problem, self.settings, self.f_start = problem, settings, np.array(f_start, float)
        self.accuracy, self.worst, self.unresolved = float("inf"), -1, NO_ROWS

    def review(self, x, f, bint last=False, max_nfev=-1):
        """The flat (x, f) that passed, perhaps with unknowns put exactly at 0; or None.

        The `last` point cannot be improved, and gets the whole test.
        """
        cdef ps_problem described
        cdef Calls calls = describe(self.problem, &described)
        cdef ps_settings chosen = ps_default_settings()
        x, f = np.array(x, float).reshape(described.n), np.array(f, float).reshape(calls.outputs)
        f_start = self.f_start.reshape(calls.outputs)
        cdef cnp.ndarray rows = np.empty(described.rows, np.intp)
        cdef ps_claim claim = ps_claim(
            data_of(x), data_of(f), data_of(f_start), last, self.accuracy, -1,
            <intptr_t *>cnp.PyArray_DATA(rows), 0, 0, 0,
        )
        try:
            describe_values(self.problem, calls, &described)
            describe_settings(self.settings, self.problem, calls, &chosen)
            calls.first_value, calls.evaluations = None, 1
            chosen.host, chosen.max_nfev, chosen.time_limit = &calls.host, max_nfev, float("inf")
            status = ps_judge_claim(&described, data_of(self.problem.x0), &chosen, &claim)
            self.accuracy, self.worst = claim.accuracy, claim.worst
            self.nfev, self.njev = claim.nfev, claim.njev
            self.unresolved = rows[:claim.unresolved_count].copy()
            if calls.error is not None:
                raise calls.error
            if status == PS_OUT_OF_MEMORY:
                raise MemoryError("there is not enough memory to judge the point")
            return (x, f) if status == PS_SOLVED else None
        finally:
            calls.kept = calls.error = calls.domain_error = None
