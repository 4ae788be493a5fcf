/* Tells a sign change across a jump from a root, by bisection, for the message of a failure. */
#ifndef PS_JUMP_H
#define PS_JUMP_H

#include "verdict/evidence.h"

/* Looks within 1% of the best point for a jump of its largest row across 0, and moves to the lower
 * side of one. Returns that row, or -1. A `small` jump is less than a change of 1% in x makes, and
 * so stands where a root would. */
intptr_t ps_find_jump(ps_run *run, const ps_standard *standard, bool small);

#endif
