"""Random dense LCPs with a positive definite matrix."""

import math

import numpy as np

from ..peers import Problem
from .grids import lcp


def random_lcp(n: int, count: tuple[int, ...] = (), symmetric: bool = True) -> Problem:
    """M = B'B / n + 0.01 I, plus (C - C') / sqrt(2 n) if unsymmetric; B, C and q are normal."""
    normal = np.random.default_rng(0).standard_normal
    factor, offset = normal((*count, n, n)), normal((*count, n))
    matrix = factor.swapaxes(-1, -2) @ factor / n + 0.01 * np.eye(n)
    if not symmetric:
        other = normal((*count, n, n))
        matrix += (other - other.swapaxes(-1, -2)) / math.sqrt(2 * n)
    return lcp(matrix, offset)


def large_lcp(entries: int, symmetric: bool) -> Problem:
    return random_lcp(math.isqrt(entries), symmetric=symmetric)


def small_lcps(n: int, count: int) -> Problem:
    return random_lcp(n, (count,))
