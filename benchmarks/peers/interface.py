"""A problem and a solver, in forms that can be sent to another interpreter."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

Solve = Callable[[], np.ndarray]


@dataclass(frozen=True)
class Problem:
    """lower <= x <= upper, complementary to F(x); without bounds, F(x) = 0.

    F is `fun`, or else `matrix @ x + offset`. With a leading axis on `x0`, `matrix` and `offset` it
    stands for many LCPs. Functions must be picklable.
    """

    x0: np.ndarray
    fun: Any = None
    jac: Any = None
    matrix: Any = None
    offset: Any = None
    lower: Any = -np.inf
    upper: Any = np.inf
    tol: float = 1e-8

    @property
    def bounded(self) -> bool:
        return bool(np.isfinite(self.lower).any() or np.isfinite(self.upper).any())

    @property
    def nonnegative(self) -> bool:
        return bool(np.all(self.lower == 0) and np.all(self.upper == np.inf))

    def value(self, x: np.ndarray) -> np.ndarray:
        if self.fun is not None:
            return self.fun(x)
        if x.ndim == 2:
            return np.einsum("kij,kj->ki", self.matrix, x) + self.offset
        return self.matrix @ x + self.offset

    def residual(self, x: np.ndarray) -> float:
        """The maximum norm of the natural residual, which also counts a broken bound."""
        with np.errstate(all="ignore"):
            return float(np.abs(np.clip(self.value(x), x - self.upper, x - self.lower)).max())


@dataclass(frozen=True)
class Solver:
    """`prepare(problem, **settings)` converts the data, and returns the call that is timed."""

    name: str
    package: str  # the module to import
    prepare: Callable[..., Solve]
    settings: dict[str, Any] = field(default_factory=dict)

    def __call__(self, problem: Problem) -> Solve:
        return self.prepare(problem, **self.settings)


def solve_once(solver: Solver, problem: Problem) -> np.ndarray:
    return solver(problem)()
