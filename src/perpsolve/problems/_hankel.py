"""The integral operator of Chandrasekhar's H-equation."""

from functools import cached_property

import numpy as np
from scipy import fft

from ._building import indices
from ._problem import Function, Vector

LARGEST_MATRIX = 5000  # 200 MB


class Kernel:
    """The product with the matrix m_i / (m_i + m_j), where m_i = i - shift.

    The denominator depends on i + j alone, so the product is a convolution, which needs no matrix.
    """

    def __init__(self, n: int, shift: float) -> None:
        self.nodes = indices(n) - shift
        self.length = fft.next_fast_len(2 * n - 1, real=True)

    @cached_property
    def matrix(self) -> Vector:
        matrix = np.add.outer(self.nodes, self.nodes)
        return np.divide(self.nodes[:, None], matrix, out=matrix)

    @cached_property
    def spectrum(self) -> Vector:
        sums = 2 * self.nodes[0] + np.arange(2 * self.nodes.size - 1)
        return fft.rfft(1 / sums, self.length)

    def __call__(self, x: Vector) -> Vector:
        n = self.nodes.size
        if n <= LARGEST_MATRIX:
            return self.matrix @ x
        convolution = fft.irfft(self.spectrum * fft.rfft(x[::-1], self.length), self.length)
        return self.nodes * convolution[n - 1 : 2 * n - 1]


def h_equation(n: int, c: float, shift: float = 0.5) -> Function:
    kernel = Kernel(n, shift)
    return lambda x: x - 1 / (1 - c / (2 * n) * kernel(x))
