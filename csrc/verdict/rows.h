/* The test of each row against its terms, and what comes of it. */
#ifndef PS_VERDICT_ROWS_H
#define PS_VERDICT_ROWS_H

#include "verdict/runaway.h"

typedef struct {
    double absolute, relative;
    ps_origin origin;
} ps_standard;

typedef enum {
    PS_UNMET,
    PS_CLOSE, /* good to six digits, or with floors: enough if no better can be had */
    PS_MET
} ps_grade;

typedef struct {
    ps_grade grade;
    intptr_t row;     /* if unmet: the one of all ranks that misses by the largest factor, or -1 */
    double shortfall; /* 1 / that factor */
    bool snapped;     /* the point that was met is in run->spare, with exact zeros and bounds */
} ps_finding;

/* From this size on, unknowns that start at 0 are taken for a field, which shares its units. */
enum { PS_SMALLEST_FIELD = 256 };

/* Of the terms; well below a probe's length, or a function of pure noise would pass. */
static const double PS_MOST_NOISE = 3e-6;

/* What a row may have left: the least of `own` and `absolute`, each raised by its excuses. */
typedef struct {
    const ps_standard *standard;
    const ps_terms *terms;
    const double *x, *f;
    double relative, rounding;
    const ps_terms *floored; /* or NULL: terms that count with the standard's own `relative` */
    const double *noise;     /* or NULL */
    double unmoved;          /* the terms of a row that no probe moves */
    double most_stray;       /* a cap on rounding from floors alone, which a steep row inflates */
    const double *first;     /* or NULL: F at the start, of which a row may keep a trace */
} ps_row_test;

typedef struct {
    double failures, largest; /* the number of rows that miss, and the largest factor */
} ps_tally;

static inline double ps_gap_to_bound(const ps_run *run, const double *x, const double *f,
                                     intptr_t i) {
    if (run->box.kind != PS_COMPLEMENTARITY)
        return INFINITY;
    return f[i] > 0 ? x[i] - ps_lower(run, i) : ps_upper(run, i) - x[i];
}

ps_tally ps_apply_test(const ps_row_test *t);

static inline bool ps_is_within(ps_tally found, ps_tally allowed) {
    return found.failures <= allowed.failures && found.largest <= allowed.largest;
}

/* Terms may cancel along one probe, so more follow for as long as they clear rows. `terms` are
 * among those of the test. The second goes on from a tally, and stops within `allowed`. */
ps_tally ps_apply_with_probes(const ps_row_test *t, ps_terms *terms);
ps_tally ps_probe_further(const ps_row_test *t, ps_terms *terms, ps_tally now, ps_tally allowed);

ps_finding ps_unmet(const ps_row_test *t, ps_tally found);

#endif
