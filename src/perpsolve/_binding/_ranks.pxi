# Part of _core.pyx. The core's one hook for reductions, on any object with MPI's Iallreduce.

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport fmax
from libc.stdint cimport intptr_t
from libc.string cimport memcpy

from perpsolve._binding._c cimport c_bool


cdef extern from "platform/platform.h" nogil:
    double ps_seconds()
    int ps_available_cores()
    void ps_yield_core()


cdef extern from "entry/solve.h" nogil:
    enum: PS_MESSAGE_LENGTH

    ctypedef struct ps_message_entry:
        double sum, maximum

    ctypedef struct ps_ranks:
        c_bool (*reduce)(void *, ps_message_entry *) noexcept nogil
        void *data
        intptr_t offset, total
        double memory_share

    int ps_solve_on_ranks(
        const ps_problem *, const double *, const ps_settings *, ps_ranks *, ps_result *
    )


cdef enum:
    TESTS_BEFORE_YIELDING = 20

MESSAGE_LENGTH = PS_MESSAGE_LENGTH


def available_cores():
    return ps_available_cores()


def combine_entries(const unsigned char[::1] theirs, unsigned char[::1] ours, datatype):
    """The operation of the reduction. It runs no bytecode, so no signal can raise inside MPI."""
    cdef ps_message_entry a, b
    cdef Py_ssize_t place
    for place in range(0, ours.shape[0], sizeof(a)):
        memcpy(&a, &theirs[place], sizeof(a))
        memcpy(&b, &ours[place], sizeof(b))
        b.sum, b.maximum = a.sum + b.sum, fmax(a.maximum, b.maximum)
        memcpy(&ours[place], &b, sizeof(b))


@cython.final
cdef class Ranks:
    """This rank's part in one solve.

    `start()` begins to reduce `message` in place, and returns a request. `waiting(error, seconds,
    longest)` hears of a wait for the others after an exception here, and of the longest time
    between two messages so far.
    """

    cdef ps_ranks view
    cdef Calls calls
    cdef cnp.ndarray message
    cdef object start, waiting, answered
    cdef double last_time, longest
    cdef int threads
    cdef bint lends, observed
    cdef readonly Py_ssize_t messages

    def __init__(self, start, cnp.ndarray message not None, waiting, *, offset, total, widest,
                 threads, memory_share, in_python, observed):
        self.start, self.message, self.waiting = start, message, waiting
        self.view.reduce, self.view.data = reduce_message, <void *>self
        self.view.offset, self.view.total, self.view.memory_share = offset, total, memory_share
        self.threads, self.observed = threads, observed
        self.lends = in_python and widest >= FEWEST_LENT
        self.last_time = ps_seconds()

    cdef int wait(self, object request) except -1:
        """Gives the core away meanwhile, since there may be more ranks than cores."""
        cdef double began = ps_seconds()
        cdef Py_ssize_t tests = 0
        cdef Calls calls = self.calls
        test = request.Test
        while not test():
            tests += 1
            if tests < TESTS_BEFORE_YIELDING:
                continue
            with nogil:
                ps_yield_core()
            try:
                PyErr_CheckSignals()
                error = calls.domain_error if calls.error is None else calls.error
                if error is not None and error is not self.answered:
                    self.waiting(error, ps_seconds() - began, self.longest)
            except BaseException as raised:
                calls.fail(raised)
        self.answered = calls.domain_error if calls.error is None else calls.error
        cdef double now = ps_seconds()
        self.longest, self.last_time = fmax(self.longest, now - self.last_time), now
        self.messages += 1
        return 0


cdef c_bool reduce_message(void *data, ps_message_entry *message) noexcept nogil:
    cdef size_t size = PS_MESSAGE_LENGTH * sizeof(ps_message_entry)
    with gil:
        ranks = <Ranks>data
        try:
            memcpy(data_of(ranks.message), message, size)
            ranks.wait(ranks.start())
            memcpy(message, data_of(ranks.message), size)
        except BaseException as error:
            ranks.calls.fail(error)
            return False
    return True
