"""The nonlinear workloads, with F written as a careful NumPy user would."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..peers import Problem
from .compiled import CompiledFunction
from .grids import diffusion, hill


def broyden(x: np.ndarray) -> np.ndarray:
    f = (3 - 2 * x) * x + 1
    f[1:] -= x[:-1]
    f[:-1] -= 2 * x[1:]
    return f


def exponential(x: np.ndarray) -> np.ndarray:
    f = 2 * x + np.exp(x) - 1
    f[1:] -= x[:-1]
    f[:-1] -= x[1:]
    return f


class TridiagonalJacobian:
    """A new CSR matrix at each call, on index arrays that are made once."""

    def __init__(self, name: str, n: int) -> None:
        self.name, self.n = name, n

    @cached_property
    def constant(self) -> Any:
        bands = [-1.0, 1.0, -2.0 if self.name == "broyden" else -1.0]
        return sparse.diags(bands, [-1, 0, 1], shape=(self.n, self.n), format="csr")

    def __call__(self, x: np.ndarray) -> Any:
        constant = self.constant
        values = constant.data.copy()
        values[::3] = 3 - 4 * x if self.name == "broyden" else 2 + np.exp(x)
        return sparse.csr_array((values, constant.indices, constant.indptr), shape=constant.shape)


def tridiagonal(name: str, n: int, with_jacobian: bool = False) -> Problem:
    fun, start = {"broyden": (broyden, -1.0), "exponential": (exponential, 1.0)}[name]
    return Problem(np.full(n, start), fun, TridiagonalJacobian(name, n) if with_jacobian else None)


def compiled_tridiagonal(name: str, n: int) -> Problem:
    return Problem(tridiagonal(name, n).x0, CompiledFunction(name))


class HEquation:
    """Chandrasekhar's H-equation by the midpoint rule."""

    def __init__(self, n: int, c: float) -> None:
        nodes = (np.arange(n) + 0.5) / n
        self.kernel = c / (2 * n) * nodes[:, None] / (nodes[:, None] + nodes)

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return x - 1 / (1 - self.kernel @ x)


def h_equation(entries: int) -> Problem:
    n = math.isqrt(entries)
    return Problem(np.ones(n), HEquation(n, 0.9999))


class ZhangPeng:
    """Example 5.1 of Zhang and Peng (2020)."""

    def __init__(self, side: int) -> None:
        self.matrix, self.offset = diffusion(side), np.resize([-1.0, 1.0], side**2)

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return self.matrix @ x + x / (1 + x) + self.offset


def zhang_peng(n: int) -> Problem:
    side = 2 * round(math.sqrt(n) / 2)  # an odd side would turn the offset's stripes into squares
    return Problem(2 * np.random.default_rng(0).random(side**2), ZhangPeng(side), lower=0.0)


class Bratu:
    """-Laplace(u) = 2 exp(u) on the unit square."""

    def __init__(self, side: int) -> None:
        self.matrix, self.weight = diffusion(side), 2 / (side + 1) ** 2

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return self.matrix @ x - self.weight * np.exp(x)

    def jacobian(self, x: np.ndarray) -> Any:
        return self.matrix - sparse.diags(self.weight * np.exp(x))


def bratu_obstacle(n: int) -> Problem:
    side = round(math.sqrt(n))
    fun, lower = Bratu(side), hill(side, 2)
    return Problem(np.maximum(lower, 0), fun, fun.jacobian, lower=lower)
