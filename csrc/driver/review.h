/* When the driver puts a point to the test, and what it does with the answer: it ends the solve,
 * asks the method for more accuracy, or keeps the point to fall back on. */
#ifndef PS_REVIEW_H
#define PS_REVIEW_H

#include "verdict/test.h"

enum { PS_ROWS_IN_PLACE = 64 }; /* so few need no memory of their own */

typedef struct {
    ps_run *run;
    ps_standard standard; /* only without `tol`, or once rounding is suspected */
    bool solved;          /* run->current is the answer */
    double accuracy;      /* that the next rung aims for */
    double loosest;       /* no larger residual can pass at once */
    bool watches;         /* whether the residual of the run tells when its method stagnates */
    ps_finding refusal;   /* the last of a best point */
    bool faded;
    bool singular; /* so Newton's last factors seemed */

    double lowest; /* residual, give or take a factor of 2 */
    int64_t lowest_at, next_look;
    double tested[2]; /* the norms of the best point and of the current, when last tested in full */

    /* A success with unresolved rows waits in run->own while the methods try to settle them. */
    bool has_fallback;
    int64_t last_iteration, last_call; /* of that try */
    double unresolved_rows;            /* on all ranks */
    intptr_t *unresolved, unresolved_count;

    uint8_t *state, state_in_place[PS_ROWS_IN_PLACE];
    ps_size first_in_place[PS_ROWS_IN_PLACE];
} ps_review;

static inline bool ps_has_own_units(const ps_settings *settings) {
    return settings->relative_tol > 0 && !settings->row_tol;
}

/* The run's current point must be its start, evaluated. `start` is that x, or one that projects
 * onto it. From here on the review sees every iteration. */
void ps_open_review(ps_review *review, ps_run *run, const double *start);

/* Tests the current point, at less than PS_FULL. */
void ps_review_point(ps_review *review, ps_depth depth);

/* Tests the current point and the best in full. No method may be running. */
void ps_review_rung(ps_review *review);

/* Whether to end: the problem is solved, or the try at its unresolved rows is over. */
bool ps_is_over(const ps_review *review);

/* Gives the next method a try of its own at the unresolved rows. */
void ps_allow_try(ps_review *review);

/* Makes the fallback the answer, unless there is a better one. */
void ps_fall_back(ps_review *review);

/* With `tol`: whether the best point would pass without it, so that only rounding is left. */
bool ps_is_at_rounding(ps_review *review);

#endif
