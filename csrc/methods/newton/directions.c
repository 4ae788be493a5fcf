#include <string.h>

#include "kernels/vector.h"
#include "methods/methods.h"
#include "methods/multilevel/multigrid.h"
#include "methods/newton/state.h"

/* A row of Phi that depends this little on F only moves its unknown to the bound. */
static const double NEGLIGIBLE = 1e-14;

enum { SMALLEST_MULTILEVEL = 2000, WIDEST_FACTORED_BAND = 40 };
static const double MULTILEVEL_FORCING = 1e-3;
static const double FEWEST_MESH_ENTRIES = 3.8; /* a row; with fewer, factors hardly fill in */

static bool solve(ps_newton *newton, const double *shift, ps_structure structure) {
    return ps_factor_step(newton, shift, structure) && ps_solve_step(newton, newton->direction);
}

bool ps_newton_direction(ps_newton *newton, double regularisation) {
    ps_run *run = newton->run;
    if (!ps_is_complementarity(run) && newton->proximal == 0 && regularisation == 0) {
        if (ps_tridiagonal_direction(newton))
            return true;
        ps_combine(run->team, run->n, newton->direction, -1, run->current.f, 0, NULL);
        return solve(newton, NULL, PS_GENERAL);
    }
    ps_linearise(newton);
    for (intptr_t i = 0; i < run->n; i++) {
        double by_x = newton->by_x[i], by_g = newton->by_g[i];
        double unit = newton->units[i], weight = newton->weights[i];
        double shift = (by_x / by_g + newton->proximal + regularisation) / unit / weight;
        bool held = by_g <= NEGLIGIBLE * by_x || !isfinite(shift);
        newton->shift[i] = held ? INFINITY : shift;
        newton->direction[i] = -newton->phi[i] * (held ? unit / by_x : 1 / (by_g * weight));
    }
    bool shifted = ps_is_complementarity(run) && newton->proximal + regularisation > 0;
    return solve(newton, newton->shift, shifted ? PS_DIAGONAL_PIVOTS : PS_GENERAL);
}

bool ps_active_set_direction(ps_newton *newton, uint64_t *signature) {
    ps_run *run = newton->run;
    *signature = 0xcbf29ce484222325 + (uint64_t)ps_offset(run->ranks); /* the FNV-1a hash */
    for (intptr_t i = 0; i < run->n; i++) {
        double x = run->current.x[i], lower = ps_lower(run, i), upper = ps_upper(run, i);
        double unit = newton->units[i], weight = newton->weights[i];
        double g = ps_weighted_value(newton, &run->current, i);
        unsigned side = lower == upper || unit * g > x - lower ? 1 : unit * g < x - upper ? 2 : 0;
        newton->shift[i] = side ? INFINITY : newton->proximal / unit / weight;
        newton->direction[i] = side ? (side == 1 ? lower : upper) - x : -g / weight;
        *signature = (*signature ^ side) * 0x100000001b3;
    }
    if (run->ranks)
        *signature = (uint64_t)ps_sum_over(run->ranks, (double)(*signature % 0xfffffffb));
    return solve(newton, newton->shift, PS_GENERAL);
}

static bool suits_multilevel(const ps_newton *newton) {
    const ps_matrix *matrix = &newton->jacobian.matrix;
    if (matrix->rows < SMALLEST_MULTILEVEL || newton->krylov || newton->never_multilevel ||
        ps_given(newton->run, &PS_LINEAR_SOLVER) || !ps_suits_multigrid(matrix))
        return false;
    if (ps_is_complementarity(newton->run)) /* even on a line, a free boundary moves slowly */
        return true;
    if (ps_entry_count(matrix) < FEWEST_MESH_ENTRIES * (double)matrix->rows)
        return false;
    ps_row middle = ps_row_of(matrix, matrix->rows / 2);
    return middle.count > 0 &&
           middle.indices[middle.count - 1] - middle.indices[0] > 2 * WIDEST_FACTORED_BAND &&
           !ps_has_small_factors(newton);
}

bool ps_multilevel_direction(ps_newton *newton) {
    ps_run *run = newton->run;
    if (!suits_multilevel(newton))
        return false;
    ps_problem problem = ps_make_problem(PS_COMPLEMENTARITY, run->n, NULL, NULL);
    problem.matrix = newton->jacobian.matrix;
    problem.offset = run->current.f;
    if (ps_is_complementarity(run)) {
        for (intptr_t i = 0; i < run->n; i++) {
            newton->work[i] = ps_lower(run, i) - run->current.x[i];
            newton->shift[i] = ps_upper(run, i) - run->current.x[i];
        }
        problem.lower.values = newton->work;
        problem.upper.values = newton->shift;
    }
    double forcing = fmin(newton->forcing, MULTILEVEL_FORCING);
    double tol = fmax(0.3 * run->accuracy, forcing * run->current.residual);
    memset(newton->direction, 0, (size_t)run->n * sizeof *newton->direction);
    ps_subproblem subproblem = {&problem, &PS_MULTILEVEL, tol, PS_MULTILEVEL.patience};
    bool solved = ps_solve_subproblem(run, subproblem, newton->direction, NULL) == PS_ACCURATE;
    newton->never_multilevel = !solved && !ps_is_complementarity(run);
    return solved;
}
