/* What Newton's correction shows of a doubtful point. Each costs a Jacobian and its factors, and
 * spoils any that a method holds. F itself confirms every correction, so a Jacobian that is wrong
 * or singular can only make the answer false. */
#ifndef PS_CORRECTION_H
#define PS_CORRECTION_H

#include "verdict/evidence.h"

/* Whether x can be moved so as to change every row by this multiple of its reach, up or down at
 * will. Rows that contradict each other cannot be. */
bool ps_is_regular(const ps_case *c, const double *reach, double multiple);

/* Whether the correction is at most this long, and leaves the residual small. */
bool ps_is_within(const ps_case *c, double length);

#endif
