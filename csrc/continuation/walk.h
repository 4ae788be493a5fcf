/* The state of a walk along a branch. A station is a point that the caller gets. */
#ifndef PS_WALK_H
#define PS_WALK_H

#include "continuation/curve.h"
#include "continuation/request.h"

typedef struct {
    ps_curve curve;
    ps_branch *branch;
    double step;
    int failures;              /* in a row */
    int idle_steps, long_ones; /* in a row, that leave the parameter where it is */
    double past_fold;          /* the way since the last one */
    bool refused;              /* the test of success has caused the last failure */

    /* At `point`. */
    int orientation, heading; /* the second is the sign of the parameter's rate */
    double *response, *next_response;

    /* While closing in on a branch point: the length of step to go back to, or 0; and the way that
     * has been made since the last station. */
    double cruise, unrecorded;

    double *origin, *origin_tangent; /* for noticing a loop */
    bool has_left_origin;
    double *saved, *saved_tangent, *across;

    ps_station station; /* the last to pass the test */
    double *x, *f, *previous, *f_previous;
    bool is_apart; /* from the station before, and so fit to be the test's next start */
    intptr_t *unresolved;
} ps_walk;

/* stations.c */
void ps_load_station(ps_walk *walk);
bool ps_passes(ps_walk *walk);
bool ps_passes_polished(ps_walk *walk, bool is_event);
void ps_hand_over(ps_walk *walk, ps_event event);

/* events.c, after a step of this length from `point` to `next` */
double ps_share_to_branch_point(const ps_walk *walk);
bool ps_report_branch_point(ps_walk *walk, double step);
bool ps_find_fold(ps_walk *walk, double step);

#endif
