"""Long trial points are written around the caches, by loops that have no tail but in one piece."""

import numpy as np
import pytest

import perpsolve as ps

N = 2**19 + 3


@pytest.mark.parametrize(
    ("entry", "method"),
    [
        *((ps.solve, method) for method in ("pand-sr", "pand-br", "anderson")),
        *((ps.solve_ncp, method) for method in ("pand-br", "anderson", "modulus")),
    ],
)
def test_f_sees_the_point_that_is_returned(entry, method):
    offset, seen = np.resize([1.0, -1.0, 0.5], N), []

    def fun(x):
        seen.append(x[[0, 1, N // 2, -2, -1]])
        return x * (x * x + 1) - offset

    result = entry(fun, np.full(N, 0.3), method=method)
    assert any(np.array_equal(result.x[[0, 1, N // 2, -2, -1]], x) for x in seen)
    f = fun(result.x)
    assert result.success and np.array_equal(f, result.fun)
    assert np.abs(f if entry is ps.solve else np.minimum(result.x, f)).max() <= 1e-8
