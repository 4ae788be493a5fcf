"""Broyden's inverse by the Sherman-Morrison formula; csrc/kernels/inverse.h has the mathematics."""

import numpy as np

from .._types import Array

LARGEST_DENSE = 4096
NEARLY_SINGULAR = 1e-14


def factor_capacity(n: int) -> int:
    return int(min(2048, max(4, 4e7 / (2 * n))))


class Inverse:
    """H as a matrix or, when `most_factors` or the size forbids that, as (I + u s')...H_0."""

    def __init__(self, n: int, most_factors: int = 0) -> None:
        self.n = n
        self.dense = most_factors < 0 or (most_factors == 0 and n <= LARGEST_DENSE)
        self.capacity = most_factors or (0 if self.dense else factor_capacity(n))
        self.reset(1.0)

    def reset(self, first: float | Array) -> None:
        """H = a multiple of I, a diagonal, or a matrix."""
        self.factors: list[tuple[Array, Array]] = []
        self.first = first
        if self.dense:
            self.matrix = np.array(first) if np.ndim(first) == 2 else first * np.eye(self.n)

    @property
    def full(self) -> bool:
        return not self.dense and len(self.factors) == self.capacity

    def apply(self, f: Array) -> Array:
        if self.dense:
            return self.matrix @ f
        product = self.first * f
        for u, s in self.factors:
            product = product + u * (s @ product)
        return product

    def update(self, s: Array, y: Array, damping: float = NEARLY_SINGULAR) -> bool:
        """False, with H as it was, where the update is not finite."""
        image = self.apply(y)
        ratio = (s @ image) / (s @ s)
        theta = 1 if abs(ratio) >= damping else (1 - np.copysign(damping, ratio + 0)) / (1 - ratio)
        u = theta / ((1 - theta) * (s @ s) + theta * (s @ image)) * (s - image)
        if not np.isfinite(u).all():
            return False
        if self.dense:
            self.matrix += np.outer(u, s @ self.matrix)
        else:
            self.factors.append((u, s))
        return True
