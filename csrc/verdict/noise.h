/* Rounding inside F that its slopes do not show: single precision, or large terms that cancel. */
#ifndef PS_NOISE_H
#define PS_NOISE_H

#include "verdict/runaway.h"

/* The most noise that is excused, relative to a row's terms. */
static const double PS_MOST_NOISE = 3e-6;

/* Marks the open rows that are within their noise, and that cross 0 along a straight line.
 * The excuse's `noise` is new memory.
 */
ps_tally ps_excuse_noise(ps_case *c, ps_excuse *excuse);

#endif
