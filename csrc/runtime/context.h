/* What a solve shares with the solves nested in it: memory, threads, the clock and the way out.
 *
 * All memory belongs to the context, so a limit, a stop request or a failed allocation can unwind
 * with longjmp and leak nothing. Methods therefore check none of these. The jump never crosses a
 * user's or host's frame: their callbacks have returned by then.
 */
#ifndef PS_CONTEXT_H
#define PS_CONTEXT_H

#include "platform/platform.h"
#include "runtime/reasons.h"
#include "runtime/team.h"

typedef struct ps_block ps_block;

typedef struct {
    ps_team team;
    const ps_host *host; /* never NULL */

    ps_block *blocks;
    int64_t allocations, failing_allocation;
    double bytes_held, bytes_refused;
    double bytes_lent;      /* the host's part of those held */
    double bytes_available; /* 0 until known */

    double deadline, next_poll;

    ps_workspace *workspace; /* NULL without one */
    bool unwound;            /* a longjmp may have left something half written */

    jmp_buf *exit;     /* ends the solve */
    jmp_buf *recovery; /* the innermost ps_attempt, which survives a failed allocation */
    ps_reason abort_reason;
} ps_context;

void ps_open_context(ps_context *context, const ps_settings *settings, intptr_t n);

/* Makes the solve one of several ranks; NULL is fine. */
void ps_join_ranks(ps_context *context, ps_ranks *ranks);

/* Between these two, while there is an `exit`, the ranks' faults unwind. The second gives the
 * reason that holds on all. */
void ps_begin_together(ps_context *context);
ps_reason ps_end_together(ps_context *context, ps_reason reason);

/* The relative error of F's values that the host knows of, or 0. */
static inline double ps_stated_precision(const ps_context *context) {
    return context->team.ranks ? context->team.ranks->precision : context->host->precision;
}

/* Ends the whole solve, which returns its best point. All ranks must call it alike. */
_Noreturn void ps_abort(ps_context *context, ps_reason reason);

/* Aborts for something that other ranks cannot see; with ranks, only at their next message. */
void ps_raise_fault(ps_context *context, ps_fault fault);

/* Aborts on a callback's negative answer; true if the answer was 0. */
bool ps_answered(ps_context *context, int answer);

/* Aborts at the time limit or on an interrupt. Cheap: call it in every long loop. */
void ps_poll(ps_context *context);

/* For a loop over rows, most of which cost less than a look at the clock. */
static inline void ps_poll_rows(ps_context *context, intptr_t row) {
    if (row % 256 == 255)
        ps_poll(context);
}

#endif
