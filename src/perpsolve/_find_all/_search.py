"""The search by deflation, from the user's start and then from seeded ones."""

import numpy as np

from .._result import Status
from .._types import Array
from ._collection import Collection
from ._enumeration import linearised_solutions
from ._solver import Solver
from ._starts import starts

_BRIEFLY = 25  # iterations for the entry point, from a start where Newton's method fails
# Starts in a row that may give nothing new: this many over n, within this range.
_PATIENCE, _PATIENCE_RANGE = 5000, (8, 200)
_COSTLY_SHARE = 0.25  # of those, at which the entry point may be tried in vain


def search(solver: Solver, found: Collection, generator: np.random.Generator) -> bool:
    """True only if it is proved that there is no solution."""
    status = _solve_ordinarily(solver, found, solver.x0, None)
    if status == Status.INFEASIBLE and not found.results:
        return True
    if (solver.lower < solver.upper).any():
        _deflate_while_fruitful(solver, found, solver.x0, 1.0)
        for x in linearised_solutions(solver, found.units, generator):
            _solve_locally(solver, found, x)
        _restart(solver, found, generator)
        solver.limits()
    return False


def _restart(solver: Solver, found: Collection, generator: np.random.Generator) -> None:
    patience = solver.option("effort", 1) * np.clip(_PATIENCE / solver.n, *_PATIENCE_RANGE)
    last_fruitful = costly_tries = 0
    for tried, x in enumerate(starts(solver, found, generator), 1):
        count = len(found.results)
        if not _solve_locally(solver, found, x) and costly_tries < _COSTLY_SHARE * patience:
            _solve_ordinarily(solver, found, x, _BRIEFLY)
            costly_tries = 0 if len(found.results) > count else costly_tries + 1
        _deflate_while_fruitful(solver, found, x, 10 ** generator.uniform(-1, 0.3))
        if len(found.results) > count:
            last_fruitful = tried
        # A solution that took long to find suggests others that take as long.
        if tried - last_fruitful >= max(patience, 2 * last_fruitful):
            return


def _units_at(found: Collection, x: Array) -> Array:
    return np.maximum(found.units, np.abs(x))


def _solve_locally(solver: Solver, found: Collection, x: Array) -> bool:
    """Without deflation, which can hide a new solution among known ones. True if it settles."""
    result = solver.deflate(x, _units_at(found, x), found.points[:0])
    if result is not None:
        found.offer(result.x.ravel())
    return result is not None


def _deflate_while_fruitful(solver: Solver, found: Collection, x: Array, reach: float) -> None:
    while found.results:
        result = solver.deflate(x, _units_at(found, x), found.points, reach)
        if result is None or not found.offer(result.x.ravel()):
            return


def _solve_ordinarily(
    solver: Solver, found: Collection, x: Array, iterations: int | None
) -> Status:
    """This also reaches solutions where the Jacobian is singular, such as those of a continuum."""
    result = solver.solve(x, iterations)
    point = result.x.ravel()
    if result.success and not found.results:
        found.keep(result, point)  # at once, in case a limit comes next
        found.points[0] = _polished(solver, found, point)
    elif result.success and not found.holds(point):
        point = _polished(solver, found, point)
        if not found.holds(point):
            found.keep(result, point)
    return result.status


def _polished(solver: Solver, found: Collection, x: Array) -> Array:
    """A loose tolerance or a multiple root leaves x too rough to be told from its neighbours."""
    result = solver.deflate(x, _units_at(found, x), found.points[:0])
    return x if result is None else result.x.ravel()
