#include "driver/proposal.h"

/* Of an unknown's start, or of the largest unknown if that was 0. At a residual of 1e-8, an unknown
 * is still 2e-3 from a triple root. */
static const double VANISHING[] = {1e-12, 1e-6, 1e-2};
enum { COUNT = sizeof VANISHING / sizeof *VANISHING };

/* The place that an unknown would be put, and its distance from there as a share of its size. */
static inline double target_of(const ps_run *run, const ps_standard *standard,
                               const ps_point *point, intptr_t j, double largest, double *share) {
    double x = point->x[j], start = fabs(standard->start[j]), size = start > 0 ? start : largest;
    double gap = ps_gap_to_bound(run, point, j), lower = ps_lower(run, j), upper = ps_upper(run, j);
    bool to_bound = gap <= fabs(x) || !(lower <= 0 && upper >= 0);
    *share = (to_bound ? gap : fabs(x)) / size;
    return !to_bound ? 0 : x - lower == gap ? lower : upper;
}

bool ps_propose_zeros(ps_run *run, const ps_standard *standard, const ps_point *point, int *next) {
    ps_point *proposal = &run->own[PS_PROPOSAL];
    double largest = ps_largest(run, point->x), share;
    for (; *next < COUNT; ++*next) {
        double least = *next ? VANISHING[*next - 1] : 0, most = VANISHING[*next];
        bool differs = false; /* from the point, and from the proposal before */
        for (intptr_t j = 0; j < run->n && !differs; j++) {
            target_of(run, standard, point, j, largest, &share);
            differs = share > least && share <= most;
        }
        if (!ps_any(run->ranks, differs))
            continue;
        double *x = ps_writable(run, proposal);
        for (intptr_t j = 0; j < run->n; j++) {
            double target = target_of(run, standard, point, j, largest, &share);
            x[j] = share <= most ? target : point->x[j];
        }
        ++*next;
        ps_evaluate(run, proposal);
        return true;
    }
    return false;
}
