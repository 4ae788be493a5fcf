/* A root at 0 has no relative error, and no method lands on it exactly. So the driver also tests
 * the point with its vanishing unknowns put at 0, or on their bounds. That tells 0 from 1e-13. */
#ifndef PS_PROPOSAL_H
#define PS_PROPOSAL_H

#include "verdict/evidence.h"

/* The unknowns that are moved. Each level takes in more. */
typedef enum { PS_LEFT_BY_ROUNDING, PS_VANISHED, PS_SUNK, PS_ALL_UNKNOWNS } ps_level;

/* Whether a point is nothing but vanished unknowns. */
bool ps_has_vanished(const ps_run *run, const ps_standard *standard, const ps_point *point);

/* Evaluates that point into run->own[PS_PROPOSAL]. False if the level moves no further unknown. */
bool ps_propose_zeros(ps_run *run, const ps_standard *standard, const ps_point *point,
                      ps_level level);

#endif
