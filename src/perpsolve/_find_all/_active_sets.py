"""Lists the solutions of lower <= x <= upper, complementary to M x + q, by trying every active set.

A set holds some unknowns at a bound, and asks F = 0 of the rest. Where that block of M is regular
there is one candidate. Where it is singular and consistent, the candidates form a polyhedron, and
linear programs tell whether it is empty, a point or a continuum.

A solution belongs to several sets if it is degenerate, so it is known by its face: which unknowns
lie on which bound. Two solutions on one face are joined by a segment of solutions.

A set is passed over only if it misses a condition by more than its error. Where that error is too
large to tell the face, the list is not `decided`.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy.optimize import linprog

from .._types import Array
from ._balance import balance
from ._blocks import ROUNDING, Choice, Systems, levelled, solve_regular, solve_singular

_BETWEEN, _AT_LOWER, _AT_UPPER = range(3)
_BLOCK_ENTRIES = 2**19
_LARGEST_SINGULAR = 400  # an SVD cannot be interrupted, and at 1,100 it takes a second
_COARSEST = 1e-4  # of its unit: the largest error with which an unknown is put on its bound
_STAYED = 1e-6
# Relative to the point: what a linear program excuses, and the error of a vertex that it returns.
_PROGRAM_TOLERANCE, _VERTEX_ERROR = 1e-9, 1e-12
_INFEASIBLE = 2  # linprog's status


def _choices(lower: Array, upper: Array) -> Array:
    """For each unknown, which of the three states it can have."""
    free = lower < upper
    return np.column_stack([free, np.isfinite(lower), np.isfinite(upper) & free])


def count_sets(lower: Array, upper: Array) -> float:
    return float(np.prod(_choices(lower, upper).sum(axis=1), dtype=float))


class ActiveSets:
    """Works on the balanced problem; points come and go in the user's units. `poll` may raise."""

    def __init__(
        self, matrix: Array, offset: Array, lower: Array, upper: Array, poll: Callable[[], object]
    ) -> None:
        sizes = np.abs([lower, upper])
        bounds = np.where(sizes < np.inf, sizes, 0).max(axis=0)
        rows, self.units = balance(matrix, offset, bounds, poll)
        self.matrix, self.offset = matrix * rows[:, None] * self.units, offset * rows
        self.entries = np.abs(self.matrix)
        self.lower, self.upper = lower / self.units, upper / self.units
        self.poll = poll
        # A bound that overflows in these units would be taken for none.
        self.decided = bool((np.isfinite([self.lower, self.upper]) == (sizes < np.inf)).all())
        self.segments: list[Array] = []  # of solutions, each as its two ends

    def has_stayed(self, x: Array, solution: Array) -> bool:
        """Whether x is still this solution: close in each unknown, and nearer than other faces."""
        x, solution = x / self.units, solution / self.units
        to_bounds = np.abs([solution - self.lower, self.upper - solution])
        room = np.where(to_bounds > 0, to_bounds, np.inf).min(axis=0)
        allowed = np.minimum(_STAYED * np.maximum(np.abs(solution), 1), room / 2)
        return bool((np.abs(x - solution) <= allowed).all())

    def solutions(self, generator: np.random.Generator) -> Iterator[Array]:
        """One for each face that has any."""
        faces = set()
        negligible = _COARSEST * np.minimum(self.upper - self.lower, 1)
        for states in self._blocks():
            self.poll()
            for x, error in self._candidates(states, generator):
                at_lower, at_upper = x <= self.lower + error, x >= self.upper - error
                self.decided &= not ((at_lower | at_upper) & (error > negligible)).any()
                x = np.where(at_lower, self.lower, np.where(at_upper, self.upper, x))
                face = ((x == self.lower) + 2 * (x == self.upper)).astype(np.int8).tobytes()
                if face not in faces:
                    faces.add(face)
                    yield x * self.units

    def _blocks(self) -> Iterator[Array]:
        """The states of all sets, in blocks with equally many unknowns between their bounds."""
        choices = [np.flatnonzero(row) for row in _choices(self.lower, self.upper)]
        total = math.prod(map(len, choices))
        size = max(_BLOCK_ENTRIES // len(choices) ** 2, 1)
        for first in range(0, total, size):
            codes, columns = np.arange(first, min(first + size, total)), []
            for options in choices:
                codes, digits = np.divmod(codes, len(options))
                columns.append(options[digits])
            states = np.column_stack(columns)
            counts = (states == _BETWEEN).sum(axis=1)
            for count in np.unique(counts):
                yield states[counts == count]

    def _candidates(
        self, states: Array, generator: np.random.Generator
    ) -> Iterator[tuple[Array, Array]]:
        """Each with a bound on the error of each unknown."""
        free = np.nonzero(states == _BETWEEN)[1].reshape(len(states), -1)
        held = np.select([states == _AT_LOWER, states == _AT_UPPER], [self.lower, self.upper])
        signs = ((states == _AT_LOWER) * 1 - (states == _AT_UPPER)) * (self.lower < self.upper)
        systems, units = levelled(
            Systems(
                self.matrix[free[:, :, None], free[:, None, :]],
                -np.take_along_axis(held @ self.matrix.T + self.offset, free, axis=1),
                np.take_along_axis(self._terms(held), free, axis=1),
            )
        )

        def whole(part: Array, chosen: Choice) -> Array:
            """Entries for all unknowns, from those of the chosen sets' systems."""
            full = np.zeros((len(part), len(self.offset)))
            np.put_along_axis(full, free[chosen], part * units[chosen], axis=1)
            return full

        regular, part, part_error = solve_regular(systems, self.poll)
        x, error = held[regular] + whole(part, regular), whole(part_error, regular)
        f, slack = self._values(x, error)
        inside = (x >= self.lower - error) & (x <= self.upper + error)
        possible = (inside & (signs[regular] * f >= -slack) & (slack < np.inf)).all(axis=1)
        yield from zip(x[possible], error[possible], strict=True)

        singular = np.flatnonzero(~regular)
        if len(singular) == 0 or free.shape[1] > _LARGEST_SINGULAR:
            self.decided &= len(singular) == 0
            return
        part, part_error, directions, null = solve_singular(systems.select(singular))
        x, error = held[singular] + whole(part, singular), whole(part_error, singular)
        f, slack = self._values(x, error)
        self.decided &= bool(null.any(axis=1).all())  # else neither regular nor singular
        consistent = (np.abs(f) <= slack) | (states[singular] != _BETWEEN)
        for k in np.flatnonzero((consistent & (slack < np.inf)).all(axis=1) & null.any(axis=1)):
            self.poll()
            s, basis = singular[k], directions[k, null[k]]
            basis = whole(basis, np.full(len(basis), s))
            room = np.r_[signs[s] * f[k], x[k] - self.lower, self.upper - x[k]]
            doubt = np.r_[slack[k], error[k], error[k]]
            for point in self._polyhedron(x[k], basis.T, signs[s], room, doubt, generator):
                vertex_error = _VERTEX_ERROR * np.abs(point).max() * (states[s] == _BETWEEN)
                yield point, error[k] + vertex_error

    def _terms(self, x: Array) -> Array:
        return np.abs(x) @ self.entries.T + np.abs(self.offset)

    def _values(self, x: Array, error: Array) -> tuple[Array, Array]:
        """F at each row of x, and a bound on its error."""
        slack = ROUNDING * self._terms(x) + error @ self.entries.T
        self.decided &= bool(np.isfinite(slack).all())
        return x @ self.matrix.T + self.offset, slack

    def _polyhedron(
        self,
        x: Array,
        null: Array,
        signs: Array,
        room: Array,
        doubt: Array,
        generator: np.random.Generator,
    ) -> list[Array]:
        """Solutions x + null t: none, the only one, or two of a continuum.

        `room` is by how much x meets the signs of F, the lower and the upper bounds, and `doubt` is
        the error of that.
        """
        null = null / np.abs(null).max(axis=0)
        slopes = np.vstack([-signs[:, None] * (self.matrix @ null), -null, null])
        size = max(np.abs(x).max(), -room.min()) or 1
        limited = room / size < np.inf
        slopes, room, doubt = slopes[limited], room[limited] / size, doubt[limited] / size
        tolerances = {"primal_feasibility_tolerance": _PROGRAM_TOLERANCE}

        def extreme(cost: Array, room: Array, bounds: object) -> tuple[int, Array]:
            answer = linprog(cost, slopes, room, bounds=bounds, options=tolerances)
            return answer.status, answer.x

        status, t = extreme(np.zeros(null.shape[1]), room + doubt, (None, None))
        if status != 0:
            self.decided &= status == _INFEASIBLE
            return []
        # It is a point only if a random direction finds no width in it.
        cost, around = generator.normal(size=t.size), np.column_stack([t - 1, t + 1])
        (one, a), (other, b) = extreme(cost, room, around), extreme(-cost, room, around)
        if one != 0 or other != 0:
            self.decided = False
            return [x + size * null @ t]
        ends, width = x + size * np.array([a, b]) @ null.T, np.abs(a - b).max()
        if width > 100 * _PROGRAM_TOLERANCE:
            self.segments.append(ends * self.units)
            return list(ends)
        self.decided &= bool(width <= _VERTEX_ERROR and size * _VERTEX_ERROR <= _COARSEST)
        return [ends[0]]
