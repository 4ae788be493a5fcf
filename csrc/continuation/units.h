/* The units of a curve come from the curve itself, so that no scale or offset of an unknown, a row
 * or the parameter changes the steps.
 *
 * - A coordinate's `unit`, for lengths and angles, is the range that it has covered, from `least`
 *   to `most`; or a few times its next move, if that is more.
 * - Its `slack` is how far it would move at a fixed p, if the rows changed by the size of their
 *   terms. Its `blur` leaves out any move along the curve. Rounding moves it by a tiny share of
 *   that, which puts a floor under its unit.
 * - An unknown's `size`, for differences and pivots, is its magnitude, with a floor near 0. Its
 *   `guess` stands in while it has none. Once it has stood out from its blur, it `has_size`.
 * - The size of p is the span, or less where a far smaller move of p changes a row by all its terms
 *   in x. It caps the unit of p, so that a fold at 1e-11 shows in a span of 1e4.
 * - A coordinate that sets out like p^3 has neither a range nor a rate. Its `bend`, how far a first
 *   step would take it off the tangent, is then the floor under its unit. */
#ifndef PS_UNITS_OF_CURVE_H
#define PS_UNITS_OF_CURVE_H

#include "continuation/curve.h"

/* Sets the units for a step from `point`, and gives the tangent the length 1 in them. Returns the
 * new length of that step. */
double ps_choose_units(ps_curve *curve, double step);

/* Takes `next` into the ranges, and its terms into the largest. Trial points stay out, since
 * one far off the curve can have huge terms. */
void ps_cover_next(ps_curve *curve);

/* For coordinates that have not moved yet. It needs `next` and the factors at `point`, and leaves
 * them there. */
void ps_measure_bends(ps_curve *curve, double step);

/* The product of two responses. In it an unknown that hardly moves counts by its size. */
double ps_broad_dot(const ps_curve *curve, const double *a, const double *b);

/* How `next` would move across the curve if the rows changed. Near a branch point this `response`
 * is the null vector, inverse to the distance from there. It needs the factors at `next`. */
bool ps_respond(ps_curve *curve, double *response);

/* With the factors at `next`. */
void ps_measure_blur(ps_curve *curve);

/* With the derivatives at `next`. */
void ps_size_parameter(ps_curve *curve);

/* For `point`. It spoils the factors. */
void ps_choose_sizes(ps_curve *curve);

/* The relative error of the derivatives. */
double ps_slope_error(const ps_curve *curve);

/* The largest entry of a change, in units. */
double ps_in_units(const ps_curve *curve, const double *change);

#endif
