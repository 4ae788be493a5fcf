/* An unknown that starts at 0 has no size, and on a branch of zeros it never gets one. Differences
 * need one: too short a step drowns in rounding, and too long a one feels the curvature. So sizes
 * are tried from tiny upwards, and each column keeps the one at which it is steadiest. */
#include "continuation/guess.h"

enum { WIDEST = 7 }; /* sizes go from RATIO^-WIDEST to RATIO^WIDEST */
static const double RATIO = 100;
static const double EXACT = 1e-7, STEADY = 1e-4; /* relative changes of a column */
static const double INSIDE = 0.37; /* of the span. At its ends F is often linear, with no scale. */

typedef struct {
    double logarithms[3]; /* their sum over the entries, at the last three sizes */
    intptr_t entries, most_entries;
    double best;  /* change */
    bool is_past; /* that size. Far beyond it, F may look straight again. */
} column;

static void try_size(ps_curve *c, const double *known, double size, column *columns) {
    for (intptr_t j = 0; j < c->n; j++) {
        double *sums = columns[j].logarithms;
        sums[0] = sums[1], sums[1] = sums[2], sums[2] = 0, columns[j].entries = 0;
        c->sizes[j] = known[j] > 0 ? known[j] : size;
    }
    for (intptr_t i = 0, rows = ps_copy_jacobian(c) ? c->n : 0; i < rows; i++) {
        ps_row row = ps_row_of(&c->matrix, i);
        for (intptr_t k = 0; k < row.count; k++) {
            column *own = &columns[ps_column_at(row, k)];
            if (row.values[k] != 0)
                own->logarithms[2] += log(fabs(row.values[k])), own->entries++;
        }
    }
}

/* Whether the middle of the last three sizes is the best so far. A second difference passes over
 * entries that are a power of the step, as that of x^2 is at 0. */
static bool improves(column *own, double size) {
    double change = fabs(own->logarithms[0] - 2 * own->logarithms[1] + own->logarithms[2]);
    if (own->entries > own->most_entries) /* one has come out of the rounding */
        own->most_entries = own->entries, own->best = INFINITY, own->is_past = false;
    if (own->is_past || own->entries < own->most_entries || own->entries == 0)
        return false;
    bool better = change < own->best / 2 || (size <= 1 && change <= EXACT);
    own->is_past = !better && own->best <= STEADY;
    own->best = better ? change : own->best;
    return better;
}

static void scan(ps_curve *c, const double *known) {
    column *columns = ps_allocate_zeros(c->run->context, (double)c->n, sizeof *columns);
    ps_copy_jacobian(c); /* the pattern is best found at a size of 1 */
    bool open = true, all_near_one = true;
    for (int k = -WIDEST; k <= WIDEST && open; k++) {
        try_size(c, known, pow(RATIO, k), columns);
        double size = pow(RATIO, k - 1);
        open = size < 1;
        for (intptr_t j = 0; k >= 2 - WIDEST && j < c->n; j++) {
            if (known[j] > 0 || ps_is_fixed(c->run, j))
                continue;
            c->guesses[j] = improves(&columns[j], size) ? size : c->guesses[j];
            open |= !columns[j].is_past && !(columns[j].entries && columns[j].best <= EXACT);
        }
    }
    for (intptr_t j = 0; j < c->n; j++)
        all_near_one &= known[j] > 0 || fabs(log(c->guesses[j])) < 2 * log(RATIO);
    if (!all_near_one && c->jacobian.source >= PS_ALL_COLUMNS) /* it may show at these sizes */
        c->jacobian.source = PS_GUESSED_BAND, c->jacobian.probes = 0;
    ps_free(c->run->context, columns);
}

static void scan_inside_span(ps_curve *c, const double *known) {
    ps_run *run = c->run;
    double p = *c->parameter;
    *c->parameter = c->span[0] + INSIDE * ps_span_length(c);
    bool defined = ps_evaluate_at(run, run->current.x);
    ps_swap_points(&run->spare, &run->current);
    ps_copy_point(run, &run->current, defined ? &run->trial : &run->spare);
    *c->parameter = defined ? *c->parameter : p;
    scan(c, known);
    ps_swap_points(&run->spare, &run->current);
    *c->parameter = p;
}

void ps_guess_sizes(ps_curve *c, const double *start) {
    const double *x_scale = c->run->settings->x_scale;
    double *known = c->work;
    bool all_known = true;
    for (intptr_t j = 0; j < c->n; j++) {
        double size = start[j] ? fmax(fabs(start[j]), fabs(c->run->current.x[j])) : 0;
        known[j] = x_scale && x_scale[j] > 0 ? x_scale[j] : size;
        c->sizes[j] = c->guesses[j] = known[j] > 0 ? known[j] : 1;
        all_known &= known[j] > 0;
    }
    if (!all_known && !ps_has_jacobian(c->run))
        scan_inside_span(c, known);
    for (intptr_t j = 0; j < c->n; j++)
        c->sizes[j] = c->guesses[j] = fmax(c->guesses[j], fabs(c->run->current.x[j]));
}
