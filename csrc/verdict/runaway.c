#include "verdict/runaway.h"

#include "core/verifier.h"

static const double GROWTH = 1e3, WILD_GROWTH = 1e8;
static const double ANCHORED = 1e-10; /* relative to the terms of a row */

static bool has_underflowed(ps_run *run, intptr_t row, const ps_point *point) {
    ps_terms terms = ps_terms_at(run, point, (ps_floors){1, 1});
    intptr_t i = ps_own_place(run->ranks, row, run->rows);
    return ps_value_in_row(run, point->f, row) == 0 && ps_probe_terms(&terms) &&
           ps_any(run->ranks, i >= 0 && ps_probed_terms(&terms, i) == 0);
}

/* A start may hold rounding errors where it means 0, so an unknown must outgrow the others too. */
static bool has_grown(const ps_run *run, const ps_origin *origin, const double *x, double factor,
                      bool from_zero) {
    double least = origin->units ? 0 : ps_largest(run, run->x0);
    bool grown = false;
    for (intptr_t j = 0; j < run->n && !grown; j++) {
        double start = fabs(ps_clip(run->x0[j], ps_lower(run, j), ps_upper(run, j)));
        grown = fabs(x[j]) > ps_most(factor * start, least) && (from_zero || start > 0);
    }
    return ps_any(run->ranks, grown);
}

bool ps_has_grown(const ps_run *run, const ps_origin *origin, const double *x, double factor) {
    return has_grown(run, origin, x, factor, true);
}

static bool is_unreduced(const ps_run *run, const ps_origin *origin, const ps_point *point,
                         intptr_t i, double fall) {
    return fall * fabs(point->f[i]) > fabs(origin->f[i]) && origin->f[i] != 0 &&
           ps_natural_residual(run->problem, point->x, point->f, i) == point->f[i];
}

/* A row may also have started at a rounding error, and be at one now, beside rows that fell. */
static intptr_t dwarfed_row(ps_run *run, const ps_origin *origin, const ps_point *point,
                            double fall) {
    ps_terms terms = ps_terms_at(run, point, (ps_floors){0});
    ps_probe_terms(&terms);
    bool anchored = false;
    for (intptr_t i = 0; i < run->rows; i++)
        anchored |= fabs(origin->f[i]) > ANCHORED * ps_terms_of(&terms, i, INFINITY);
    anchored = ps_any(run->ranks, anchored) && fall < WILD_GROWTH;
    intptr_t dwarfed = -1;
    for (intptr_t i = 0; i < run->rows && dwarfed < 0; i++) {
        double size = ps_terms_of(&terms, i, INFINITY);
        if (is_unreduced(run, origin, point, i, size > fall * fabs(origin->f[i]) ? fall : GROWTH) &&
            size > GROWTH * fabs(origin->f[i]) &&
            !(anchored && fabs(origin->f[i]) <= ANCHORED * size))
            dwarfed = i;
    }
    return ps_first_place(run->ranks, dwarfed);
}

intptr_t ps_row_left_behind(ps_run *run, const ps_origin *origin, const ps_point *point) {
    if (origin->faded_row >= 0 && has_underflowed(run, origin->faded_row, point))
        return origin->faded_row;
    if (!origin->f) {
        bool left = GROWTH * point->residual > origin->residual &&
                    has_grown(run, origin, point->x, WILD_GROWTH / GROWTH, true) &&
                    ps_largest(run, point->x) > GROWTH;
        return left ? ps_verify(run->team, run->problem, point->x, point->f, -1).worst : -1;
    }
    /* Where rounding is as large as the first values, some points are far below them by luck. */
    double fall = has_grown(run, origin, point->x, WILD_GROWTH, false) ? WILD_GROWTH : GROWTH;
    intptr_t i = 0;
    while (i < run->rows && !is_unreduced(run, origin, point, i, fall))
        i++;
    return ps_any(run->ranks, i < run->rows) && has_grown(run, origin, point->x, GROWTH, true)
               ? dwarfed_row(run, origin, point, fall)
               : -1;
}
