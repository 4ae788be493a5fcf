/* What the two files of `broyden` share. */
#ifndef PS_BROYDEN_H
#define PS_BROYDEN_H

#include "core/method.h"

/* Relative length of a difference step: the square root of the rounding error. */
static const double PS_PROBE = 0x1p-26;

ps_status ps_broyden_inequalities(ps_run *run);

#endif
