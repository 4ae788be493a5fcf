#include "driver/jump.h"

#include "core/verifier.h"

enum { BISECTIONS = 40, LARGEST_BISECTED = 100 };
static const double REACH = 0.01, SMALL_SHARE = 0.3;
static const double ROUNDING_SHARE = 1e-4; /* a smaller gap is a root's; a growing one a pole's */

static double value_at(const ps_case *c, ps_steps steps, intptr_t row, double place) {
    const double *f = ps_probe(c, steps, 0, place, REACH);
    return (f ? f : c->point->f)[row];
}

static bool jumps(const ps_case *c, ps_steps steps, intptr_t row, bool small) {
    double ends[] = {-REACH, REACH}, left = fabs(c->point->f[row]);
    double values[] = {value_at(c, steps, row, -REACH), value_at(c, steps, row, REACH)};
    if (!(values[0] < 0 && values[1] > 0) && !(values[0] > 0 && values[1] < 0))
        return false;
    double span = fabs(values[1] - values[0]), gap = span;
    for (int k = 0; k < BISECTIONS; k++) {
        double middle = (ends[0] + ends[1]) / 2, value = value_at(c, steps, row, middle);
        int side = (value > 0) == (values[1] > 0);
        ends[side] = middle, values[side] = value;
        gap = fabs(values[1] - values[0]);
        if (value == 0 || !(gap > fmax(left / 4, ROUNDING_SHARE * span) && gap < 4 * span))
            return false;
    }
    return (!small || gap <= SMALL_SHARE * span) &&
           !isnan(value_at(c, steps, row, ends[fabs(values[1]) < fabs(values[0])]));
}

intptr_t ps_find_jump(ps_run *run, const ps_standard *standard, bool small) {
    const ps_point *best = ps_best(run);
    if (!run->problem->function || run->n > LARGEST_BISECTED || !ps_is_square(run) ||
        run->published || run->ranks || run->lends_vectors || !(best->residual > 0))
        return -1;
    intptr_t row = ps_verify(run->team, run->problem, best->x, best->f, -1).worst;
    double start = standard->start[0] != 0 ? fmin(fabs(standard->start[0]), 1) : 1;
    bool at_zero = run->n == 1 && fabs(best->x[0]) < 1e-3 * start;
    ps_steps steps = {.least_share = 1, .length = at_zero ? start : 0};
    if (best->residual != fabs(best->f[row]) ||
        !jumps(&(ps_case){run, standard, best}, steps, row, small))
        return -1;
    ps_point *side = &run->own[PS_PROBED];
    if (ps_measure(run, side, NULL) && side->residual < best->residual) {
        ps_swap_points(side, &run->trial);
        ps_move(run);
    }
    return row;
}
