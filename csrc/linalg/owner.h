/* Storage that grows, lives as long as its owner, and can leave the solve together with it. */
#ifndef PS_OWNER_H
#define PS_OWNER_H

#include "linalg/matrix.h"

/* Start it as {0}. It must not move once it is used, so it belongs in memory of the owner's. */
typedef struct ps_owned {
    ps_buffer buffer;
    struct ps_owned *next;
    bool listed;
} ps_owned;

typedef struct {
    ps_context *context;
    ps_mark birth;
    ps_owned *first;
    bool borrowed;
} ps_owner;

/* Memory of this size that begins with its owner, and is otherwise 0 at first. If the caller has a
 * workspace, it is kept there under `key`, and comes back as it was left. A later ps_release ends
 * the loan; until then others get new memory. A NULL key always gives new memory. */
void *ps_borrow_owner(ps_context *context, const void *key, size_t size);

/* The buffer, ready for ps_reserve and its like. */
ps_buffer *ps_buffer_of(ps_owner *owner, ps_owned *owned);

static inline void *ps_own(ps_owner *owner, ps_owned *owned, double count, size_t size) {
    return ps_reserve(owner->context, ps_buffer_of(owner, owned), count, size);
}

/* The same, but it keeps the contents. */
void *ps_enlarge(ps_owner *owner, ps_owned *owned, double count, size_t size);

/* As ps_detach, for all that it owns. */
void ps_detach_owned(ps_owner *owner, void **list);

#endif
