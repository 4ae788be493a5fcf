#include "linalg/owner.h"

#include "runtime/workspace.h"

static void end_loan(ps_context *context, void *ticket) {
    (void)context;
    (*(ps_owner **)ticket)->borrowed = false;
}

void *ps_borrow_owner(ps_context *context, const void *key, size_t size) {
    void **slot = key ? ps_kept(context, key) : NULL;
    if (slot && !*slot)
        *slot = ps_backdate(ps_allocate_zeros(context, 1, size), PS_KEPT);
    ps_owner *owner = slot ? *slot : NULL;
    if (owner && !owner->borrowed) {
        ps_owner **ticket = ps_allocate(context, 1, sizeof *ticket);
        *ticket = owner;
        ps_on_free(ticket, end_loan);
        owner->borrowed = true, owner->birth = PS_KEPT;
    } else {
        owner = ps_allocate_zeros(context, 1, size);
        owner->birth = ps_mark_memory(context);
    }
    owner->context = context;
    return owner;
}

ps_buffer *ps_buffer_of(ps_owner *owner, ps_owned *owned) {
    if (!owned->listed) {
        owned->listed = true;
        owned->next = owner->first;
        owner->first = owned;
    }
    owned->buffer.birth = owner->birth;
    return &owned->buffer;
}

void *ps_enlarge(ps_owner *owner, ps_owned *owned, double count, size_t size) {
    ps_buffer *buffer = ps_buffer_of(owner, owned);
    if (!buffer->memory || count * (double)size > buffer->bytes) {
        void *moved = ps_reallocate(owner->context, buffer->memory, count, size);
        buffer->memory = ps_backdate(moved, owner->birth);
        buffer->bytes = count * (double)size;
    }
    return buffer->memory;
}

void ps_detach_owned(ps_owner *owner, void **list) {
    for (ps_owned *owned = owner->first; owned; owned = owned->next)
        if (owned->buffer.memory)
            ps_detach(owner->context, owned->buffer.memory, list);
}
