/* The rungs that a solve climbs. */
#ifndef PS_PLANS_H
#define PS_PLANS_H

#include "driver/ladder.h"

/* The default method. It has no iteration of its own: it stands for the tables of plans.c. */
extern const ps_method PS_AUTO;

typedef enum {
    PS_WARM,     /* from what the caller's workspace has kept */
    PS_NEARBY,   /* the methods that stay near the start */
    PS_ROAMING,  /* those that search */
    PS_RESTARTS, /* from random points */
    PS_CLOSING,  /* what a failure should end at */
    PS_PARTS
} ps_part_of_plan;

typedef struct {
    ps_rungs parts[PS_PARTS];
    ps_rung named; /* the one rung of a method that the user names */
} ps_plan;

void ps_choose_plan(ps_plan *plan, const ps_run *run, const ps_method *method);

#endif
