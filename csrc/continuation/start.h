/* The first point of a curve. */
#ifndef PS_START_H
#define PS_START_H

#include "continuation/curve.h"

/* Near a branch point, writes the way across the curve in x and p, and then their weights, in
 * which it is at right angles to the curve. */
void ps_describe_crossing(const ps_curve *curve, const double *response, double *across);

/* Each starts from run->current. It makes `point` and `next` a point of the curve, with its tangent
 * and factors, and returns a length for the first step; or 0 if it fails. */

/* The point itself, with the parameter moving in this direction. */
double ps_start_here(ps_curve *curve, int direction);

/* A point just along the branch that crosses there, on the side of `direction` times `across`. */
double ps_start_across(ps_curve *curve, const double *across, int direction);

#endif
