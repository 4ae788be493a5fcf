import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import structural_rank

from perpsolve._ampl._matching import match_rows


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("has_full_rank", [False, True])
def test_rows_are_permuted_to_fill_the_diagonal(seed, has_full_rank):
    random = np.random.default_rng(seed)
    n = 60
    dense = random.normal(size=(n, n)) * (random.random((n, n)) < 2 / n)
    dense = random.permutation(dense + 1e-3 * has_full_rank * np.eye(n))
    matrix = sparse.csr_array(dense)

    order = match_rows(matrix)

    assert sorted(order) == list(range(n))
    assert np.count_nonzero(dense[order].diagonal()) == structural_rank(matrix)
