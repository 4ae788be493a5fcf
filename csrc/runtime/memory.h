/* Memory that the context owns. No call returns NULL: a failure unwinds to the innermost
 * ps_attempt, which also frees whatever its method allocated. A large request also polls. */
#ifndef PS_MEMORY_H
#define PS_MEMORY_H

#include "runtime/context.h"

/* Aligned to a cache line and not initialised. The count is a double so that n * n cannot wrap. */
void *ps_allocate(ps_context *context, double count, size_t size);
void *ps_allocate_zeros(ps_context *context, double count, size_t size);

/* Keeps the contents and the lifetime. */
void *ps_reallocate(ps_context *context, void *memory, double count, size_t size);

/* Frees early; NULL is fine. */
void ps_free(ps_context *context, void *memory);

/* Has `finish(context, memory)` called just before the memory is freed, by whatever route.
 * It must not allocate, free or abort. */
void ps_on_free(void *memory, void (*finish)(ps_context *, void *));

/* ps_release frees all that was allocated since the mark. */
typedef int64_t ps_mark;
ps_mark ps_mark_memory(const ps_context *context);
void ps_release(ps_context *context, ps_mark mark);

/* Lets memory live as if it had been allocated just before the mark. */
void *ps_backdate(void *memory, ps_mark mark);

/* Whether this much more could be allocated. */
bool ps_fits(ps_context *context, double bytes);

/* The host is about to hold this much in all for the solve. Unwinds if that does not fit.
 * The system does not see the `passing` ones among them between two calls of F. */
void ps_count_lent(ps_context *context, double bytes, double passing);

/* Unwinds as a failed allocation does. */
_Noreturn void ps_out_of_memory(ps_context *context, double bytes);

/* Moves memory from the context to a list that outlives it; ps_free_detached frees that list. */
void ps_detach(ps_context *context, void *memory, void **list);
void ps_detach_all(ps_context *context, void **list);
void ps_free_detached(void *list);

/* Empties such a list into the context, as memory allocated just before the mark. */
void ps_attach(ps_context *context, void **list, ps_mark mark);

#endif
