/* All that the core asks of the operating system, from posix.c or win32.c. Nothing here keeps state
 * between calls. */
#ifndef PS_PLATFORM_H
#define PS_PLATFORM_H

#include <setjmp.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* A monotonic clock, cheap enough for every poll. */
double ps_seconds(void);

/* What this process may use: the machine's, within its affinity and the limits of its cgroups. Both
 * may read files, so ask only in a large solve. */
int ps_available_cores(void); /* at least 1 */

/* The bytes that a solve may hold in all, if it holds `held` now. Infinite if unknown. */
double ps_available_memory(double held);

/* False where the processor may have AVX-512, but the system can corrupt its registers. */
bool ps_system_keeps_avx512(void);

/* The calling thread's stack, which grows down to `lowest`. Zeros if unknown. It may read files. */
typedef struct {
    uintptr_t lowest, size;
} ps_stack_range;
ps_stack_range ps_thread_stack(void);

/* A fault for each small page would cost as much as several passes over a new vector. A long one is
 * given huge pages, and a shorter one all its pages in one call. */
void ps_prepare_pages(void *memory, size_t bytes);

/* Tells malloc that blocks of this size will come and go, as the temporaries of a NumPy F do. It
 * might otherwise return their pages after each call, and fault them in again at the next. */
void ps_expect_temporaries(size_t bytes);

/* Threads that share one lock and one condition. They take no signals, and round as their starter
 * does. */
typedef struct ps_threads ps_threads;
typedef void (*ps_thread_work)(ps_threads *threads, void *data);

/* Makes do with fewer threads, or none, where the system refuses them. NULL without memory. */
ps_threads *ps_start_threads(int count, ps_thread_work work, void *data);

/* False for NULL, and in a forked child. Only ps_join_threads may then be called. */
bool ps_threads_present(const ps_threads *threads);

/* Waits until each has returned from its work, and frees them. */
void ps_join_threads(ps_threads *threads);

void ps_lock(ps_threads *threads);
void ps_unlock(ps_threads *threads);
void ps_sleep_until_woken(ps_threads *threads); /* under the lock; may return early */
void ps_wake_all(ps_threads *threads);

void ps_yield_core(void);

/* One turn of a spinning wait. */
static inline void ps_pause(void) {
#if defined(__x86_64__)
    __builtin_ia32_pause();
#elif defined(__aarch64__)
    __asm__ volatile("isb"); /* "yield" takes no time on most cores */
#endif
}

/* setjmp and longjmp that restore registers and nothing else. The plain ones make system calls for
 * the signal mask on macOS. On 64-bit Windows they walk the stack by its unwind tables, unless the
 * frame is NULL; our frames have no handlers to run. */
#if defined(_WIN32) && defined(__x86_64__)
#define PS_SETJMP(buffer) _setjmp(buffer, NULL)
#define PS_LONGJMP(buffer) longjmp(buffer, 1)
#elif defined(__APPLE__)
#define PS_SETJMP(buffer) _setjmp(buffer)
#define PS_LONGJMP(buffer) _longjmp(buffer, 1)
#else
#define PS_SETJMP(buffer) setjmp(buffer)
#define PS_LONGJMP(buffer) longjmp(buffer, 1)
#endif

#endif
