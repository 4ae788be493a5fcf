/* The reference of a nonmonotone search: the largest of the last few merits (Grippo, Lampariello
 * and Lucidi 1986). */
#ifndef PS_RECENT_H
#define PS_RECENT_H

#include "kernels/vector.h"

enum { PS_MERITS_KEPT = 4 };

typedef struct {
    double merits[PS_MERITS_KEPT];
    int count;
} ps_recent;

/* Adds a merit, and returns the largest of those kept. */
static inline double ps_remember(ps_recent *recent, double merit) {
    recent->merits[recent->count++ % PS_MERITS_KEPT] = merit;
    return ps_max_norm(PS_MERITS_KEPT, recent->merits);
}

#endif
