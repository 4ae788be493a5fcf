/* Runs vector kernels on the widest instructions of this CPU and, when they are long, on threads.
 *
 * A team belongs to one solve and starts its threads once there is work to repay them, so nothing
 * is shared between solves or outlives one into a forked child. Work is cut by size alone and
 * partial sums are added in order, so the bits do not depend on the number of threads.
 */
#ifndef PS_TEAM_H
#define PS_TEAM_H

#include "runtime/ranks.h"

typedef struct {
    ps_instruction_set instruction_set;
    int threads; /* 0 until known */
    struct ps_workers *workers;
    intptr_t pieces_seen; /* of kernels that threads could have shared */
    ps_ranks *ranks;      /* NULL unless vectors are slices */
} ps_team;

ps_team ps_make_team(ps_instruction_set widest, int threads);
void ps_dismiss_team(ps_team *team);
int ps_team_size(ps_team *team);
const char *ps_instruction_set_name(ps_instruction_set set);

/* Calls task(arguments, piece) for piece = 0 .. pieces - 1, on any thread and in any order.
 * A task must not allocate from a run, abort it, or call the user. */
typedef void (*ps_task)(const void *arguments, intptr_t piece);
void ps_parallel(ps_team *team, ps_task task, const void *arguments, intptr_t pieces);

/* The same for work that can only be cut in two, and touches this many doubles in all. */
void ps_both_halves(ps_team *team, ps_task task, const void *arguments, intptr_t doubles);

enum { PS_MOST_PIECES = 256, PS_MOST_TOTALS = 16 };

/* Items in each piece, for `count` items that each touch about `weight` doubles. */
intptr_t ps_piece_length(intptr_t count, intptr_t weight);

/* A kernel treats items begin .. end - 1 and writes its share of the totals. */
typedef void (*ps_kernel)(const void *arguments, intptr_t begin, intptr_t end, double *totals);

/* Runs a kernel over 0 .. count - 1. Of the totals, `sums` are added and the next `maxima` are
 * maximised, over the ranks too. */
void ps_reduce(ps_team *team, ps_kernel kernel, const void *arguments, intptr_t count,
               intptr_t weight, double *totals, int sums, int maxima);

static inline void ps_sweep(ps_team *team, ps_kernel kernel, const void *arguments, intptr_t count,
                            intptr_t weight) {
    ps_reduce(team, kernel, arguments, count, weight, NULL, 0, 0);
}

/* Files in `kernel_sources` are compiled once for each instruction set, and name their functions
 * with PS_VARIANT. Callers declare all variants, and pick one. */
#ifdef PS_X86_DISPATCH
#define PS_DECLARE_VARIANTS(type, name, parameters)                                                \
    type name##_baseline parameters, name##_avx2 parameters, name##_avx512 parameters
#define PS_PICK(team, name)                                                                        \
    ((team)->instruction_set == PS_AVX512 ? name##_avx512                                          \
     : (team)->instruction_set == PS_AVX2 ? name##_avx2                                            \
                                          : name##_baseline)
#else
#define PS_DECLARE_VARIANTS(type, name, parameters) type name##_baseline parameters
#define PS_PICK(team, name) name##_baseline
#endif
#define PS_DECLARE_KERNEL(name)                                                                    \
    PS_DECLARE_VARIANTS(void, name, (const void *, intptr_t, intptr_t, double *))

#endif
