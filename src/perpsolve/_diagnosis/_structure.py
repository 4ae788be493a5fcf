"""What the pattern alone shows: the coarse decomposition of Dulmage and Mendelsohn (1958)."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph


def matching(matrix: Any) -> Any:
    """A column for as many rows as can have one of their own, and -1 for the rest."""
    if matrix.shape[0] == matrix.shape[1] and matrix.diagonal().all():
        return np.arange(matrix.shape[0])
    return csgraph.maximum_bipartite_matching(_graph(matrix), perm_type="column")


def crowded_rows(matrix: Any) -> Any:
    """The rows that outnumber the unknowns they read: those that some largest matching omits.

    For the transpose, these are the unknowns that have too few rows.
    """
    m, n = matrix.shape
    partners = matching(matrix)
    matched, spare = np.flatnonzero(partners >= 0), np.flatnonzero(partners < 0)
    owners = np.full(n, m)
    owners[partners[matched]] = matched
    # A row leads to the owners of its columns, and an added node m to every spare row.
    entries = matrix.tocoo()
    tails = np.append(entries.row, np.full(spare.size, m))
    heads = np.append(owners[entries.col], spare)
    paths = sparse.csr_array((np.ones(tails.size), (tails, heads)), shape=(m + 1, m + 1))
    return np.sort(csgraph.breadth_first_order(_graph(paths), m, return_predecessors=False))[:-1]


def _graph(matrix: Any) -> Any:
    """Older versions of SciPy take only 32-bit indices."""
    matrix = sparse.csr_array(matrix)
    places = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
    return sparse.csr_array((np.ones(matrix.nnz), *places), shape=matrix.shape)
