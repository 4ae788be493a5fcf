"""Neither stacking copies of a problem nor shifting its origin turns a failure into a success."""

import numpy as np
import pytest
from scipy import sparse
from support import natural_residual
from verdict.unsolvable import UNSOLVABLE, posed

import perpsolve as ps

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

KINDS = pytest.mark.parametrize("kind", ["equations", "mcp"])
NAMES = pytest.mark.parametrize("name", UNSOLVABLE)
ORIGINS = [0, 10, 1e3, 2.46e6, -3e7, 1e9]

# The rows of each sum to a negative number, whatever x is.
INFEASIBLE_LCPS = {
    "opposed rows": ([[1, 2], [-1, -2]], [-1.25, 1]),
    "two nodes": ([[1, -1], [-1, 1]], [0.5, -0.625]),
    "three nodes": ([[3, -2, -1], [-2, 6, -4], [-1, -4, 5]], [0.625, -0.875, 0.25 - 2**-7]),
}


def assert_fails(kind, name, copies=1, origin=0.0, **keywords):
    fun, start = posed(name, copies, origin)
    entry, lower = (ps.solve, -np.inf) if kind == "equations" else (ps.solve_mcp, origin)
    result = entry(fun, start, lower=lower, **keywords)
    assert not result.success, f"at {result.x[:3] - origin} from {origin}: {result.message}"
    residual = natural_residual(result.x, fun(result.x), lower)
    assert result.residual == pytest.approx(residual, rel=1e-15, abs=np.finfo(float).tiny)


@KINDS
@NAMES
def test_a_shifted_origin(kind, name):
    for origin in ORIGINS:
        assert_fails(kind, name, origin=origin, max_nfev=6000)


@KINDS
@NAMES
@pytest.mark.parametrize("origin", [0, 1e9])
def test_300_copies(kind, name, origin):
    assert_fails(kind, name, 300, origin, max_nfev=1500)


@KINDS
@NAMES
def test_300_copies_with_their_pattern(kind, name):
    width = len(UNSOLVABLE[name][1])
    pattern = sparse.block_diag([np.ones((width, width))] * 300)
    assert_fails(kind, name, 300, jac_sparsity=pattern, max_nfev=1500)


@pytest.mark.parametrize("copies", [1, 300])
@pytest.mark.parametrize("name", INFEASIBLE_LCPS)
def test_stacked_and_shifted_lcps(name, copies):
    block, offset = map(np.array, INFEASIBLE_LCPS[name])
    matrix = sparse.block_diag([block] * copies, format="csr", dtype=float)
    for origin in ORIGINS:
        lower = origin * np.resize([1.0, 0.5], matrix.shape[0])
        q = np.tile(offset, copies) - matrix @ lower  # exact
        result = ps.solve_lcp(matrix, q, lower=lower, max_iter=2000)
        assert not result.success
        assert natural_residual(result.x, matrix @ result.x + q, lower) > 1e-3
