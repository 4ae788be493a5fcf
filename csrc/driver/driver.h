/* The course of one solve. The driver owns the plan, the units, the budget and the verdict. */
#ifndef PS_DRIVER_H
#define PS_DRIVER_H

#include "driver/plans.h"

typedef struct {
    ps_run *run;
    const ps_method *method;
    ps_review review; /* `solved` says whether run->current is the answer */
    ps_reason reason; /* of a failure */
    intptr_t worst;   /* a row to blame for it, or -1 */
    bool from_restart;

    ps_plan plan;
    ps_ladder as_posed;
    bool units_were_tried, roamed_in_units;
} ps_driver;

/* Evaluates the start and runs the solve to its end, catching every abort. */
void ps_drive(ps_driver *driver, ps_run *run, const ps_method *method);

#endif
