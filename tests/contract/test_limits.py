"""Point 5: every solve ends, at its limits and at a request."""

import time

import numpy as np
from contract.pairings import every_function, every_pairing

from perpsolve import Status


@every_pairing
def test_limits_on_iterations_and_evaluations(case):
    whole = case.solve()
    for limit in range(min(whole.nit, 4)):
        result = case.solve(max_iter=limit)
        case.assert_honest(result)
        assert result.nit <= limit
        assert result.status in (Status.MAX_ITER, Status.SOLVED)
    for limit in range(1, min(whole.nfev, 12)):
        result = case.solve(max_nfev=limit)
        case.assert_honest(result)
        assert result.nfev <= limit
        assert result.status in (Status.MAX_NFEV, Status.SOLVED)
    assert case.solve(max_iter=whole.nit + 1, max_nfev=whole.nfev).success


@every_pairing
def test_no_time_at_all_returns_the_start(case):
    result = case.solve(time_limit=0)
    case.assert_honest(result)
    assert (result.status, result.nfev) == (Status.TIME_LIMIT, 1)


@every_function
def test_no_evaluation_starts_after_the_time_limit(case):
    calls = []

    def slow_second_call(x):
        calls.append(x)
        time.sleep(0.021 if len(calls) == 2 else 0)
        return case.fun(x)

    result = case.solve(slow_second_call, time_limit=0.02)
    case.assert_honest(result)
    assert len(calls) <= 2
    assert result.status in (Status.TIME_LIMIT, Status.SOLVED)


@every_pairing
def test_the_callback_sees_each_iteration_and_cannot_spoil_it(case):
    seen = []

    def callback(state):
        seen.append((state.nit, state.residual, case.residual(state)))
        state.x[...] = state.fun[...] = np.nan

    result = case.solve(callback=callback)
    np.testing.assert_array_equal(result.x, case.solve().x)
    nits, residuals, recomputed = np.transpose(seen)
    np.testing.assert_array_equal(nits, np.arange(1, result.nit + 1))
    np.testing.assert_array_equal(residuals, result.history["residual"][1:])
    np.testing.assert_allclose(residuals, recomputed, atol=1e-12)


@every_pairing
def test_the_callback_can_stop(case):
    def stop(state):
        raise StopIteration

    result = case.solve(callback=stop)
    case.assert_honest(result)
    assert result.nit == 1
    assert result.status in (Status.STOPPED, Status.SOLVED)
