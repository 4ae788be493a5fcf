# Part of _calls.pyx. A solve nested in F takes some 8 kB of the C stack, which Python's limit on
# recursion does not see: it allows 4 MB of them, and python.exe has 2 MB.

cdef extern from "platform/platform.h":
    """
    /* False on a stack that is not the thread's own, such as a coroutine library's. */
    static int is_near_end_of(ps_stack_range stack) {
        uintptr_t margin = stack.size < 1 << 20 ? stack.size / 4 : 1 << 18;
        return (uintptr_t)__builtin_frame_address(0) - stack.lowest < margin;
    }

    static int stack_is_nearly_full(void) {
    #ifdef __GLIBC__
        /* It reads a file, so ask again only near the end, in case the limit has been raised. */
        static _Thread_local ps_stack_range known;
        static _Thread_local bool asked;
        if (!asked || is_near_end_of(known))
            known = ps_thread_stack(), asked = true;
        return is_near_end_of(known);
    #else
        return is_near_end_of(ps_thread_stack());
    #endif
    }
    """
    bint stack_is_nearly_full()


cdef int require_stack() except -1:
    if stack_is_nearly_full():
        raise RecursionError("solves are nested too deeply for this thread's stack")
    return 0
