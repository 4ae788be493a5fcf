#include "runtime/reasons.h"

static const struct {
    const char *words;
    ps_status status; /* unless it is a stall */
} REASONS[] = {
    [PS_ACCURATE] = {NULL, PS_SOLVED},
    [PS_OUT_OF_ITERATIONS] = {"the iteration limit was reached", PS_MAX_ITER},
    [PS_OUT_OF_CALLS] = {"the limit on evaluations of F was reached", PS_MAX_NFEV},
    [PS_OUT_OF_SECONDS] = {"the time limit was reached", PS_TIME_LIMIT},
    [PS_NO_MEMORY] = {"there is not enough memory", PS_OUT_OF_MEMORY},
    [PS_USER_INTERRUPTED] = {"the solve was interrupted", PS_STOPPED},
    [PS_OBSERVER_SAID_STOP] = {"the callback asked to stop", PS_STOPPED},
    [PS_FUNCTION_SAID_STOP] = {"a callback asked to stop", PS_STOPPED},
    [PS_RANKS_PARTED] = {"the ranks took different paths, as they may where their mathematical "
                         "libraries differ",
                         PS_INVALID},
    [PS_PROJECTION_STOPPED] = {"the projection stopped the solve at the start", PS_INVALID},
    [PS_NEEDS_SQUARE_INEQUALITIES] =
        {"the published broyden needs as many inequalities as unknowns", PS_INVALID},
    [PS_NEEDS_STANDARD_BOUNDS] = {"the published broyden needs the bounds 0 and infinity",
                                  PS_INVALID},
    [PS_WRONG_FIRST_MATRIX] = {"option 'B0' does not fit the system that broyden solves for this "
                               "problem",
                               PS_INVALID},
    [PS_NEEDS_UNITS] = {"deflation needs a unit for each unknown", PS_INVALID},
    [PS_UNDEFINED_START] = {"F is not finite at the start", PS_NOT_FINITE},
    [PS_UNDEFINED_PROJECTION] = {"the projection of the start is not finite", PS_NOT_FINITE},
    [PS_UNDEFINED_PRODUCT] = {"a product with M is not finite", PS_NOT_FINITE},
    [PS_UNDEFINED_CONSTRAINTS] = {"the constraints' Jacobian is not finite", PS_NOT_FINITE},
    [PS_MERIT_OVERFLOWED] = {"the merit function or its gradient overflowed", PS_NOT_FINITE},
    [PS_REFUTED] = {"a combination of the rows cannot be met within the bounds", PS_INFEASIBLE},
    [PS_NOT_SETTLING] = {"the steps do not settle", PS_MAX_ITER},
    [PS_STOPPED_FALLING] = {"the residual stopped falling"},
    [PS_SEARCH_FAILED] = {"the line search found no acceptable step"},
    [PS_LOCAL_MINIMUM] = {"the residual has a local minimum that is not zero"},
    [PS_LOST_IN_ROUNDING] = {"the steps are lost in rounding errors"},
    [PS_AT_LEAST_SQUARES] = {"the equations have no solution near x, which is their least-squares "
                             "point"},
    [PS_SETTLED] = {"the steps have settled"},
    [PS_CONTRACTS] = {"x - F(x) is a contraction"},
    [PS_NOTHING_KEPT] = {"the workspace was no help"},
    [PS_STEP_CANCELLED] = {"the projection cancelled the step"},
    [PS_SUBPROBLEM_FAILED] = {"the method's subproblems gave no useful step"},
    [PS_SINGULAR_SYSTEM] = {"the method's linear system is singular"},
    [PS_PATH_ENDED] = {"the path ended short of a solution"},
    [PS_PATH_LOST] = {"the central path was lost"},
    [PS_NOT_MONOTONE] = {"the central path could not be followed; M may not be monotone"},
    [PS_SET_UNSETTLED] = {"the active set did not settle"},
    [PS_NO_PIVOT_PATH] = {"no path of pivots led to a solution"},
    [PS_NO_ACTIVE_SET] = {"a search of all active sets found no solution"},
    [PS_NEEDS_ENTRIES] = {"the method needs the entries of the matrix, not an operator"},
    [PS_NEEDS_SHORT_ROWS] = {"the multilevel method needs short rows and a positive diagonal"},
    [PS_UNFIT_FOR_MULTIGRID] = {"multigrid does not converge on this matrix"},
    [PS_UNCONFIRMED] = {"the residual is small, but F shows no root there"},
    [PS_ROUNDING_PREVAILS] = {"the residual is as small as rounding allows, so tol is too tight"},
    [PS_BUDGET_SPENT] = {"every method and restart within the budget (option effort) failed"},
    [PS_NO_EFFORT] = {"the local methods failed, and effort=0 allows no others"},
    [PS_JUMP] = {"F changes sign across a jump, where it has no root"},
    [PS_FADED] = {"F tends to 0 only as x runs away"},
};

ps_status ps_status_of(ps_reason reason) {
    return ps_is_stall(reason) ? PS_STALLED : REASONS[reason].status;
}

const char *ps_words_for(ps_reason reason) {
    return REASONS[reason].words;
}
