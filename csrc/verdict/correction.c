#include "verdict/correction.h"

#include "jacobian/jacobian.h"

enum { DIRECTIONS = 2, MOST_REFINEMENTS = 4 };
static const double AGREEMENT = 0.1, OF_THE_WAY = 0.01;
/* Tight enough to notice one contradiction among 1e9 rows. */
static const ps_krylov KRYLOV = {1e-5, 600};

typedef struct {
    const ps_case *c;
    ps_jacobian jacobian;
    ps_solver *solver;             /* NULL for an operator */
    double *held;                  /* infinite where a row rests, and else 0 */
    double *change, *target, *rhs; /* of x; x plus that; and of F */
} corrector;

static corrector new_corrector(const ps_case *c) {
    ps_run *run = c->run;
    double *memory = ps_zeros(run, 4 * run->n);
    for (intptr_t i = 0; i < run->n; i++)
        memory[i] = ps_rests(run, c->point, i) ? INFINITY : 0;
    return (corrector){c, .held = memory, memory + run->n, memory + 2 * run->n,
                       memory + 3 * run->n};
}

static bool linearise(corrector *k) {
    ps_run *run = k->c->run;
    const ps_point *point = k->c->point;
    k->jacobian = ps_make_jacobian(run, run->ranks != NULL);
    ps_evaluate_jacobian_at(&k->jacobian, point->x, point->f);
    if (k->jacobian.differences.run && ps_choose_steps(&k->jacobian.differences))
        ps_evaluate_jacobian_at(&k->jacobian, point->x, point->f);
    k->solver = k->jacobian.matrix.format == PS_OPERATOR ? NULL : ps_new_solver(run);
    return !k->solver || ps_factor_with_shift(k->solver, &k->jacobian.matrix, k->held, PS_GENERAL);
}

static int apply_free_rows(void *data, bool transpose, const double *v, double *out) {
    corrector *k = data;
    bool done = ps_multiply(k->c->run, &k->jacobian.matrix, transpose, v, out);
    for (intptr_t i = 0; i < k->c->run->n; i++)
        out[i] = k->held[i] ? 0 : out[i];
    return !done;
}

/* Moves the target by what changes F by the right side, and returns F there; or NULL. */
static const double *correct(corrector *k) {
    ps_run *run = k->c->run;
    for (intptr_t i = 0; i < run->n; i++)
        k->change[i] = k->rhs[i] = k->held[i] ? 0 : k->rhs[i];
    ps_matrix products = ps_operator(run->n, run->n, apply_free_rows, k);
    if (k->solver
            ? !ps_solve_factored(k->solver, false, k->change)
            : !(ps_gmres(run, &products, k->rhs, k->change, KRYLOV).residual <= KRYLOV.tolerance))
        return NULL;
    for (intptr_t j = 0; j < run->n; j++)
        k->target[j] += k->held[j] ? 0 : k->change[j];
    return ps_probe_between(k->c, k->target, 0);
}

static bool can_change(corrector *k, const double *reach, double multiple, int direction) {
    ps_run *run = k->c->run;
    const double *f = k->c->point->f, *reached = f;
    memcpy(k->target, k->c->point->x, (size_t)run->n * sizeof *k->target);
    for (int round = 0; reached; round++) {
        bool agrees = true;
        for (intptr_t i = 0; i < run->n; i++) {
            double wanted =
                multiple * reach[i] * ps_probe_share(ps_offset(run->ranks) + i, direction);
            k->rhs[i] = wanted - (reached[i] - f[i]);
            agrees &= k->held[i] || wanted == 0 || fabs(k->rhs[i]) <= AGREEMENT * fabs(wanted);
        }
        if (ps_all(run->ranks, agrees))
            return true;
        reached = round < MOST_REFINEMENTS ? correct(k) : NULL;
    }
    return false;
}

/* On an asymptote the Jacobian is regular, but the correction is as long as the way so far. */
static bool has_arrived(corrector *k) {
    ps_run *run = k->c->run;
    const double *x = k->c->point->x, *start = k->c->standard->start;
    double longest = 0;
    for (intptr_t j = 0; j < run->n; j++) {
        k->rhs[j] = -k->c->point->f[j], k->target[j] = x[j];
        longest = ps_most(fabs(x[j] - start[j]), longest);
    }
    longest = ps_max_over(run->ranks, longest);
    bool arrived = correct(k);
    for (intptr_t j = 0; j < run->n && arrived; j++)
        arrived =
            fabs(k->target[j] - x[j]) <= OF_THE_WAY * (fabs(x[j] - start[j]) + 1e-4 * longest);
    return ps_all(run->ranks, arrived);
}

static bool can_change_at_will(corrector *k, const double *reach, double multiple) {
    for (int direction = 0; direction < DIRECTIONS; direction++)
        if (!can_change(k, reach, multiple, direction))
            return false;
    return has_arrived(k);
}

bool ps_is_regular(const ps_case *c, const double *reach, double multiple) {
    ps_run *run = c->run;
    if (!ps_is_square(run))
        return false;
    ps_mark mark = ps_mark_memory(run->context);
    corrector k = new_corrector(c);
    k.solver = c->standard->factors;
    bool lent =
        k.solver && ps_factored_order(k.solver) == run->n && !ps_solves_iteratively(k.solver);
    bool regular = (lent && can_change_at_will(&k, reach, multiple)) ||
                   (linearise(&k) && can_change_at_will(&k, reach, multiple));
    ps_release(run->context, mark);
    return regular;
}

bool ps_is_within(const ps_case *c, double length) {
    ps_run *run = c->run;
    if (!ps_is_square(run))
        return false;
    ps_mark mark = ps_mark_memory(run->context);
    corrector k = new_corrector(c);
    for (intptr_t i = 0; i < run->n; i++)
        k.rhs[i] = -c->point->f[i], k.target[i] = c->point->x[i];
    bool within =
        linearise(&k) && correct(&k) && ps_largest(run, k.change) <= length &&
        run->own[PS_PROBED].residual <= fmax(c->standard->absolute, 2 * c->point->residual);
    ps_release(run->context, mark);
    return within;
}
