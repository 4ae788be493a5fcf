"""Point 5: Ctrl-C is not lost, and leaves no lock held, at whichever moment it comes."""

import gc
import inspect
import itertools
import sys
import threading

import numpy as np
import pytest
from scipy import sparse

import perpsolve as ps

pytestmark = [pytest.mark.unsanitized, pytest.mark.usefixtures("collector_paused")]
M, Q, X0 = 2 * np.eye(3) + 0.1, np.array([1.0, -2, -1]), np.ones(3)


def affine(x):
    return M @ x + Q


def is_in_scipy(frame):
    """Left out since its sparse arrays make thousands of calls."""
    while frame is not None and not frame.f_globals.get("__name__", "").startswith("scipy"):
        frame = frame.f_back
    return frame is not None


def outcome_of_interrupt(solve, moment):
    """Raises where Python runs signal handlers: on entering a function, and after a C call."""
    moments, outcome = itertools.count(), ["too late"]

    def interrupt(frame, event, _):
        entered = event == "call" and not frame.f_code.co_flags & inspect.CO_GENERATOR
        if (entered or event == "c_return") and not is_in_scipy(frame) and next(moments) == moment:
            outcome[0] = "lost"
            raise KeyboardInterrupt

    def run():
        try:
            sys.setprofile(interrupt)
            solve()
            sys.setprofile(None)
        except KeyboardInterrupt:
            outcome[0] = "raised"

    caller = threading.Thread(target=run, daemon=True)
    caller.start()
    caller.join(30)
    return "hung" if caller.is_alive() else outcome[0]


def assert_every_interrupt_is_raised(solve):
    solve()  # imports are done
    before, moment = set(threading.enumerate()), 0
    while (outcome := outcome_of_interrupt(solve, moment)) == "raised":
        moment += 1
    assert outcome == "too late", f"at moment {moment}"
    assert moment > 0
    gc.collect()
    for thread in set(threading.enumerate()) - before:
        thread.join(30)
        assert not thread.is_alive()


def test_while_sparse_factors_are_made_used_and_released():
    rng, n = np.random.default_rng(0), 1200
    blocks = sparse.csr_array(sparse.block_diag(rng.normal(size=(n // 4, 4, 4))))
    matrix = blocks[rng.permutation(n)]

    def jac(x):
        return sparse.csr_array(matrix.multiply(np.cosh(x)))

    assert_every_interrupt_is_raised(
        lambda: ps.solve(
            lambda x: matrix @ np.sinh(x), np.ones(n), jac=jac, method="newton", max_iter=2
        )
    )


CALLS = {
    "solve": lambda: ps.solve(affine, X0),
    "a failure": lambda: ps.solve(lambda x: x**2 + 1, X0, max_iter=3),
    "solve_ncp": lambda: ps.solve_ncp(affine, X0, callback=lambda state: None),
    "solve_lcp": lambda: ps.solve_lcp(sparse.coo_array(M), Q),
    "solve_wlcp": lambda: ps.solve_wlcp(M, -np.eye(3), None, Q, 1),
    "solve_inequalities": lambda: ps.solve_inequalities(affine, X0),
    "solve_vi": lambda: ps.solve_vi(affine, X0, lower=0, max_iter=2),
    "root": lambda: ps.root(affine, X0),
    "a batch on threads": lambda: ps.batch.solve_lcp(M, np.tile(Q, (4, 1)), workers=2),
    "a batch in Python": lambda: ps.batch.solve(np.subtract, X0, args=(Q,)),
}


@pytest.mark.parametrize("name", CALLS)
def test_in_a_small_solve(name):
    assert_every_interrupt_is_raised(CALLS[name])
