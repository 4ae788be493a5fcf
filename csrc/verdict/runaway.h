/* Far enough out, the rounding of a row hides any contradiction in its data. */
#ifndef PS_RUNAWAY_H
#define PS_RUNAWAY_H

#include "verdict/evidence.h"

/* Whether some row's terms have grown until errors of this relative size swamp its value at the
 * start. `terms` are those at the point. */
bool ps_may_have_run_away(const ps_case *c, const double *terms, double errors);

#endif
