/* One step along a curve, with the checks that keep it on its branch. */
#ifndef PS_STEPS_H
#define PS_STEPS_H

#include "continuation/curve.h"

/* Below this length, in units, a step may cross a branch point or turn a corner of F. Branches that
 * come closer than this are taken to cross. */
static const double PS_RESOLUTION = 1e-5;

/* The length, in units, that rounding may give to a correction. */
double ps_noise_of(const ps_curve *curve);

/* From `point` to a `next` on the curve, with its own tangent and factors. Returns the factor for
 * the length of the following step, or 0 if this one failed. */
double ps_take_step(ps_curve *curve, double step);

/* Corrects `next` for as long as that helps. */
bool ps_polish(ps_curve *curve);

/* Whether p may turn twice between the ends of the step, where its rate has one sign. */
bool ps_hides_folds(const ps_curve *curve, double step);

/* Moves `next`, which lies beyond a fold, onto it. It spoils `point` and its tangent, of which the
 * other arguments are copies. */
bool ps_locate_fold(ps_curve *curve, const double *origin, const double *axis);

/* The cubic through both ends of the step, at a share of the way. */
void ps_interpolate(const ps_curve *curve, double step, double share, double *out);

#endif
