# The parts of the C core that the bindings use.
from libc.stdint cimport int32_t, int64_t

ctypedef Py_ssize_t intptr_t


cdef extern from "perpsolve.h" nogil:
    ctypedef int (*ps_function)(intptr_t, const double *, double *, void *) noexcept nogil

    ctypedef enum ps_status:
        PS_OUT_OF_MEMORY, PS_INVALID, PS_SOLVED, PS_STOPPED

    ctypedef enum ps_format:
        PS_DENSE, PS_SPARSE, PS_OPERATOR

    ctypedef enum ps_kind:
        PS_EQUATIONS, PS_COMPLEMENTARITY, PS_INEQUALITIES

    ctypedef enum ps_instruction_set:
        PS_BASELINE, PS_AVX2, PS_AVX512

    # Cython would pass a bint where these want C's bool.
    ctypedef unsigned char c_bool "bool"

    ctypedef struct ps_matrix:
        ps_format format
        intptr_t rows, columns
        const double *values
        const int64_t *starts
        const int32_t *indices
        int (*apply)(void *, c_bool, const double *, double *) noexcept nogil
        void *data

    ctypedef int (*ps_matrix_function)(intptr_t, const double *, ps_matrix *, void *) noexcept nogil

    ctypedef struct ps_bound:
        const double *values
        double all

    ctypedef struct ps_problem:
        ps_kind kind
        intptr_t n, rows
        ps_bound lower, upper
        ps_function project
        void *project_data
        ps_function function
        void *data
        ps_matrix matrix
        const double *offset
        ps_matrix_function jacobian
        ps_function jacobian_values
        void *jacobian_data
        bint jacobian_follows_function
        ps_matrix pattern
        intptr_t pairs
        const double *weights
        intptr_t primal
        ps_matrix_function constraint_jacobian
        void *constraint_data
        bint least_squares

    ctypedef struct ps_option:
        const char *name
        double number
        const double *values
        intptr_t count
        ps_function function
        void *data

    ctypedef struct ps_record:
        double residual, merit, step
        int64_t nfev

    ctypedef struct ps_progress:
        int64_t nit
        ps_record record
        const double *x
        const double *f
        const char *method
        const char *note

    ctypedef void (*ps_routine)() noexcept nogil

    ctypedef struct ps_host:
        void *data
        c_bool (*interrupted)(void *) noexcept nogil
        ps_routine (*find_routine)(const char *) noexcept nogil
        int (*factor)(void *, const ps_matrix *, int, void **) noexcept nogil
        int (*solve)(void *, void *, c_bool, intptr_t, double *) noexcept nogil
        void (*release)(void *, void *) noexcept nogil
        double *(*new_vector)(void *, intptr_t) noexcept nogil
        void (*free_vector)(void *, double *) noexcept nogil
        double *(*argument)(void *) noexcept nogil
        int (*evaluate)(void *, double **) noexcept nogil
        double precision

    ctypedef struct ps_workspace:
        pass

    const double PS_OWN_UNITS
    const unsigned PS_SEEMS_SINGULAR
    ps_workspace *ps_new_workspace()
    void ps_free_workspace(ps_workspace *)

    ctypedef struct ps_settings:
        const char *method
        double tol
        int64_t max_iter, max_nfev
        double time_limit
        const ps_option *options
        intptr_t option_count
        int (*observer)(void *, const ps_progress *) noexcept nogil
        void *observer_data
        const ps_host *host
        int threads
        ps_instruction_set widest_instruction_set
        int64_t failing_allocation
        double relative_tol
        const double *row_tol
        ps_workspace *workspace
        const double *x_scale

    ctypedef struct ps_result:
        ps_status status
        const char *reason
        const char *method
        double *x
        double *f
        double residual
        intptr_t worst
        int64_t nit, nfev, njev
        ps_record *history
        double bytes
        unsigned remarks
        const intptr_t *unresolved
        intptr_t unresolved_count

    ps_problem ps_make_problem(ps_kind, intptr_t, ps_function, void *)
    ps_settings ps_default_settings()
    ps_status ps_solve(const ps_problem *, const double *, const ps_settings *, ps_result *)
    void ps_free_result(ps_result *)


cdef extern from "runtime/team.h" nogil:
    ctypedef struct ps_team:
        ps_instruction_set instruction_set

    ps_team ps_make_team(ps_instruction_set, int)
    void ps_dismiss_team(ps_team *)
    int ps_team_size(ps_team *)
    const char *ps_instruction_set_name(ps_instruction_set)


cdef extern from "core/check.h" nogil:
    bint ps_is_canonical(const ps_matrix *)
    unsigned ps_classify(const ps_problem *)


cdef extern from "entry/table.h" nogil:
    ctypedef struct ps_parameter:
        const char *name
        int type
        double standard, published
        const char *range

    ctypedef struct ps_patience:
        int64_t iterations, window
        double progress

    ctypedef struct ps_method:
        const char *name
        unsigned classes
        const ps_parameter *const *parameters
        ps_patience patience, published_patience

    const ps_method *ps_method_at(int)
    bint ps_in_range(const ps_parameter *, double)


cdef extern from "kernels/vector.h" nogil:
    bint ps_all_finite(const double *, intptr_t)
    double ps_entry_count(const ps_matrix *)
    void ps_project_box(ps_team *, intptr_t, double *, const double *, ps_bound, ps_bound)
    void ps_combine(ps_team *, intptr_t, double *, double, const double *, double, const double *)


cdef extern from "kernels/inverse.h" nogil:
    ctypedef struct ps_inverse:
        bint dense

    double ps_inverse_doubles(intptr_t, intptr_t)
    ps_inverse ps_make_inverse(intptr_t, intptr_t, double *)
    void ps_inverse_reset(ps_inverse *, double, const double *)
    void ps_inverse_assign(ps_inverse *, const double *)
    void ps_inverse_direction(ps_team *, ps_inverse *, const double *, double *)
    bint ps_inverse_is_full(const ps_inverse *)
    bint ps_inverse_update(ps_team *, ps_inverse *, const double *, const double *, double,
                           double *)
