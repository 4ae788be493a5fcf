/* Steps along a curve by arc length (Allgower and Georg 1990): ahead on the tangent, and back to
 * the curve by chord steps. The curve is rho(z, t) = 0, and t is the last coordinate of a point. */
#ifndef PS_ARC_H
#define PS_ARC_H

#include "core/run.h"

typedef struct ps_arc ps_arc;

/* All three work at arc->next, and return false where they cannot. */
typedef struct {
    bool (*evaluate)(ps_arc *arc);
    bool (*linearise)(ps_arc *arc, double *rate); /* factors, and writes dz / dt */
    bool (*solve)(ps_arc *arc, double *change);   /* of z, that would cancel rho at this t */
} ps_curve_functions;

struct ps_arc {
    const ps_curve_functions *functions;
    ps_team *team;
    intptr_t size;
    double *point, *tangent, *next, *next_tangent, *correction;
    const double *weights; /* of the coordinates in lengths and angles; NULL for 1 */
    intptr_t pinned;       /* a coordinate that the step takes to `pin` exactly, or -1 */
    double pin;
};

typedef struct {
    double least_cosine; /* between the tangents at the two ends */
    double farthest;     /* first correction, as a share of the step */
    double contraction;  /* that each further one must show */
    double close;        /* the last one, as a share of the step */
    double noise;        /* a correction this short is the last, however short the step */
    int most_corrections;
} ps_arc_rules;

/* Its vectors start at 0, in one allocation at `point`. */
ps_arc ps_make_arc(ps_run *run, const ps_curve_functions *functions, intptr_t size);

double ps_arc_dot(const ps_arc *arc, const double *a, const double *b);
double ps_arc_norm(const ps_arc *arc, const double *a);

/* Factors at `next` and sets its tangent, pointing the way that the last one did. */
bool ps_find_tangent(ps_arc *arc);

/* Moves `next` by one chord step, without evaluating it. Returns the length, or NaN. */
double ps_correct_next(ps_arc *arc);

/* From `point` to an evaluated `next`, whose tangent and factors are those of the prediction.
 * Returns the corrections that it needed, or 0 if it failed. */
int ps_step_along(ps_arc *arc, double step, const ps_arc_rules *rules);

/* Makes `next` the point. */
void ps_accept_next(ps_arc *arc);

#endif
