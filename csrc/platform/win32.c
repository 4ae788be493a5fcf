#include "platform/platform.h"

#include <fenv.h>
#include <math.h>
#include <process.h>
#include <stdlib.h>

#define WIN32_LEAN_AND_MEAN
#include <windows.h>

double ps_seconds(void) {
    LARGE_INTEGER ticks, ticks_per_second;
    QueryPerformanceCounter(&ticks);
    QueryPerformanceFrequency(&ticks_per_second);
    return (double)ticks.QuadPart / (double)ticks_per_second.QuadPart;
}

/* Windows does not overcommit, so malloc itself keeps to the limit of a job object. */
double ps_available_memory(double held) {
    (void)held;
    MEMORYSTATUSEX status = {.dwLength = sizeof status};
    return GlobalMemoryStatusEx(&status) ? (double)status.ullTotalPhys : INFINITY;
}

/* The mask is empty for a process that spans several processor groups. */
int ps_available_cores(void) {
    DWORD_PTR ours, all;
    if (GetProcessAffinityMask(GetCurrentProcess(), &ours, &all) && ours)
        return __builtin_popcountll(ours);
    DWORD cores = GetActiveProcessorCount(ALL_PROCESSOR_GROUPS);
    return cores > 1 ? (int)cores : 1;
}

bool ps_system_keeps_avx512(void) {
    return true;
}

/* The stack is one reservation, and its pages in use reach to its top. */
ps_stack_range ps_thread_stack(void) {
    MEMORY_BASIC_INFORMATION region = {0};
    if (!VirtualQuery(&region, &region, sizeof region))
        return (ps_stack_range){0};
    uintptr_t lowest = (uintptr_t)region.AllocationBase;
    return (ps_stack_range){lowest, (uintptr_t)region.BaseAddress + region.RegionSize - lowest};
}

/* Large pages need a privilege that few accounts have. */
void ps_prepare_pages(void *memory, size_t bytes) {
    (void)memory, (void)bytes;
}

void ps_expect_temporaries(size_t bytes) {
    (void)bytes;
}

/* A new thread does not inherit how to round. On x86-64, MinGW's fesetenv does not bring that to
 * the vector unit. */
#ifdef __x86_64__
typedef struct {
    unsigned vector;
    unsigned short x87;
} rounding;

static void get_rounding(rounding *r) {
    __asm__ volatile("stmxcsr %0; fnstcw %1" : "=m"(r->vector), "=m"(r->x87));
}

static void set_rounding(const rounding *r) {
    __asm__ volatile("ldmxcsr %0; fldcw %1" : : "m"(r->vector), "m"(r->x87));
}
#else
typedef fenv_t rounding;
#define get_rounding fegetenv
#define set_rounding fesetenv
#endif

struct ps_threads {
    SRWLOCK lock;
    CONDITION_VARIABLE wake;
    ps_thread_work work;
    void *data;
    rounding rounding;
    int count;
    HANDLE handles[];
};

static unsigned __stdcall enter(void *data) {
    ps_threads *threads = data;
    set_rounding(&threads->rounding);
    threads->work(threads, threads->data);
    return 0;
}

ps_threads *ps_start_threads(int count, ps_thread_work work, void *data) {
    ps_threads *threads = calloc(1, sizeof *threads + (size_t)count * sizeof *threads->handles);
    if (!threads)
        return NULL;
    InitializeSRWLock(&threads->lock);
    InitializeConditionVariable(&threads->wake);
    threads->work = work;
    threads->data = data;
    get_rounding(&threads->rounding);
    while (threads->count < count) {
        uintptr_t handle = _beginthreadex(NULL, 0, enter, threads, 0, NULL);
        if (!handle)
            break;
        threads->handles[threads->count++] = (HANDLE)handle;
    }
    return threads;
}

bool ps_threads_present(const ps_threads *threads) {
    return threads != NULL;
}

void ps_join_threads(ps_threads *threads) {
    for (int i = 0; threads && i < threads->count; i++) {
        WaitForSingleObject(threads->handles[i], INFINITE);
        CloseHandle(threads->handles[i]);
    }
    free(threads);
}

void ps_lock(ps_threads *threads) {
    AcquireSRWLockExclusive(&threads->lock);
}

void ps_unlock(ps_threads *threads) {
    ReleaseSRWLockExclusive(&threads->lock);
}

void ps_sleep_until_woken(ps_threads *threads) {
    SleepConditionVariableSRW(&threads->wake, &threads->lock, INFINITE, 0);
}

void ps_wake_all(ps_threads *threads) {
    WakeAllConditionVariable(&threads->wake);
}

void ps_yield_core(void) {
    SwitchToThread();
}
