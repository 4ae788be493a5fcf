#include "runtime/team.h"

#include <math.h>
#include <stdatomic.h>
#include <stdlib.h>

#include "platform/platform.h"

enum {
    PIECE_DOUBLES = 1 << 16, /* some 30 microseconds of work: about the cost of waking a thread */
    FEWEST_THREADED_PIECES = 4,
    PIECES_BEFORE_HIRING = 40, /* a shorter solve would not earn back the start of its threads */
    MOST_THREADS = 16,         /* memory is saturated well before this */
    /* A short wait bridges back-to-back kernels; a long one would take a core from the user's F. */
    SPINS_BEFORE_SLEEP = 1000
};

struct ps_workers {
    ps_threads *threads;
    bool dismissed;
    ps_task task;
    const void *arguments;
    intptr_t pieces;
    atomic_intptr_t unclaimed, unfinished;
};

static ps_instruction_set widest_supported(void) {
#ifdef PS_X86_DISPATCH
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512vl") && ps_system_keeps_avx512())
        return PS_AVX512;
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        return PS_AVX2;
#endif
    return PS_BASELINE;
}

const char *ps_instruction_set_name(ps_instruction_set set) {
    return set == PS_AVX512 ? "avx512" : set == PS_AVX2 ? "avx2" : "baseline";
}

ps_team ps_make_team(ps_instruction_set widest, int threads) {
    ps_instruction_set supported = widest_supported();
    return (ps_team){.instruction_set = widest < supported ? widest : supported,
                     .threads = threads};
}

static long available_threads(void) {
    const char *setting = getenv("OMP_NUM_THREADS");
    long requested = setting ? strtol(setting, NULL, 10) : 0;
    return requested > 0 ? requested : ps_available_cores();
}

int ps_team_size(ps_team *team) {
    long size = team->threads > 0 ? team->threads : available_threads();
    return team->threads = size < 1 ? 1 : size > MOST_THREADS ? MOST_THREADS : (int)size;
}

/* Pieces are claimed one by one, so a worker that shares its core with BLAS holds nobody up. */
static void claim_pieces(struct ps_workers *workers) {
    intptr_t left = atomic_load(&workers->unclaimed);
    while (left > 0) {
        if (!atomic_compare_exchange_weak(&workers->unclaimed, &left, left - 1))
            continue;
        workers->task(workers->arguments, workers->pieces - left);
        atomic_fetch_sub(&workers->unfinished, 1);
        left = atomic_load(&workers->unclaimed);
    }
}

static void work(ps_threads *threads, void *data) {
    struct ps_workers *workers = data;
    for (bool dismissed = false; !dismissed;) {
        claim_pieces(workers);
        for (int spin = 0; spin < SPINS_BEFORE_SLEEP && !atomic_load(&workers->unclaimed); spin++)
            ps_pause();
        ps_lock(threads);
        while (!workers->dismissed && !atomic_load(&workers->unclaimed))
            ps_sleep_until_woken(threads);
        dismissed = workers->dismissed;
        ps_unlock(threads);
    }
}

static struct ps_workers *hire(int count) {
    struct ps_workers *workers = calloc(1, sizeof *workers);
    if (workers)
        workers->threads = ps_start_threads(count, work, workers);
    return workers;
}

/* A callback that forks leaves the child with a team but no threads. */
static bool present(const struct ps_workers *workers) {
    return workers && ps_threads_present(workers->threads);
}

void ps_dismiss_team(ps_team *team) {
    struct ps_workers *workers = team->workers;
    if (!workers)
        return;
    if (present(workers)) {
        ps_lock(workers->threads);
        workers->dismissed = true;
        ps_unlock(workers->threads);
        ps_wake_all(workers->threads);
    }
    ps_join_threads(workers->threads);
    free(workers);
    team->workers = NULL;
}

static void share_out(ps_team *team, ps_task task, const void *arguments, intptr_t pieces,
                      bool worthwhile) {
    bool threaded = worthwhile && ps_team_size(team) > 1;
    if (threaded && !team->workers)
        team->workers = hire(team->threads - 1);
    struct ps_workers *workers = team->workers;
    if (!threaded || !present(workers)) {
        for (intptr_t piece = 0; piece < pieces; piece++)
            task(arguments, piece);
        return;
    }
    workers->task = task;
    workers->arguments = arguments;
    workers->pieces = pieces;
    atomic_store(&workers->unfinished, pieces);
    ps_lock(workers->threads);
    atomic_store(&workers->unclaimed, pieces);
    ps_unlock(workers->threads);
    ps_wake_all(workers->threads);
    claim_pieces(workers);
    for (int64_t spin = 0; atomic_load(&workers->unfinished) > 0; spin++) {
        if (spin < SPINS_BEFORE_SLEEP)
            ps_pause();
        else
            ps_yield_core();
    }
}

void ps_parallel(ps_team *team, ps_task task, const void *arguments, intptr_t pieces) {
    share_out(team, task, arguments, pieces, pieces >= FEWEST_THREADED_PIECES);
}

void ps_both_halves(ps_team *team, ps_task task, const void *arguments, intptr_t doubles) {
    share_out(team, task, arguments, 2, doubles >= FEWEST_THREADED_PIECES * PIECE_DOUBLES);
}

intptr_t ps_piece_length(intptr_t count, intptr_t weight) {
    intptr_t worthwhile = PIECE_DOUBLES / (weight > 1 ? weight : 1) + 1;
    intptr_t needed = count / PS_MOST_PIECES + 1;
    return ((worthwhile > needed ? worthwhile : needed) + 7) / 8 * 8; /* whole cache lines */
}

typedef struct {
    ps_kernel kernel;
    const void *arguments;
    intptr_t count, length;
    double (*shares)[PS_MOST_TOTALS];
} reduction;

static void reduce_piece(const void *data, intptr_t piece) {
    const reduction *job = data;
    intptr_t begin = piece * job->length, end = begin + job->length;
    job->kernel(job->arguments, begin, end < job->count ? end : job->count, job->shares[piece]);
}

void ps_reduce(ps_team *team, ps_kernel kernel, const void *arguments, intptr_t count,
               intptr_t weight, double *totals, int sums, int maxima) {
    double shares[PS_MOST_PIECES][PS_MOST_TOTALS];
    intptr_t pieces = 1;
    if (count * weight <= PIECE_DOUBLES) {
        kernel(arguments, 0, count, shares[0]);
    } else {
        reduction job = {kernel, arguments, count, ps_piece_length(count, weight), shares};
        pieces = (count + job.length - 1) / job.length;
        bool long_enough = pieces >= FEWEST_THREADED_PIECES;
        team->pieces_seen += long_enough ? pieces : 0;
        share_out(team, reduce_piece, &job, pieces,
                  long_enough && (team->workers || team->pieces_seen >= PIECES_BEFORE_HIRING));
    }
    for (int j = 0; j < sums + maxima; j++) {
        totals[j] = shares[0][j];
        for (intptr_t piece = 1; piece < pieces; piece++)
            totals[j] = j < sums ? totals[j] + shares[piece][j] : fmax(totals[j], shares[piece][j]);
    }
    if (totals)
        ps_pool(team->ranks, totals, sums, maxima);
}
