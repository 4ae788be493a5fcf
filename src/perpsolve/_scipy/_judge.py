"""When SciPy's tolerances are met.

SciPy calls a small step, or a residual far below the first one, a success. Neither makes the
residual small, and a fixed bound on it would fail a system whose values are of order 1e12, and
accept any x for one of order 1e-12. So each equation is measured in its own units: F_i(x) is small
if a relative change of xtol in x changes F_i by more than |F_i(x)|. This is the componentwise
backward error of Oettli and Prager (1964), estimated by evaluating F next to x.
"""

import math
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from .._types import Array
from ._request import FATOL, Request, maximum_norm
from ._system import BudgetSpent, System

SMALL = 1e-8  # the default tolerance of perpsolve.solve
LOOSEST = 1e-4  # a larger relative change in x says little about F at x
PROBES = 3  # the changes in the unknowns may cancel along one direction, but not along three
# A slope goes on changing F over a wider step, and a jump does not.
WIDER, GROWTH = 100.0, 10.0
# SciPy takes its last step, of size xtol, and so ends about this much closer to the root.
MARGIN = 1e-4
LARGEST_CACHED = 1000


def _shares(n: int, probe: int) -> Array:
    return np.cos(np.arange(probe, probe + n, dtype=float) ** 2 + probe) ** 2


_cached_shares = lru_cache(maxsize=32)(_shares)


def shares(n: int, probe: int) -> Array:
    """Return numbers in [0, 1], without a pattern that a stencil would cancel."""
    return (_cached_shares if n <= LARGEST_CACHED else _shares)(n, probe)


class Judge:
    """The tests of one request on one system."""

    def __init__(self, system: System, request: Request) -> None:
        self.system, self.request = system, request
        self.first_residual = maximum_norm(system.f0)
        self.norm_limit = self._limit_on_norm()
        self.tests_steps = min(request.xtol, request.xatol) < math.inf
        relative = request.xtol if self.tests_steps else request.ftol
        self.level = max(min(relative, LOOSEST), system.noise**0.5)
        # The share of that level to aim for, as far as rounding allows.
        aim = max(
            MARGIN * (request.xtol if request.xtol < math.inf else self.level), 8 * system.noise
        )
        self.margin = min(1.0, aim / self.level)

    @cached_property
    def units(self) -> Array:
        """The size of an unknown that tends to 0: that of its start, and at most 1."""
        return np.where(self.system.x0 == 0, 1.0, np.minimum(abs(self.system.x0), 1.0))

    @cached_property
    def negligible(self) -> Array:
        """Values of F that are small both in themselves and beside those at the start."""
        first = abs(self.system.f0)
        return SMALL * np.minimum(np.where(first == 0, self.first_residual, first), 1.0)

    def likely_tolerance(self) -> float | None:
        """Return a bound on max|F| that usually meets the request, if there is one."""
        request = self.request
        if request.norm is not maximum_norm or request.xatol < math.inf or request.run_to_limit:
            return None
        if self.tests_steps:
            return min(self.norm_limit, self.margin * self.level * min(1.0, self.first_residual))
        return self.norm_limit if request.fatol < math.inf else None

    def confirms(self, x: Array, f: Array) -> bool:
        """Judge a point that has met `likely_tolerance`."""
        if not self.tests_steps:
            return True
        if not self.system.bounded and self.system.nfev < self.system.budget:
            # The usual case of small_rows, in a fifth of the array operations.
            change = self.system(x + self.level * shares(x.size, 0) * x) - f
            if (abs(f) <= self.margin * abs(change)).all():
                return True
        return bool(self.small_rows(x, f, self.margin).all())

    def _limit_on_norm(self) -> float:
        request = self.request
        if request.ftol == math.inf:
            return request.fatol
        relative = request.ftol * float(request.norm(self.system.native(self.system.f0.copy())))
        if request.method == "df-sane":
            return request.fatol + relative
        return min(request.fatol, relative)

    def within_limit(self, f: Array) -> bool:
        """Whether SciPy's own test on the norm of F passes, if it has one."""
        return self.norm_limit == math.inf or self._norm(f) <= self.norm_limit

    def plainly_small(self, f: Array) -> bool:
        """Whether F meets an absolute tolerance, so that its units need not be measured."""
        request = self.request
        if request.fatol < math.inf and self._norm(f) <= request.fatol:
            return True
        return request.ftol < math.inf and maximum_norm(f) <= max(request.ftol, FATOL)

    def _norm(self, f: Array) -> float:
        return float(self.request.norm(self.system.native(f.copy())))

    def change(self, x: Array, f: Array, sizes: Array, probe: int = 0) -> Array:
        """Return how far F moves when x moves by up to level * sizes; 0 where F is not finite."""
        distances = self.level * sizes * shares(x.size, probe)
        try:
            value = self.system(self.system.displaced(x, distances))
        except BudgetSpent:
            return np.zeros_like(f)
        return abs(np.where(np.isfinite(value), value, f) - f)

    def _explained(self, x: Array, f: Array, sizes: Array, margin: float, rows: Any) -> Any:
        """Return which of `rows` have |F_i| <= margin * change."""
        needed = abs(f) / margin
        found = ~rows
        for probe in range(PROBES):
            if found.all():
                break
            near = needed <= self.change(x, f, sizes, probe)
            if (near & ~found & (abs(f) > self.negligible)).any():
                near &= GROWTH * abs(f) <= self.change(x, f, WIDER * sizes, probe)
            found = found | near
        return found & rows

    def small_rows(self, x: Array, f: Array, margin: float, last_chance: bool = False) -> Any:
        """Return which equations hold, to `margin` times the tolerance.

        An unknown that tends to 0 has no relative error, so it is measured in `units`; but only
        for equations that have become small in themselves.
        """
        sizes, residuals = abs(x), abs(f)
        ceiling = self.level * max(1.0, self.first_residual) if last_chance else self.level
        small = f == 0
        small |= self._explained(
            x, f, np.maximum(sizes, self.units), margin, ~small & (residuals <= ceiling)
        )
        small |= self._explained(x, f, sizes, margin, ~small & (residuals > ceiling))
        return small

    def accepts(self, x: Array, f: Array) -> bool:
        """Judge the point at which a solve has ended without converging in the ordinary way."""
        if not np.isfinite(f).all() or not self.within_limit(f):
            return False
        if self.plainly_small(f):
            return True
        negligible = abs(f) <= self.negligible
        return bool(negligible.all() or (negligible | self.small_rows(x, f, 1.0, True)).all())
