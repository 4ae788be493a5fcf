#include "runtime/ranks.h"

#include <math.h>

/* The last maxima of a message. Ranks that disagree on the stamp have taken different paths. */
enum { FAULT = PS_MESSAGE_LENGTH - 4, PRECISION, STAMP, NEGATED_STAMP };

static ps_fault send_message(ps_ranks *ranks, double *sums, int sum_count, double *maxima,
                             int maximum_count) {
    ps_message_entry message[PS_MESSAGE_LENGTH] = {{0}};
    for (int k = 0; k < sum_count; k++)
        message[k].sum = ranks->outside_domain ? NAN : sums[k];
    for (int k = 0; k < maximum_count; k++)
        message[k].maximum = maxima[k];
    double stamp = 4096 * (double)ranks->calls + 64 * sum_count + maximum_count;
    message[FAULT].maximum = ranks->fault;
    message[PRECISION].maximum = ranks->host->precision;
    message[STAMP].maximum = stamp, message[NEGATED_STAMP].maximum = -stamp;
    ranks->outside_domain = false;
    if (!ranks->reduce(ranks->data, message))
        return PS_OUT_OF_STEP;

    for (int k = 0; k < sum_count; k++)
        sums[k] = message[k].sum;
    for (int k = 0; k < maximum_count; k++)
        maxima[k] = message[k].maximum;
    ranks->precision = message[PRECISION].maximum;
    ps_fault fault = (ps_fault)message[FAULT].maximum;
    bool in_step = message[STAMP].maximum == -message[NEGATED_STAMP].maximum;
    return in_step || fault == PS_MEMORY_REFUSED ? fault : PS_OUT_OF_STEP;
}

void ps_send_totals(ps_ranks *ranks, double *totals, intptr_t sums, int maxima) {
    ps_fault fault = ranks->ended_by;
    for (bool last = false; !last && fault == PS_NO_FAULT;) {
        last = sums <= PS_MESSAGE_LENGTH;
        int count = last ? (int)sums : PS_MESSAGE_LENGTH;
        double *rest = totals ? totals + count : NULL;
        fault = send_message(ranks, totals, count, rest, last ? maxima : 0);
        totals = rest, sums -= count;
    }
    ranks->fault = PS_NO_FAULT;
    if (fault >= PS_MEMORY_REFUSED)
        ranks->ended_by = fault;
    if (fault != PS_NO_FAULT && ranks->unwind)
        ranks->unwind(ranks->owner, fault);
}
