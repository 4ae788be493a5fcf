"""Obstacle problems on the unit square and cube, by finite differences."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
from scipy import sparse

from ..peers import Problem


def nodes(side: int) -> np.ndarray:
    return np.arange(1, side + 1) / (side + 1)


def diffusion(side: int, dimension: int = 2, coefficient: Callable | None = None) -> Any:
    """-h^2 div(coefficient grad), with 0 on the boundary. A coefficient takes the coordinates."""
    difference = sparse.eye(side + 1, side) - sparse.eye(side + 1, side, k=-1)
    faces, total = (np.arange(side + 1) + 0.5) / (side + 1), 0
    for axis in range(dimension):
        factors, places = [sparse.eye(side)] * dimension, [nodes(side)] * dimension
        factors[axis], places[axis] = difference, faces
        flux = gradient = reduce(lambda a, b: sparse.kron(a, b, "csr"), factors)
        if coefficient:
            flux = sparse.diags(coefficient(*np.meshgrid(*places, indexing="ij")).ravel()) @ flux
        total = total + gradient.T.tocsr() @ flux
    return sparse.csr_array(total.sorted_indices())


def hill(side: int, dimension: int) -> np.ndarray:
    """sin(3.2 x) sin(3.3 y), and in three dimensions times sin(3.4 z)."""
    waves = [np.sin((3.2 + 0.1 * axis) * nodes(side)) for axis in range(dimension)]
    return reduce(np.multiply.outer, waves).ravel()


def lcp(matrix: Any, offset: np.ndarray, upper: float = np.inf) -> Problem:
    return Problem(np.zeros(offset.shape), matrix=matrix, offset=offset, lower=0.0, upper=upper)


def obstacle(
    n: int, dimension: int = 2, coefficient: Callable | None = None, upper: float = np.inf
) -> Problem:
    """A loaded membrane over the hill, in its height above it."""
    side = round(n ** (1 / dimension))
    matrix = diffusion(side, dimension, coefficient)
    return lcp(matrix, matrix @ hill(side, dimension) - 1 / (side + 1) ** 2, upper)


def varying_obstacle(n: int) -> Problem:
    return obstacle(n, coefficient=lambda x, y: np.exp(3 * np.sin(6 * x) * np.cos(5 * y)))


def permuted_obstacle(n: int) -> Problem:
    problem = obstacle(n)
    order = np.random.default_rng(0).permutation(problem.x0.size)
    return lcp(problem.matrix[order][:, order].sorted_indices(), problem.offset[order])
