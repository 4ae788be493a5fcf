/* One-sided differences of F at a point, which stay in the box or the convex set. */
#ifndef PS_DIFFERENCES_H
#define PS_DIFFERENCES_H

#include "jacobian/groups.h"

typedef struct {
    ps_run *run;
    const double *origin, *value; /* the point, and F there */
    int rule;                     /* for the step: 0, until ps_choose_steps knows better */
    double *x, *f, *steps;        /* workspace */
    const double *sizes;          /* of the unknowns, in place of the rule's least size; or NULL */
} ps_differences;

ps_differences ps_make_differences(ps_run *run);

/* x[j] + step, or else x[j] - step, or else the farther bound: within the bounds, if x is. */
double ps_nudge(const ps_run *run, intptr_t j, double x, double step);

/* Entries that cannot be had, because F is undefined on both sides, are 0. */
void ps_dense_differences(ps_differences *differences, double *values);
void ps_grouped_differences(ps_differences *differences, const ps_groups *groups, double *values);

/* Replaces the entries that are not finite by differences. `values` are the matrix's own. */
void ps_mend_entries(ps_differences *differences, const ps_matrix *matrix, double *values);

/* J v, as the `apply` of an operator whose data is a ps_differences. Where F is undefined ahead, it
 * looks behind. */
int ps_apply_differences(void *data, bool transpose, const double *v, double *out);

/* How far the rows that depend on the middle unknown lie from it, by one evaluation. */
bool ps_middle_reach(ps_differences *differences, intptr_t *below, intptr_t *above);

/* Whether the pattern of these differences covers F, by one or two evaluations. */
bool ps_pattern_holds(ps_differences *differences, const ps_matrix *jacobian);

/* Tests the steps against a noisy F and against tiny unknowns. True if it changed the rule. */
bool ps_choose_steps(ps_differences *differences);

#endif
