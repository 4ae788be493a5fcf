#include "methods/linear/shifted.h"

#include <string.h>

#include "core/random.h"
#include "kernels/vector.h"
#include "methods/linear/refined.h"

static const struct {
    double shift;
    bool exchanges_rows;
} CAUTIONS[] = {{1e-10, false}, {1e-8, false}, {1e-11, true}, {1e-7, true}};
enum { MOST_CAUTION = sizeof CAUTIONS / sizeof *CAUTIONS - 1 };

/* The shift that refinement leaves: a proximal term, which bounds the step where M + D is singular.
 */
static const double PROXIMAL = 1e-13;
static const double ACCURACY = 1e-9;
static const double USABLE = 1e-3;
static const double ASYMMETRY = 1e-13;

static bool is_symmetric(ps_run *run, const ps_matrix *m) {
    intptr_t n = m->rows;
    double *v = ps_doubles(run, 3 * (double)n), *one_way = v + n, *other_way = v + 2 * n;
    uint64_t random = 0;
    for (intptr_t i = 0; i < n; i++)
        v[i] = ps_uniform(&random) - 0.5;
    ps_product(run->team, m, v, NULL, one_way);
    ps_transposed_product(run->team, m, v, other_way);
    ps_combine(run->team, n, v, 1, one_way, -1, other_way);
    bool symmetric = ps_max_norm(n, v) <= ASYMMETRY * ps_max_norm(n, one_way);
    ps_free(run->context, v);
    return symmetric;
}

ps_shifted ps_new_shifted(ps_run *run, const ps_lcp *lcp) {
    int64_t entries = lcp->m.starts[lcp->n];
    ps_shifted system = {run, lcp, ps_zeros(run, 2 * lcp->n), ps_new_solver(run), lcp->m.matrix};
    system.saved = system.d + lcp->n;
    system.matrix.values = system.values = ps_doubles(run, (double)entries);
    memcpy(system.values, lcp->m.values, (size_t)entries * sizeof(double));
    system.symmetric = is_symmetric(run, &system.matrix);
    return system;
}

static void write_diagonal(ps_shifted *system, double shift) {
    const ps_lcp *lcp = system->lcp;
    for (intptr_t i = 0; i < lcp->n; i++)
        system->values[lcp->diagonal[i]] = lcp->m.values[lcp->diagonal[i]] + system->d[i] + shift;
}

bool ps_factor_shifted(ps_shifted *system) {
    for (;; system->caution++) {
        ps_structure structure = CAUTIONS[system->caution].exchanges_rows ? PS_GENERAL
                                 : system->symmetric                      ? PS_POSITIVE_DEFINITE
                                                                          : PS_DIAGONAL_PIVOTS;
        write_diagonal(system, CAUTIONS[system->caution].shift);
        bool regular = ps_factor(system->solver, &system->matrix, structure);
        write_diagonal(system, PROXIMAL);
        if (regular || system->caution == MOST_CAUTION)
            return regular;
    }
}

static int apply_inverse(void *data, bool transpose, const double *v, double *out) {
    ps_shifted *system = data;
    memcpy(out, v, (size_t)system->lcp->n * sizeof *v);
    return !ps_solve_factored(system->solver, transpose, out);
}

bool ps_solve_shifted(ps_shifted *system, double *b) {
    intptr_t n = system->lcp->n;
    ps_matrix inverse = ps_operator(n, n, apply_inverse, system);
    for (intptr_t i = 0; i < n; i++)
        system->saved[i] = system->d[i] == PS_PINNED ? 0 : b[i];
    for (;;) {
        memcpy(b, system->saved, (size_t)n * sizeof *b);
        double left = ps_solve_refined(system->run, &system->matrix, &inverse, ACCURACY, b);
        for (intptr_t i = 0; i < n; i++)
            b[i] = system->d[i] == PS_PINNED ? 0 : b[i];
        if (left <= USABLE || system->caution == MOST_CAUTION)
            return left < 1;
        system->caution++;
        if (!ps_factor_shifted(system))
            return false;
    }
}
