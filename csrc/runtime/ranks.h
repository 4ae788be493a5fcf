/* One problem whose unknowns are shared out among processes, the ranks.
 *
 * Every rank runs the same method on its slice, and decides only on totals over all ranks, so all
 * take the same path. Without ranks (NULL), each function here returns what it is given.
 *
 * No rank may be left waiting for another, so:
 * - All messages have one layout, and any two match. Each carries the faults of its senders.
 * - A fault that one rank alone can see, such as the clock or a callback's answer, waits for the
 *   next message, at which all unwind together. A rank without memory sends that message at once.
 * - The user's functions may communicate, so each call follows a message, with nothing in between
 *   that can fail.
 */
#ifndef PS_RANKS_H
#define PS_RANKS_H

#include "perpsolve.h"

enum { PS_MESSAGE_LENGTH = 32 };

typedef struct {
    double sum, maximum;
} ps_message_entry;

/* From the mildest to the gravest. After the last two, no message is sent. */
typedef enum {
    PS_NO_FAULT,
    PS_OUT_OF_TIME,
    PS_INTERRUPTED,
    PS_OBSERVER_STOPPED,
    PS_FUNCTION_STOPPED,
    PS_MEMORY_REFUSED,
    PS_OUT_OF_STEP
} ps_fault;

typedef struct {
    /* The one hook. It combines each of the message's entries over all ranks, in place and to the
     * same bits on each, as an MPI_Allreduce does. False if that failed. */
    bool (*reduce)(void *data, ps_message_entry *message);
    void *data;
    intptr_t offset, total; /* the unknowns on lower ranks, and on all */
    double memory_share;    /* of its machine, for this rank */

    /* The core's own, which start as zeros. */
    ps_fault fault;      /* this rank's, until it is sent */
    ps_fault ended_by;   /* one after which no message is sent */
    bool outside_domain; /* makes the sums of the next message NaN */
    double precision;    /* the coarsest of the hosts' */
    int64_t calls;       /* of the user's functions */
    const ps_host *host;
    void (*unwind)(void *owner, ps_fault fault); /* NULL while there is no way out */
    void *owner;
} ps_ranks;

void ps_send_totals(ps_ranks *ranks, double *totals, intptr_t sums, int maxima);

/* Of the totals, `sums` are added over the ranks and the next `maxima` are maximised. */
static inline void ps_pool(ps_ranks *ranks, double *totals, intptr_t sums, int maxima) {
    if (ranks)
        ps_send_totals(ranks, totals, sums, maxima);
}

/* A message with only the faults. */
static inline void ps_meet(ps_ranks *ranks) {
    ps_pool(ranks, NULL, 0, 0);
}

static inline double ps_sum_over(ps_ranks *ranks, double value) {
    ps_pool(ranks, &value, 1, 0);
    return value;
}

static inline double ps_max_over(ps_ranks *ranks, double value) {
    ps_pool(ranks, &value, 0, 1);
    return value;
}

static inline bool ps_any(ps_ranks *ranks, bool holds) {
    return ranks ? ps_max_over(ranks, holds) > 0 : holds;
}

static inline bool ps_all(ps_ranks *ranks, bool holds) {
    return !ps_any(ranks, !holds);
}

static inline intptr_t ps_offset(const ps_ranks *ranks) {
    return ranks ? ranks->offset : 0;
}

/* Takes a place in each rank's slice, or -1. Gives the first of them as a place in the whole. */
static inline intptr_t ps_first_place(ps_ranks *ranks, intptr_t place) {
    if (!ranks)
        return place;
    double from_end = place < 0 ? 0 : (double)(ranks->total - ranks->offset - place);
    from_end = ps_max_over(ranks, from_end);
    return from_end > 0 ? ranks->total - (intptr_t)from_end : -1;
}

/* Where a place in the whole lies in this slice of `count`; or -1. */
static inline intptr_t ps_own_place(const ps_ranks *ranks, intptr_t place, intptr_t count) {
    place -= ps_offset(ranks);
    return place >= 0 && place < count ? place : -1;
}

#endif
