/* What F shows near a point: how much each row changes when every unknown moves by a short step.
 * That change is the row's reach. A row within its reach has a zero within the step.
 *
 * The matrix of an LCP gives the reach exactly. Otherwise two probes along one direction give a
 * lower bound on it, and since terms can cancel along a direction, further ones may be tried. */
#ifndef PS_EVIDENCE_H
#define PS_EVIDENCE_H

#include <string.h>

#include "linalg/solver.h"
#include "verdict/rules.h"

/* A double in a quarter of the memory, rounded towards 0 by at most 6%. */
typedef uint16_t ps_size;

static inline ps_size ps_pack_size(double value) {
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return (ps_size)(bits >> 48);
}

static inline double ps_unpack_size(ps_size size) {
    uint64_t bits = (uint64_t)size << 48;
    double value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

/* All that the test knows beside the problem and the point. */
typedef struct {
    double absolute, relative;
    const double *x_scale; /* or NULL */
    const double *start;   /* it may lie outside the bounds */
    double first_residual;
    const ps_size *first; /* |F| at the start, or 0 for a row whose residual was 0 there */
    ps_solver *factors;   /* or NULL; they may save the test from making its own */
} ps_standard;

/* The largest residual that a small row may have, at any point but the start. */
static inline double ps_most_if_small(const ps_standard *standard) {
    return ps_least(PS_FALL * standard->first_residual, standard->absolute);
}

enum { PS_OPEN, PS_HOLDS, PS_IS_UNRESOLVED };

/* One point under test. */
typedef struct {
    ps_run *run;
    const ps_standard *standard;
    const ps_point *point;
    bool thorough;  /* more directions are worth their evaluations */
    uint8_t *state; /* of each row */
    ps_size *far;   /* room for how much the far probe changes each, with its sign */
    bool moved;     /* x is not the start */
    double open;    /* rows, on all ranks */
} ps_case;

/* An open row gets the state `mark` if its residual is at most `most`, and it is within `share` of
 * its reach. With a negative `most` the rows are only counted, along one direction. */
typedef struct {
    ps_steps steps;
    double most, share;
    uint8_t mark;
    double least_rise; /* from the near probe to the far one; 0 if the row must be straight */
    bool near_bound;   /* or its unknown may be within a step of the bound that excuses it */
    double least_reach;
    double fall;      /* or 0; the share is cut to this times the largest ratio at the start */
    bool with_offset; /* an LCP's q is rounded too */
    const double *most_each; /* or NULL */
} ps_rule;

/* A ratio is a residual over its reach. */
typedef struct {
    double open, nonzero, above; /* rows left; those that are not 0; and those above `absolute` */
    double near, undefined, sloped; /* rows left that nearly pass; are not finite; have a reach */
    double far_off;        /* rows above `absolute` that have a reach, and miss it by ten orders */
    double passed, missed; /* the largest ratios of the rows marked, and of those left */
} ps_tally;

ps_tally ps_apply_rule(ps_case *c, ps_rule rule);

static inline bool ps_has_exact_slopes(const ps_run *run) {
    return !run->problem->function && run->problem->matrix.format != PS_OPERATOR;
}

/* A start may lie outside the bounds, and the solve begins where it projects onto them. */
static inline double ps_start_of(const ps_run *run, const double *start, intptr_t j) {
    return ps_clip(start[j], ps_lower(run, j), ps_upper(run, j));
}

static inline bool ps_has_left_start(const ps_run *run, const double *start, const double *x) {
    intptr_t j = 0;
    while (j < run->n && x[j] == ps_start_of(run, start, j))
        j++;
    return ps_any(run->ranks, j < run->n);
}

/* How far an unknown is from the bound that would excuse its row; infinite if there is none. */
static inline double ps_gap_to_bound(const ps_run *run, const ps_point *point, intptr_t i) {
    if (run->box.kind != PS_COMPLEMENTARITY)
        return INFINITY;
    double below = point->x[i] - ps_lower(run, i), above = ps_upper(run, i) - point->x[i];
    return point->f[i] > 0 ? below : point->f[i] < 0 ? above : ps_least(below, above);
}

/* A row that asks nothing: its unknown is on that bound, or it is an inequality with room. */
static inline bool ps_rests(const ps_run *run, const ps_point *point, intptr_t i) {
    return run->box.kind == PS_INEQUALITIES ? point->f[i] < 0 : ps_gap_to_bound(run, point, i) == 0;
}

/* F at `multiple` steps from x, on the line that `longest` steps fit on; NaN where it is undefined.
 * It is kept in the run's probe, whose x may not be written. NULL if no unknown moves. */
const double *ps_probe(const ps_case *c, ps_steps steps, int direction, double multiple,
                       double longest);

/* F at this share of the way from another point to x, kept in the run's probe. */
const double *ps_probe_between(const ps_case *c, const double *other, double share);

/* For exact slopes: the terms of a row, which are the sum of |J_ij x_j| and |q_i|. */
double ps_exact_terms(const ps_case *c, intptr_t i);

/* The reach of every row, straight or not, from probes of this many steps; in new memory. */
double *ps_measure_reach(const ps_case *c, ps_steps steps, double multiple);

#endif
