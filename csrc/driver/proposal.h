/* A root at 0 has no relative error, and no method lands on it exactly. So the driver also tests
 * the point with its vanishing unknowns put at 0, or on their bounds. That tells 0 from 1e-13. */
#ifndef PS_PROPOSAL_H
#define PS_PROPOSAL_H

#include "verdict/evidence.h"

/* Evaluates the next such point into run->own[PS_PROPOSAL]. Start with *next = 0. False once there
 * is none left. */
bool ps_propose_zeros(ps_run *run, const ps_standard *standard, const ps_point *point, int *next);

#endif
