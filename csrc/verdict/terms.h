/* The size of each row's terms at a point: the sum of |J_ij| size_j, where size_j is |x_j| or a
 * floor. A residual over this is the componentwise backward error of Oettli and Prager (1964).
 *
 * With the entries of an LCP's matrix it is exact. Otherwise each probe of F near x gives a lower
 * bound, which a later one may raise.
 */
#ifndef PS_TERMS_H
#define PS_TERMS_H

#include "kernels/probe.h"
#include "linalg/matrix.h"

/* The relative length of a probe: so long that neither single precision nor a jump spoils it. */
static const double PS_PROBE_LENGTH = 0x1p-16;

typedef struct {
    ps_run *run;
    const double *x, *f;
    ps_floors floors;
    int probes;
    const double *probed; /* F at the last probe, in run->spare, or NULL */
    double *earlier;      /* the bounds from the probes before it, or NULL */
} ps_terms;

static inline ps_terms ps_terms_at(ps_run *run, const ps_point *point, ps_floors floors) {
    return (ps_terms){run, point->x, point->f, floors};
}

static inline bool ps_terms_are_exact(const ps_run *run) {
    return !run->problem->function && run->problem->matrix.format != PS_OPERATOR;
}

static inline double ps_size_of(const ps_terms *terms, intptr_t j) {
    double start = fabs(terms->run->x0[j]);
    double floor =
        start == 0 ? terms->floors.of_zero_start : ps_least(start, terms->floors.largest);
    if (terms->floors.each)
        floor = ps_most(terms->floors.each[j], floor);
    return ps_most(fabs(terms->x[j]), floor);
}

/* Exact terms, of which the sum is cut short once it reaches `enough`. */
double ps_sum_terms(const ps_terms *terms, intptr_t i, double enough);

static inline double ps_probed_terms(const ps_terms *terms, intptr_t i) {
    double change = terms->probed ? fabs(terms->probed[i] - terms->f[i]) / PS_PROBE_LENGTH : 0;
    double earlier = terms->earlier ? terms->earlier[i] : 0;
    return change < INFINITY ? ps_most(change, earlier) : earlier;
}

static inline double ps_terms_of(const ps_terms *terms, intptr_t i, double enough) {
    return ps_terms_are_exact(terms->run) ? ps_sum_terms(terms, i, enough)
                                          : ps_probed_terms(terms, i);
}

static inline bool ps_probe_is_defined(const ps_terms *terms) {
    return terms->probed && isfinite(ps_value_in_row(terms->run, terms->probed, 0));
}

/* Evaluates F once more. False where the terms are exact, or no evaluation is left. */
bool ps_probe_terms(ps_terms *terms);

/* Makes the terms independent of run->spare. */
void ps_keep_terms(ps_terms *terms);

/* Evaluates F into run->spare, at x plus `length` times direction `k` of the probes. Each unknown
 * that would leave its bounds stops at them, or with `turns` goes the other way. A large
 * problem's spare may get only f. */
void ps_evaluate_near(const ps_terms *terms, int k, double length, bool turns);

#endif
