#include "watch.h"

#include <stdlib.h>

#include "platform/platform.h"

enum { MOST_BLOCKS = 4096 };

/* Only the thread that calls ps_solve allocates. */
static bool watching;
static void *blocks[MOST_BLOCKS];
static int block_count, thread_count;

void start_watching_memory(void) {
    watching = true;
    block_count = 0;
}

int blocks_not_freed(void) {
    watching = false;
    return block_count;
}

int threads_started(void) {
    return thread_count;
}

static void *noted(void *block) {
    if (!watching || !block)
        return block;
    if (block_count == MOST_BLOCKS)
        abort();
    return blocks[block_count++] = block;
}

void *__real_malloc(size_t bytes), *__real_calloc(size_t count, size_t size);
void __real_free(void *block);
ps_threads *__real_ps_start_threads(int count, ps_thread_work work, void *data);

void *__wrap_malloc(size_t bytes) {
    return noted(__real_malloc(bytes));
}

void *__wrap_calloc(size_t count, size_t size) {
    return noted(__real_calloc(count, size));
}

void __wrap_free(void *block) {
    for (int i = 0; watching && i < block_count; i++)
        if (blocks[i] == block)
            blocks[i] = blocks[--block_count];
    __real_free(block);
}

ps_threads *__wrap_ps_start_threads(int count, ps_thread_work work, void *data) {
    thread_count += count;
    return __real_ps_start_threads(count, work, data);
}
