/* The pass that makes a point near x, for a probe of F. */
#ifndef PS_PROBE_H
#define PS_PROBE_H

#include "kernels/trial.h"

enum { PS_PROBE_PERIOD = 256 };

/* An unknown that tends to 0 has no relative error, so its size may have a floor: that of its start
 * and at most 1, or for a start of 0, `of_zero_start`. All zeros mean no floors. */
typedef struct {
    double largest, of_zero_start;
    const double *each; /* more floors, or NULL */
} ps_floors;

/* Moves each unknown by its step times its size. It stays finite and within its bounds. */
typedef struct {
    ps_box box;
    const double *x, *start;
    ps_floors floors;
    const double *steps; /* repeating with PS_PROBE_PERIOD */
    bool turns;          /* one that would leave its bounds goes the other way */
    bool rests;          /* one on a bound of 0 stays there */
    ps_target out;
} ps_probe_job;
PS_DECLARE_KERNEL(ps_probe_kernel);

#endif
