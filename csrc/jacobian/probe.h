/* The sparsity pattern of a Jacobian, from values of F alone. */
#ifndef PS_PROBE_H
#define PS_PROBE_H

#include "jacobian/groups.h"

/* Finds which unknowns each row of F depends on near the current point, and groups them. False
 * where that would take more than `most_calls` of F, or where a row depends on nearly all. */
bool ps_probe_pattern(ps_run *run, ps_groups *groups, ps_buffer *buffer, int64_t most_calls,
                      const double *sizes);

#endif
