/* Why a method, or a whole solve, has ended. Each reason has a status and words for the user. */
#ifndef PS_REASONS_H
#define PS_REASONS_H

#include "perpsolve.h"

typedef enum {
    PS_ACCURATE, /* the method has reached the accuracy that it was asked for */

    /* The user's limits and requests. */
    PS_OUT_OF_ITERATIONS,
    PS_OUT_OF_CALLS,
    PS_OUT_OF_SECONDS,
    PS_NO_MEMORY,
    PS_USER_INTERRUPTED,
    PS_OBSERVER_SAID_STOP,
    PS_FUNCTION_SAID_STOP,

    /* Mistakes in the call that show only once it runs. */
    PS_RANKS_PARTED,
    PS_PROJECTION_STOPPED,
    PS_NEEDS_SQUARE_INEQUALITIES,
    PS_NEEDS_STANDARD_BOUNDS,
    PS_WRONG_FIRST_MATRIX,
    PS_NEEDS_UNITS,

    PS_UNDEFINED_START,
    PS_UNDEFINED_PROJECTION,
    PS_UNDEFINED_PRODUCT,
    PS_UNDEFINED_CONSTRAINTS,
    PS_MERIT_OVERFLOWED,
    PS_REFUTED, /* by a certificate that has been checked */
    PS_NOT_SETTLING,

    /* From here on, the status is PS_STALLED. */
    PS_STOPPED_FALLING,
    PS_SEARCH_FAILED,
    PS_LOCAL_MINIMUM,
    PS_LOST_IN_ROUNDING,
    PS_AT_LEAST_SQUARES,
    PS_SETTLED,
    PS_CONTRACTS,
    PS_NOTHING_KEPT,
    PS_STEP_CANCELLED,
    PS_SUBPROBLEM_FAILED,
    PS_SINGULAR_SYSTEM,
    PS_PATH_ENDED,
    PS_PATH_LOST,
    PS_NOT_MONOTONE,
    PS_SET_UNSETTLED,
    PS_NO_PIVOT_PATH,
    PS_NO_ACTIVE_SET,
    PS_NEEDS_ENTRIES,
    PS_NEEDS_SHORT_ROWS,
    PS_UNFIT_FOR_MULTIGRID,

    /* The driver's own. */
    PS_UNCONFIRMED,
    PS_ROUNDING_PREVAILS,
    PS_BUDGET_SPENT,
    PS_NO_EFFORT,
    PS_JUMP,
    PS_FADED
} ps_reason;

ps_status ps_status_of(ps_reason reason);

/* Static text; NULL for PS_ACCURATE. */
const char *ps_words_for(ps_reason reason);

static inline bool ps_is_stall(ps_reason reason) {
    return reason >= PS_STOPPED_FALLING;
}

#endif
