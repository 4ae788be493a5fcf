/* The solutions of a problem with a parameter p, as a curve.
 *
 * Its coordinates are x; then, for complementarity, a multiplier m for each row; and last p. Its
 * equations are F(x, p) - m = 0. Either an unknown is free and its m is 0, or it is held at a bound
 * and its m moves. So each piece of the curve is smooth, and ends where a coordinate meets a limit.
 */
#ifndef PS_CURVE_H
#define PS_CURVE_H

#include "jacobian/jacobian.h"
#include "linalg/solver.h"
#include "search/arc.h"

typedef struct {
    ps_arc arc;
    ps_run *run;
    intptr_t n, last;
    double *parameter;
    double span[2];
    double *lower, *upper;        /* the limits of each coordinate on this piece */
    int8_t *sides, *sides_before; /* as in ps_station */
    bool coasts;                  /* linearise at `point`, since `next` may be singular */

    /* The last linearisation. */
    ps_jacobian jacobian;
    ps_matrix matrix; /* a copy, which outlives further calls of F */
    ps_buffer matrix_memory, scaled_memory;
    double *by_parameter;
    double *terms, *x_terms; /* of each row: all at the point, and those of x by its `sizes` */
    ps_solver *solver;
    double *row_factors, *shift;
    bool scaled, shifted;

    /* See units.h. */
    double *most_terms, *most_x_terms; /* at the points so far, by their sizes */
    double *guesses, *sizes, parameter_size;
    double *bends;
    bool *has_size;
    double *least, *most, *slack, *blur, *units, *weights, *broad_weights;

    double *work; /* as long as a point */
} ps_curve;

void ps_open_curve(ps_curve *curve, ps_run *run, double *parameter, double low, double high);

/* Puts `next` within its limits, and makes it run->current. */
bool ps_evaluate_next(ps_arc *arc);

/* Sets `matrix`, or that with `by_parameter` and the terms, at run->current. */
bool ps_copy_jacobian(ps_curve *curve);
bool ps_differentiate(ps_curve *curve);

/* How `next` would move at a fixed p, if each row changed by its entry of `terms`, with a sign and
 * a share that are random but always the same. */
bool ps_perturb(ps_curve *curve, const double *terms, double *response);

/* At `next`: the sign of the determinant of the Jacobian, bordered by the tangent. On one piece it
 * changes only at a branch point (Keller 1977), or by a jump to another branch. */
int ps_orientation(const ps_curve *curve);

static inline double ps_span_length(const ps_curve *curve) {
    return curve->span[1] - curve->span[0];
}

static inline double ps_covered(const ps_curve *curve, intptr_t k) {
    return curve->most[k] - curve->least[k];
}

static inline void ps_copy_coordinates(const ps_curve *curve, double *to, const double *from) {
    for (intptr_t k = 0; k <= curve->last; k++)
        to[k] = from[k];
}

#endif
