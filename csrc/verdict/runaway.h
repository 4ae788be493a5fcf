/* Far enough out, the rounding of a row hides any contradiction in its data. */
#ifndef PS_RUNAWAY_H
#define PS_RUNAWAY_H

#include "verdict/evidence.h"

/* Errors that rows have been excused for: this share of their reach over these steps. */
typedef struct {
    ps_steps steps;
    double share;  /* 0 for none */
    double *noise; /* of each row, where it was measured; or NULL */
} ps_excuse;

typedef enum { PS_STAYED, PS_MAY_HAVE_RUN, PS_RAN_AWAY } ps_course_of_x;

/* x has stayed unless such errors swamp the value that some row had at the start. A row whose
 * errors are as small as a small row's residual is then marked as unresolved. Any other needs a
 * regular Jacobian, provided that the test `may_factor`. */
ps_course_of_x ps_check_runaway(const ps_case *c, ps_excuse excuse, bool may_factor);

#endif
