"""The smallest singular values of a sparse matrix and their vectors, from one factorisation."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse

from .._binding._factorisation import Factorisation
from .._sparse import diagonal
from .._types import Array
from ._structure import matching

WIDTH = 8  # vectors: a body that floats in space has six freedoms
SHIFTS = (1e-14, 1e-12, 1e-10)  # tried in turn, until there are factors
_SWEEPS = 20
_ROUNDS = 2


class Triplets(NamedTuple):
    """Rising values, with a column of `left` and of `right` for each."""

    values: Array
    left: Array
    right: Array
    shift: float


def equilibrated(matrix: Any, terms: Array) -> tuple[Any, Array, Array]:
    """The matrix with rows and columns of about unit sum, and the factors that make it so.

    Sinkhorn's sweeps start from each row's terms, so the outcome is the same in any units.
    """
    sizes = abs(matrix)
    rows = _inverse(terms)
    for _ in range(_SWEEPS):
        columns = _inverse(sizes.T @ rows)
        rows = _inverse(sizes @ columns)
    return diagonal(rows) @ matrix @ diagonal(columns), rows, columns


def _inverse(sums: Array) -> Array:
    return 1 / np.where(sums > 1e-300, sums, 1)


def smallest(matrix: Any, poll: Callable[[], None]) -> Triplets | None:
    """By inverse iteration on a square, equilibrated matrix. None if its inverse overflows."""
    n, generator = matrix.shape[0], np.random.default_rng(0)
    # The shift goes on a matching, where it adds the fewest entries.
    partners = matching(matrix)
    partners[partners < 0] = np.setdiff1d(np.arange(n), partners)
    places = sparse.csr_array((generator.uniform(1, 2, n), (np.arange(n), partners)), shape=(n, n))
    for shift in SHIFTS:
        right = generator.standard_normal((n, min(n, WIDTH)))
        try:
            factors = Factorisation(matrix + shift * places, poll=poll)
            for _ in range(_ROUNDS):
                left = _orthonormal(factors.solve(right, transpose=True))
                right = _orthonormal(factors.solve(left))
        except np.linalg.LinAlgError:
            continue
        u, values, vt = np.linalg.svd(left.T @ (matrix @ right))
        return Triplets(values[::-1], left @ u[:, ::-1], right @ vt[::-1].T, shift)
    return None


def _orthonormal(vectors: Array) -> Array:
    if not np.isfinite(vectors).all():
        raise np.linalg.LinAlgError
    return linalg.qr(vectors, mode="economic", check_finite=False)[0]


def sparsest(basis: Array, noise: float) -> list[Array]:
    """The same space, in vectors none of which could lose an entry. Noise is set to 0."""
    if not basis.size:
        return []
    _, triangle, order = linalg.qr(basis.T, mode="economic", pivoting=True)
    rank = np.count_nonzero(np.abs(triangle.diagonal()) > 1e-3 / np.sqrt(len(basis)))
    vectors = np.empty((rank, len(basis)))
    vectors[:, order] = linalg.solve_triangular(triangle[:rank, :rank], triangle[:rank])
    return list(np.where(np.abs(vectors) > noise, vectors, 0))
