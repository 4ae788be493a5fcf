"""The solutions found so far, and the test of whether a point is one of them.

Two points are one solution if every unknown agrees to six digits. That says nothing of unknowns
near 0, nor of a multiple root, which is found to far fewer digits. So neighbours are also one
solution unless some residual rises between them, above its values at both and above its rounding.
Neither test depends on the units of the rows or of the unknowns.
"""

import numpy as np

from .._result import Result
from .._types import Array
from ._solver import Solver

_MOST_BY_DEFAULT = 1000
_AGREEMENT = 1e-6
_NEIGHBOURHOOD = 0.05  # of the units; so this is also the spacing on a straight continuum
_BETWEEN = (0.382, 0.707)  # no simple fractions, at which a third solution might lie
_RISE = 16
_NEAR_AN_END, _NOISE_SAMPLES = 0.003, 8
_RELATIVE_NUDGE, _ABSOLUTE_NUDGE = 1e-9, 1e-12
_VERIFYING_ITERATIONS = 30
_NEGLIGIBLE = 1e-12  # next to the largest unknown, one this small may be a rounded 0


class Full(Exception):
    """There are as many solutions as were asked for."""


class Collection:
    def __init__(self, solver: Solver, most: int | None) -> None:
        self.solver, self.most = solver, most
        self.results: list[Result] = []
        self._points = np.empty((1, solver.n))
        self.units = self._units_from(solver.x0)

    @property
    def points(self) -> Array:
        """A row for each result, which may be more accurate than its x."""
        return self._points[: len(self.results)]

    def _units_from(self, solution: Array) -> Array:
        """The sizes of the unknowns, by the start, one solution and the bounds."""
        solver = self.solver
        start, size = np.abs(solver.x0), np.abs(solution)
        largest = max(start.max(initial=0), size.max(initial=0))
        units = np.maximum(start, np.where(size > _NEGLIGIBLE * largest, size, 0))
        with np.errstate(over="ignore"):  # the largest float may stand for no bound
            width = solver.upper - solver.lower
        width = np.where(width > 0, width, np.inf)
        unknown = np.where(width * _NEGLIGIBLE < (largest or 1), width / 2, largest or 1)
        return np.minimum(np.where(units > 0, units, unknown), width)

    def verified(self, x: Array) -> Result | None:
        result = self.solver.solve(x, _VERIFYING_ITERATIONS)
        return result if result.success else None

    def offer(self, x: Array) -> bool:
        """Keeps a point that is new, once the entry point has verified it."""
        if self.holds(x) or (result := self.verified(x)) is None:
            return False
        moved = result.x.ravel()
        if result.nit and self.holds(moved):
            return False
        self.keep(result, moved)
        return True

    def keep(self, result: Result, point: Array, countable: bool = False) -> None:
        """`countable` is for a solution of a list that is known to end."""
        count = len(self.results)
        if count == len(self._points):
            self._points = np.concatenate([self._points, self._points])
        self._points[count] = point
        self.results.append(result)
        if count == 0:
            self.units = self._units_from(point)
        if self.solver.settings.verbose:
            x = np.array2string(point, precision=6, threshold=6)
            print(f"solution {count + 1}, after {self.solver.nfev} evaluations: {x}", flush=True)
        if count + 1 >= (self.most or (np.inf if countable else _MOST_BY_DEFAULT)):
            raise Full

    def holds(self, x: Array) -> bool:
        gaps, sizes = np.abs(self.points - x), np.maximum(np.abs(self.points), np.abs(x))
        if (gaps <= _AGREEMENT * sizes).all(axis=1).any():
            return True
        distances = (gaps / np.maximum(sizes, self.units)).max(axis=1, initial=0)
        return any(
            distances[k] <= _NEIGHBOURHOOD and not self._rises_between(x, self.points[k])
            for k in np.argsort(distances)[:2]
        )

    def _rises_between(self, a: Array, b: Array) -> bool:
        solver, generator = self.solver, np.random.default_rng(0)

        def residuals(share: float, nudge: Array | float = 0) -> Array:
            return solver.residuals_at(solver.inside(a + share * (b - a) + nudge))

        between = np.max([residuals(share) for share in _BETWEEN], axis=0)
        sizes = _RELATIVE_NUDGE * np.abs(a) + _ABSOLUTE_NUDGE * self.units
        level = np.zeros_like(between)
        # Rounding often gives an exact 0, so it takes several points near the ends to show.
        for end in (0, 1) * _NOISE_SAMPLES:
            share = end + _NEAR_AN_END * generator.uniform(-1, 1)
            level = np.fmax(level, residuals(share, sizes * generator.uniform(-1, 1, solver.n)))
            if (between <= _RISE * level).all():
                return False
        return True
