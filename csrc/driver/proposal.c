#include "driver/proposal.h"

/* Of an unknown's start, or of the largest unknown if that was 0. At a residual of 1e-8, an unknown
 * is still 2e-3 from a triple root. */
static const double SHARES[] = {[PS_LEFT_BY_ROUNDING] = 1e-12, 1e-6, 1e-2, INFINITY};

/* Where an unknown would be put: on the bound that excuses its row, or at 0 if that is nearer. */
static inline double target_of(const ps_run *run, const ps_point *point, intptr_t j) {
    double x = point->x[j], lower = ps_lower(run, j), upper = ps_upper(run, j);
    double gap = ps_gap_to_bound(run, point, j);
    if (lower <= 0 && upper >= 0 && fabs(x) < gap)
        return 0;
    return gap == INFINITY ? x : x - lower == gap ? lower : upper;
}

static inline bool is_within(double x, double target, double start, double largest, double share) {
    return x == target || fabs(x - target) <= share * (start != 0 ? fabs(start) : largest);
}

bool ps_has_vanished(const ps_run *run, const ps_standard *standard, const ps_point *point) {
    intptr_t j = 0;
    while (j < run->n && fabs(point->x[j]) <= SHARES[PS_VANISHED] * fabs(standard->start[j]))
        j++;
    return ps_all(run->ranks, j == run->n);
}

bool ps_propose_zeros(ps_run *run, const ps_standard *standard, const ps_point *point,
                      ps_level level) {
    ps_point *proposal = &run->own[PS_PROPOSAL];
    const double *x = point->x, *start = standard->start;
    double largest = ps_largest(run, x), share = SHARES[level],
           before = level ? SHARES[level - 1] : 0;
    bool differs = false;
    for (intptr_t j = 0; j < run->n && !differs; j++) {
        double target = target_of(run, point, j);
        differs = is_within(x[j], target, start[j], largest, share) &&
                  !is_within(x[j], target, start[j], largest, before);
    }
    if (!ps_any(run->ranks, differs))
        return false;
    /* The widest move goes half way first: a rise there means that it leads to another root. */
    for (int half = level == PS_ALL_UNKNOWNS; half >= 0; half--) {
        double *moved = ps_writable(run, proposal);
        for (intptr_t j = 0; j < run->n; j++) {
            double target = target_of(run, point, j);
            target = is_within(x[j], target, start[j], largest, share) ? target : x[j];
            moved[j] = half ? (x[j] + target) / 2 : target;
        }
        ps_evaluate(run, proposal);
        if (half && !(proposal->residual <= fmax(standard->absolute, 2 * point->residual)))
            return false;
    }
    return true;
}
