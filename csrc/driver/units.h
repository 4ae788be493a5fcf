/* Units in which a problem's unknowns and the terms of its rows are near 1. */
#ifndef PS_UNITS_H
#define PS_UNITS_H

#include "core/gate.h"

/* Powers of 2, so that nothing is rounded: the unknowns become x / units, and F becomes weights F.
 */
typedef struct {
    double *units, *weights;
    bool extreme; /* far enough from 1 to mislead the methods */
} ps_units;

/* At the current point, where F is finite, and in new memory. */
ps_units ps_measure_units(ps_run *run);

/* Whether the start hints at extreme units. This is cheap, and takes at most one evaluation. */
bool ps_units_look_extreme(ps_run *run);

#endif
