/* What the two files of `broyden` share. */
#ifndef PS_BROYDEN_H
#define PS_BROYDEN_H

#include "core/method.h"

/* Relative length of a difference step: long enough for an F in single precision. The updates
 * soon mend what it loses in accuracy. */
static const double PS_PROBE = 0x1p-17;

ps_reason ps_broyden_inequalities(ps_run *run);

#endif
