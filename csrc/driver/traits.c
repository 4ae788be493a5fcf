/* Whether a rung suits a problem. */
#include "driver/ladder.h"
#include "linalg/tridiagonal.h"
#include "methods/multilevel/multigrid.h"

enum { LARGEST_PROBED_OPERATOR = 20000 };

ps_newton *ps_newton_of(ps_ladder *ladder) {
    ps_run *run = ladder->run;
    if (ladder->newton)
        return ladder->newton;
    const char *named = ladder->review->run->settings->method;
    ladder->newton = ps_new_newton(run, run->ranks || strcmp(named, PS_NEWTON_KRYLOV.name) == 0);
    return ladder->newton;
}

static bool has_diagonal_of_sign(const ps_run *run, double sign) {
    intptr_t i = 0;
    while (i < run->n && (sign * ps_entry(&run->problem->matrix, i, i) > 0 || ps_is_fixed(run, i)))
        i++;
    return i == run->n;
}

static bool is_good_start(const ps_run *run) {
    intptr_t pushed = 0, inside = 0;
    for (intptr_t i = 0; i < run->n; i++) {
        double lower = ps_lower(run, i), upper = ps_upper(run, i);
        double x = run->current.x[i], f = run->current.f[i];
        inside += x != 0 && lower < x && x < upper;
        pushed += lower < upper && (f < 0 ? x == lower : f > 0 && x == upper);
    }
    return inside > 0 && 10 * pushed <= inside;
}

/* A zero diagonal and no negative entry, as in a bimatrix game. That is far from monotone, and
 * Lemke's first path ends at once on a ray, but Lemke and Howson's paths arrive. */
static bool is_like_a_game(const ps_run *run) {
    const ps_matrix *m = &run->problem->matrix;
    bool like = run->problem_class == PS_CLASS_LCP && m->format != PS_OPERATOR;
    for (intptr_t i = 0; like && i < run->n; i++) {
        ps_row row = ps_row_of(m, i);
        like = ps_entry(m, i, i) == 0;
        for (intptr_t k = 0; like && k < row.count; k++)
            like = row.values[k] >= 0;
    }
    return like;
}

static bool has(ps_ladder *ladder, ps_trait trait) {
    ps_run *run = ladder->run;
    const ps_matrix *m = &run->problem->matrix;
    bool own_solver = ps_given(run, &PS_LINEAR_SOLVER);
    bool preconditioned = ps_given(run, &PS_PRECONDITIONER) && !own_solver;
    bool values = !ps_has_jacobian(run) && run->problem->pattern.format == PS_ABSENT;
    switch (trait) {
    case PS_SERIAL:
        return !run->ranks;
    case PS_AS_POSED:
        return !ladder->restated;
    case PS_WORKSPACE:
        return run->context->workspace;
    case PS_LEAST_SQUARES_WANTED:
        return run->problem->least_squares;
    case PS_OWN_SOLVER:
        return own_solver;
    case PS_PRECONDITIONED:
        return preconditioned;
    case PS_ONLY_VALUES:
        return values && !preconditioned && !own_solver;
    case PS_ENTRIES:
        return m->format != PS_OPERATOR;
    case PS_PIVOTABLE:
        return m->format != PS_OPERATOR || run->n <= LARGEST_PROBED_OPERATOR;
    case PS_GRID:
        return ps_suits_multigrid(m);
    case PS_TRIDIAGONAL:
        return ps_is_tridiagonal(m);
    case PS_POSITIVE:
        return has_diagonal_of_sign(run, 1);
    case PS_NEGATIVE:
        return has_diagonal_of_sign(run, -1);
    case PS_GOOD_START:
        return is_good_start(run);
    case PS_GAME:
        return is_like_a_game(run);
    default:
        return values && !preconditioned &&
               (run->ranks || ps_lacks_structure(&ps_newton_of(ladder)->jacobian));
    }
}

bool ps_suits(ps_ladder *ladder, const ps_rung *rung) {
    const ps_run *run = ladder->run;
    if ((rung->classes && !(rung->classes & run->problem_class)) || run->total_n < rung->least ||
        (rung->most && run->total_n > rung->most) ||
        (rung->method && !(rung->method->classes & run->problem_class)))
        return false;
    for (unsigned asked = rung->when | rung->unless; asked; asked &= asked - 1) {
        unsigned trait = asked & -asked;
        if (!(ladder->known & trait) && has(ladder, trait))
            ladder->traits |= trait;
        ladder->known |= trait;
        if ((ladder->traits ^ rung->when) & trait)
            return false;
    }
    return true;
}
