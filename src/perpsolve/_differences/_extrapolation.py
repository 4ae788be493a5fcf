"""The slope at 0 from difference quotients at several lengths, by Lagrange's formula."""

import math
from functools import lru_cache

import numpy as np

from .._types import Array


@lru_cache(maxsize=1024)
def extrapolation(lengths: tuple[float, ...]) -> tuple[Array, float]:
    """The weight of each quotient, and the factor by which the slope magnifies the noise of F."""
    weights = np.array([math.prod(s / (s - t) for s in lengths if s != t) for t in lengths])
    of_values = weights / lengths
    return weights, math.hypot(*of_values, of_values.sum())
