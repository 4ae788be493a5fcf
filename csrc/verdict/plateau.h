/* Rows that are exactly 0 and flat. That is a root for max(x - 1, 0), and none for exp(-x). */
#ifndef PS_PLATEAU_H
#define PS_PLATEAU_H

#include "verdict/evidence.h"

/* Whether an open row, all of which are 0, is so only by underflow, by saturation as in
 * tanh(x) - 1, or at the very edge of F's domain. It looks at one of them. */
bool ps_has_faded(const ps_case *c);

#endif
