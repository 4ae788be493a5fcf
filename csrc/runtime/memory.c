#include "runtime/memory.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(start, bytes)
#endif

enum { CACHE_LINE = 64, LARGE_REQUEST = 1 << 21 };

/* Reading the machine's limits costs little beside faulting in this much. A smaller solve is never
 * refused. */
static const double WORTH_A_LOOK = 1 << 25;

/* Stands just before the memory that it describes. */
struct ps_block {
    ps_block *older, *newer;
    void *start;
    size_t bytes;
    ps_mark serial;
    void (*finish)(ps_context *, void *);
};

static ps_block *block_of(void *memory) {
    return (ps_block *)memory - 1;
}

/* malloc overcommits, and the process would be killed on touching what it promised. A cgroup counts
 * only touched pages, so our own are set against what it had left while we held little. A large
 * request must also fit into what it has left now, since F and other solves take memory too. */
bool ps_fits(ps_context *context, double bytes) {
    double held = context->bytes_held, total = held + bytes;
    if (total <= WORTH_A_LOOK)
        return true;
    if (!context->bytes_available) {
        double share = context->team.ranks ? context->team.ranks->memory_share : 1;
        context->bytes_available = fmin(share * ps_available_memory(held), (double)(SIZE_MAX / 2));
    } else if (bytes >= WORTH_A_LOOK && total > ps_available_memory(held)) {
        return false;
    }
    return total <= context->bytes_available;
}

void ps_count_lent(ps_context *context, double bytes, double passing) {
    double more = bytes - context->bytes_lent;
    if (more > 0 && !ps_fits(context, fmin(more + passing, bytes)))
        ps_out_of_memory(context, more);
    context->bytes_held += more;
    context->bytes_lent = bytes;
}

void ps_out_of_memory(ps_context *context, double bytes) {
    context->bytes_refused = context->bytes_held + bytes;
    context->unwound = true;
    if (context->team.ranks) { /* the others have gone further, so no attempt can recover */
        ps_raise_fault(context, PS_MEMORY_REFUSED);
        ps_meet(context->team.ranks);
    }
    if (context->recovery)
        PS_LONGJMP(*context->recovery);
    ps_abort(context, PS_NO_MEMORY);
}

void *ps_allocate(ps_context *context, double count, size_t size) {
    double wanted = count * (double)size;
    /* Each stage of a large set-up begins here. Outside an attempt there is no result yet. */
    if (wanted >= LARGE_REQUEST && context->recovery)
        ps_poll(context);
    bool allowed =
        ++context->allocations != context->failing_allocation && ps_fits(context, wanted);
    char *start = allowed ? malloc((size_t)wanted + sizeof(ps_block) + CACHE_LINE) : NULL;
    if (!start)
        ps_out_of_memory(context, wanted);
    char *memory = start + sizeof(ps_block);
    size_t shift = -(uintptr_t)memory % CACHE_LINE;
    memory += shift;
    ASAN_POISON_MEMORY_REGION(memory + (size_t)wanted, CACHE_LINE - shift);
    ps_prepare_pages(memory, (size_t)wanted);
    ps_block *block = block_of(memory);
    *block = (ps_block){.older = context->blocks,
                        .start = start,
                        .bytes = (size_t)wanted,
                        .serial = context->allocations};
    if (block->older)
        block->older->newer = block;
    context->blocks = block;
    context->bytes_held += wanted;
    return memory;
}

void *ps_allocate_zeros(ps_context *context, double count, size_t size) {
    void *memory = ps_allocate(context, count, size);
    return memset(memory, 0, block_of(memory)->bytes);
}

void *ps_reallocate(ps_context *context, void *memory, double count, size_t size) {
    void *moved = ps_allocate(context, count, size);
    if (!memory)
        return moved;
    ps_block *from = block_of(memory), *to = block_of(moved);
    memcpy(moved, memory, from->bytes < to->bytes ? from->bytes : to->bytes);
    to->serial = from->serial;
    ps_free(context, memory);
    return moved;
}

static void unlink_block(ps_context *context, ps_block *block) {
    if (block->older)
        block->older->newer = block->newer;
    *(block->newer ? &block->newer->older : &context->blocks) = block->older;
    context->bytes_held -= (double)block->bytes;
}

void ps_free(ps_context *context, void *memory) {
    if (!memory)
        return;
    ps_block *block = block_of(memory);
    if (block->finish)
        block->finish(context, memory);
    unlink_block(context, block);
    free(block->start);
}

void ps_on_free(void *memory, void (*finish)(ps_context *, void *)) {
    block_of(memory)->finish = finish;
}

ps_mark ps_mark_memory(const ps_context *context) {
    return context->allocations;
}

void ps_release(ps_context *context, ps_mark mark) {
    for (ps_block *block = context->blocks, *older; block; block = older) {
        older = block->older;
        if (block->serial > mark)
            ps_free(context, block + 1);
    }
}

void *ps_backdate(void *memory, ps_mark mark) {
    block_of(memory)->serial = mark;
    return memory;
}

void ps_detach(ps_context *context, void *memory, void **list) {
    ps_block *block = block_of(memory);
    unlink_block(context, block);
    block->older = *list;
    *list = block;
}

void ps_detach_all(ps_context *context, void **list) {
    while (context->blocks)
        ps_detach(context, context->blocks + 1, list);
}

void ps_free_detached(void *list) {
    for (ps_block *block = list, *older; block; block = older) {
        older = block->older;
        free(block->start);
    }
}

void ps_attach(ps_context *context, void **list, ps_mark mark) {
    for (ps_block *block = *list, *older; block; block = older) {
        older = block->older;
        block->older = context->blocks, block->newer = NULL;
        block->serial = mark;
        if (block->older)
            block->older->newer = block;
        context->blocks = block;
        context->bytes_held += (double)block->bytes;
    }
    *list = NULL;
}
