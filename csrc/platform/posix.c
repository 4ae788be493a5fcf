#include "platform/platform.h"

#include <math.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/utsname.h>
#include <time.h>
#include <unistd.h>

#include "platform/cgroup.h"

#ifndef MADV_POPULATE_WRITE
#define MADV_POPULATE_WRITE 23 /* Linux before 5.14 refuses it, which does no harm */
#endif

enum { SMALLEST_PREPARED = 1 << 17, HUGE_PAGE = 1 << 21 };

double ps_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

double ps_available_memory(double held) {
    double physical = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
    return fmin(physical > 0 ? physical : INFINITY, held + ps_cgroup_memory(""));
}

static double cores_in_affinity(void) {
#ifdef __linux__
    cpu_set_t cores[8]; /* one has room for 1024, and Linux is built for up to 8192 */
    if (sched_getaffinity(0, sizeof cores, cores) == 0)
        return CPU_COUNT_S(sizeof cores, cores);
#endif
    return (double)sysconf(_SC_NPROCESSORS_ONLN);
}

int ps_available_cores(void) {
    double cores = cores_in_affinity();
    return cores > 1 ? (int)fmin(cores, ceil(ps_cgroup_cores(""))) : 1;
}

/* Before macOS 12.2, which is Darwin 21.3, a signal may clear the mask registers. */
bool ps_system_keeps_avx512(void) {
#ifdef __APPLE__
    struct utsname names;
    if (uname(&names))
        return false;
    char *rest;
    long major = strtol(names.release, &rest, 10);
    return major > 21 || (major == 21 && *rest == '.' && strtol(rest + 1, NULL, 10) >= 3);
#else
    return true;
#endif
}

ps_stack_range ps_thread_stack(void) {
    ps_stack_range stack = {0};
#if defined(__GLIBC__) /* musl gives only what the main thread has used so far */
    pthread_attr_t attributes;
    if (pthread_getattr_np(pthread_self(), &attributes))
        return stack;
    void *lowest;
    size_t size;
    if (pthread_attr_getstack(&attributes, &lowest, &size) == 0)
        stack = (ps_stack_range){(uintptr_t)lowest, size};
    pthread_attr_destroy(&attributes);
#elif defined(__APPLE__)
    stack.size = pthread_get_stacksize_np(pthread_self());
    stack.lowest = (uintptr_t)pthread_get_stackaddr_np(pthread_self()) - stack.size;
#endif
    return stack;
}

void ps_prepare_pages(void *memory, size_t bytes) {
#ifdef MADV_HUGEPAGE
    if (bytes < SMALLEST_PREPARED)
        return;
    size_t page = (size_t)sysconf(_SC_PAGESIZE), skipped = -(uintptr_t)memory % page;
    char *first = (char *)memory + skipped;
    size_t length = (bytes - skipped) / page * page;
    unsigned char present; /* memory that malloc recycles has its pages */
    if (bytes >= 2 * HUGE_PAGE)
        madvise(first, bytes - skipped, MADV_HUGEPAGE);
    else if (mincore(first + length - page, page, &present) == 0 && !(present & 1))
        madvise(first, length, MADV_POPULATE_WRITE);
#else
    (void)memory, (void)bytes;
#endif
}

/* glibc keeps free memory up to twice the largest block that it has unmapped, if that was within 32
 * MiB. This block is never touched. Unlike mallopt, it leaves a user's own settings alone. */
void ps_expect_temporaries(size_t bytes) {
#ifdef __GLIBC__
    enum { BLOCKS = 16, LARGEST = 31 << 20 };
    if (bytes > LARGEST)
        return;
    void *volatile block = malloc(bytes < LARGEST / BLOCKS ? BLOCKS * bytes : LARGEST);
    free(block);
#else
    (void)bytes;
#endif
}

struct ps_threads {
    pthread_mutex_t lock;
    pthread_cond_t wake;
    ps_thread_work work;
    void *data;
    pid_t process;
    int count;
    pthread_t handles[];
};

static void *enter(void *data) {
    ps_threads *threads = data;
    threads->work(threads, threads->data);
    return NULL;
}

ps_threads *ps_start_threads(int count, ps_thread_work work, void *data) {
    ps_threads *threads = calloc(1, sizeof *threads + (size_t)count * sizeof *threads->handles);
    if (!threads)
        return NULL;
    pthread_mutex_init(&threads->lock, NULL);
    pthread_cond_init(&threads->wake, NULL);
    threads->work = work;
    threads->data = data;
    threads->process = getpid();
    sigset_t all, previous;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &previous);
    while (threads->count < count &&
           pthread_create(&threads->handles[threads->count], NULL, enter, threads) == 0)
        threads->count++;
    pthread_sigmask(SIG_SETMASK, &previous, NULL);
    return threads;
}

bool ps_threads_present(const ps_threads *threads) {
    return threads && threads->process == getpid();
}

void ps_join_threads(ps_threads *threads) {
    if (ps_threads_present(threads)) {
        for (int i = 0; i < threads->count; i++)
            pthread_join(threads->handles[i], NULL);
        pthread_cond_destroy(&threads->wake);
        pthread_mutex_destroy(&threads->lock);
    }
    free(threads);
}

void ps_lock(ps_threads *threads) {
    pthread_mutex_lock(&threads->lock);
}

void ps_unlock(ps_threads *threads) {
    pthread_mutex_unlock(&threads->lock);
}

void ps_sleep_until_woken(ps_threads *threads) {
    pthread_cond_wait(&threads->wake, &threads->lock);
}

void ps_wake_all(ps_threads *threads) {
    pthread_cond_broadcast(&threads->wake);
}

void ps_yield_core(void) {
    sched_yield();
}
