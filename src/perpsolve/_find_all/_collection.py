"""The solutions found so far."""

import numpy as np

from .._result import Result
from .._types import Array
from ._distinct import are_distinct
from ._solver import Solver

_MOST_BY_DEFAULT = 1000
_NEIGHBOURHOOD = 0.05  # of the units; so this is also the spacing on a straight continuum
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
        if solver.settings.x_scale is not None:
            start = np.maximum(start, solver.settings.scale_for(solver.problem))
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
            x, calls = np.array2string(point, precision=6, threshold=6), self.solver.budget.nfev
            print(f"solution {count + 1}, after {calls} evaluations: {x}", flush=True)
        if count + 1 >= (self.most or (np.inf if countable else _MOST_BY_DEFAULT)):
            raise Full

    def holds(self, x: Array) -> bool:
        """Whether x is a known solution: a neighbour of one, from which F does not set it apart."""
        self.solver.limits()
        sizes = np.maximum(np.maximum(np.abs(self.points), np.abs(x)), self.units)
        distances = (np.abs(self.points - x) / sizes).max(axis=1, initial=0)
        return any(
            distances[k] <= _NEIGHBOURHOOD
            and not are_distinct(self.solver, x, self.points[k], sizes[k])
            for k in np.argsort(distances)[:2]
        )
