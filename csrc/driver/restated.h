/* The problem restated in y = x / units, with weights F in place of F. The methods take
 * differences, limit steps and compare rows as if all were of order 1, and here they are. Each
 * iteration of the inner run is also one of the outer run, where it is tested as posed. */
#ifndef PS_RESTATED_H
#define PS_RESTATED_H

#include "driver/review.h"
#include "driver/units.h"

typedef struct {
    ps_review *review;
    ps_run *outer, inner;
    ps_problem problem;
    ps_settings settings;
    ps_units scale;
    double accuracy;    /* that the next rung aims for */
    ps_matrix unscaled; /* the outer Jacobian, if it is an operator */
    ps_buffer entries;
    double *x, *work;
} ps_restated;

/* Opens the inner run at the current point of the review's run. */
void ps_restate(ps_restated *restated, ps_review *review, ps_units units);

/* ps_review_rung, for the best point of the inner run. */
void ps_review_restated(ps_restated *restated);

#endif
