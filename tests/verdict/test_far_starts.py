"""Problems without a solution whose start, jump or kink could make the gap look like an error."""

import numpy as np
import pytest

import perpsolve as ps


def parallel(x, gap):
    return np.stack([x[..., 0] - x[..., 1], x[..., 0] - x[..., 1] - gap], axis=-1)


@pytest.mark.parametrize("size", [1e2, 1e4, 1e6, 1e7])
def test_a_far_start_hides_no_contradiction(size):
    starts = np.c_[size * np.random.default_rng(0).uniform(0.1, 1, 6), np.ones(6)]
    for vectorized in (False, True):
        result = ps.batch.solve(lambda x: parallel(x, 1e-4), starts, vectorized=vectorized)
        assert not result.success.any()
    assert not ps.solve_ncp(lambda x: [x[0] - x[1] - 1, x[1] - x[0]], [100 * size, 1]).success
    assert not ps.solve(lambda x: np.float32(parallel(x, 1e-5 * size)), [size, 1]).success


@pytest.mark.parametrize("start", np.random.default_rng(1).uniform(0, 100, (6, 2)).tolist())
def test_a_hyperbola_does_not_meet_its_asymptote(start):
    assert not ps.solve(lambda x: [np.hypot(x[0], 1) - x[1], x[0] - x[1]], start).success


@pytest.mark.parametrize("place", [1e3, 1e6, 1e9])
def test_one_jump_or_kink_is_no_noise(place):
    half = 1e-6 * place
    assert not ps.solve(lambda x: x - place + np.where(x >= place, half, -half), place / 2).success
    assert not ps.solve(lambda x: np.float32(abs(x - place) + half / 10), 0.0).success


@pytest.mark.parametrize("upper", [1e20, np.finfo(float).max])
def test_a_problem_in_a_huge_box_is_never_proved_infeasible(upper):
    result = ps.solve_lcp([[-4, 4], [0, -4]], [1e-9, -1e-9], upper=upper)
    assert result.status != ps.Status.INFEASIBLE
