"""`broyden` for m inequalities in n unknowns; broyden_inequalities.c has the mathematics."""

import numpy as np

from .._result import Status
from .._types import Array
from ._nonmonotone import PROBE, SEARCH_FAILED, Search
from ._run import Point, Run, Stop
from ._systems import System

_MOST_SWEEPS = 200
_MOST_IDLE_ITERATIONS = 5
_SOFTNESS = 1e-3
_SWEEP_ACCURACY = 1e-4


def _differences(run: Run, now: Point) -> Array:
    matrix = np.zeros((run.rows, run.n))
    for j in range(run.n):
        for sign in (1, -1):
            x = now.x.copy()
            x[j] += sign * PROBE * max(1, abs(x[j]))
            if np.isfinite(f := run.call(x)).all():
                matrix[:, j] = (f - now.f) / (x[j] - now.x[j])
                break
    return matrix


def _direction(matrix: Array, f: Array) -> Array:
    """Hildreth's sweeps towards F + B d <= 0."""
    direction, multipliers = np.zeros(matrix.shape[1]), np.zeros(f.size)
    squares = (matrix * matrix).sum(axis=1)
    first_change = 0.0
    for _ in range(_MOST_SWEEPS):
        change = 0.0
        for i in np.flatnonzero(squares > 0):
            excess = (f[i] + matrix[i] @ direction) / squares[i]
            move = max(-multipliers[i], (excess - _SOFTNESS * multipliers[i]) / (1 + _SOFTNESS))
            multipliers[i] += move
            direction -= move * matrix[i]
            change += move * move * squares[i]
        first_change = max(first_change, change)
        if not change > _SWEEP_ACCURACY**2 * first_change:
            break
    return direction


def iterate(run: Run) -> None:
    system = System(run)
    now = system.start()
    search, idle, halved = Search(run, now.merit), _MOST_IDLE_ITERATIONS, now.merit / 2
    while run.running():
        before = run.current
        if fresh := idle >= _MOST_IDLE_ITERATIONS:
            matrix, idle = _differences(run, before), 0
        accepted = search.along(system, now, _direction(matrix, before.f))
        if accepted is None:
            if fresh:
                raise Stop(Status.STALLED, SEARCH_FAILED)
            idle = _MOST_IDLE_ITERATIONS
            continue
        now, length = accepted
        system.advance(now, length)
        s = now.z - before.x
        matrix += np.outer(run.current.f - before.f - matrix @ s, s) / (s @ s)
        idle, halved = (0, now.merit / 2) if now.merit <= halved else (idle + 1, halved)
