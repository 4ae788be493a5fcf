"""Every solution of a small LCP, from its active sets; and the same for a linearised MCP."""

import itertools
from collections.abc import Iterator

import numpy as np

from .._binding._problem import COMPLEMENTARITY
from .._types import Array
from ._active_sets import ActiveSets, count_sets
from ._collection import Collection
from ._solver import Solver

# For an effort of 1. Beyond 16 unknowns a set counts for more, as the square of their number.
_MOST_SETS, _MOST_LINEARISED_SETS = 2**16, 2**14
_MOST_UNKNOWNS = 1500  # LAPACK cannot be interrupted, and inverts this many in a third of a second
_MOST_STARTS = 1000
_DIFFERENCE = 1e-6
_SHARES = np.arange(1, 21) * 0.618034 % 1  # of a segment; any first few are spread evenly


def _is_small(solver: Solver, most: int) -> bool:
    if solver.problem.kind != COMPLEMENTARITY or not 0 < solver.n <= _MOST_UNKNOWNS:
        return False
    work = count_sets(solver.lower, solver.upper) * max(solver.n / 16, 1) ** 2
    return work <= most * max(solver.option("effort", 1), 1)


def enumerate_solutions(
    solver: Solver, found: Collection, generator: np.random.Generator
) -> bool | None:
    """Whether `found` now holds every solution, or None if the problem needs a search."""
    if solver.matrix is None or not _is_small(solver, _MOST_SETS):
        return None
    matrix = np.empty((solver.n, solver.n))
    for j, column in enumerate(np.eye(solver.n)):
        solver.limits()
        matrix[:, j] = np.ravel(solver.matrix @ column)
    offset = solver.problem.offset.ravel()
    sets = ActiveSets(matrix, offset, solver.lower, solver.upper, solver.limits)
    verified = True
    for x in sets.solutions(generator):
        result = found.verified(x)
        if result is not None and sets.has_stayed(result.x.ravel(), x):
            found.keep(result, x, countable=not sets.segments)
        else:
            verified = False
    for share, (a, b) in itertools.product(_SHARES, sets.segments):
        found.offer(a + share * (b - a))
    return not sets.segments if verified and sets.decided else None


def linearised_solutions(
    solver: Solver, units: Array, generator: np.random.Generator
) -> Iterator[Array]:
    """Starts for a small MCP: random ones seldom hit an active set that has a narrow basin."""
    if solver.matrix is not None or not _is_small(solver, _MOST_LINEARISED_SETS):
        return
    x, f = solver.x0, solver.function_at(solver.x0)
    matrix = np.zeros((solver.n, solver.n))
    for j, unit in enumerate(np.eye(solver.n) * units):
        roomier = 1 if solver.upper[j] - x[j] >= x[j] - solver.lower[j] else -1
        moved = solver.inside(x + roomier * _DIFFERENCE * unit)
        if moved[j] != x[j]:
            matrix[:, j] = (solver.function_at(moved) - f) / (moved[j] - x[j])
    offset = f - matrix @ x
    if np.isfinite(offset).all():
        sets = ActiveSets(matrix, offset, solver.lower, solver.upper, solver.limits)
        yield from itertools.islice(sets.solutions(generator), _MOST_STARTS)
