/* Where the pieces of a curve end, and how the next begins. */
#ifndef PS_BOUNDS_H
#define PS_BOUNDS_H

#include "continuation/curve.h"

/* Decides which unknowns of run->current are held, and writes its coordinates to `next`. It needs
 * the rows' `most_terms`. */
void ps_choose_sides(ps_curve *curve);

/* Returns how far the tangent leads from `point` before a coordinate meets its limit, and pins that
 * one. Unless `strict`, a coordinate that only noise moves off its limit is passed over. */
double ps_pin_first_limit(ps_curve *curve, bool strict);

/* Whether the tangent takes x or m out through a limit at `point`. */
bool ps_is_blocked(const ps_curve *curve, bool strict);

/* After a failed step: whether a coordinate that rests on its limit at `point` was leaving it at
 * `next`. The tangent then gets that rate, and is blocked. */
bool ps_bends_out(ps_curve *curve);

/* Holds and frees unknowns until it does not, and leaves `next` at the point, with its factors. The
 * parameter goes on in the `direction` given, or with 0 in whichever has a solution. */
bool ps_switch_sides(ps_curve *curve, int direction, bool strict);

#endif
