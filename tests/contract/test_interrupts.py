"""Point 5: Ctrl-C ends every long method within a second."""

import signal
import time
from contextlib import contextmanager

import numpy as np
import pytest
from scipy import sparse

import perpsolve as ps
from perpsolve._methods import METHODS, ProblemClass

pytestmark = pytest.mark.unsanitized
DELAY = 0.3


@contextmanager
def answers_ctrl_c():
    """The timer and the wait are in processor time, so that a busy machine cannot fail the test."""
    previous = signal.signal(signal.SIGPROF, signal.default_int_handler)
    began = time.thread_time()
    signal.setitimer(signal.ITIMER_PROF, DELAY)
    try:
        with pytest.raises(KeyboardInterrupt):
            yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, previous)
    assert time.thread_time() - began < DELAY + 1


@pytest.fixture(scope="module")
def long_lcps():
    line = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(900, 900))
    grid = sparse.csr_array(sparse.kronsum(line, line))
    dense = np.random.default_rng(0).normal(size=(2500, 2500))
    return {
        "sparse": (grid, np.sin(np.arange(900 * 900) / 3e4) * 1e-3),
        "dense": (dense - dense.T + 1e-3 * np.eye(2500), dense[0]),
    }


@pytest.mark.parametrize(
    "method", [name for name, method in METHODS.items() if method.classes & ProblemClass.LCP]
)
def test_a_solve_that_never_calls_python(long_lcps, method):
    factorises = method in (
        "auto",
        "lemke",
        "interior-point",
        "inexact-lm",
        "newton",
        "josephy-newton",
    )
    with answers_ctrl_c():
        ps.solve_lcp(*long_lcps["dense" if factorises else "sparse"], method=method, tol=0)


def test_a_function_without_bytecode():
    with answers_ctrl_c():
        ps.solve(np.cosh, np.linspace(-1, 2, 10**6), method="broyden", max_iter=10**9)


def test_a_batch(long_lcps):
    matrix, q = long_lcps["dense"]
    with answers_ctrl_c():
        ps.batch.solve_lcp(matrix, np.tile(q, (1000, 1)), workers=2)
