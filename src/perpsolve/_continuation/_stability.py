"""Whether a point is a stable rest point of dx/dt = sign F, by the eigenvalues of the Jacobian."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse
from scipy.sparse.linalg import eigs

_LARGEST_DENSE = 200
_EIGENVALUES = 6


def is_stable(jacobian: Any, free: NDArray[np.bool_], sign: int) -> bool:
    """A held unknown is pressed against its bound, so only the free ones count."""
    if isinstance(jacobian, tuple):
        jacobian = sparse.csr_array(jacobian, shape=(free.size, free.size))
    matrix = sign * jacobian[free][:, free]
    if not free.any():
        return True
    if sparse.issparse(matrix) and free.sum() > _LARGEST_DENSE:
        return _rightmost(matrix) < 0
    dense = matrix.toarray() if sparse.issparse(matrix) else matrix
    return bool(linalg.eigvals(dense).real.max() < 0)


def _rightmost(matrix: Any) -> float:
    """Of the eigenvalues nearest to Gershgorin's bound on their real parts.

    Those nearest to 0 would miss one that has long been unstable.
    """
    diagonal, sizes = matrix.diagonal(), abs(matrix)
    bound = min(float((diagonal - abs(diagonal) + sizes.sum(axis)).max()) for axis in (0, 1))
    if bound < 0 or sizes.max() == 0:
        return bound
    start = np.random.default_rng(0).standard_normal(diagonal.size)
    shift = bound + 1e-9 * sizes.max()  # the bound may itself be an eigenvalue
    found = eigs(matrix.tocsc(), _EIGENVALUES, sigma=shift, v0=start, return_eigenvectors=False)
    return float(found.real.max())
