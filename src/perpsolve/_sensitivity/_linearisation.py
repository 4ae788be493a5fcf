"""A problem linearised at its solution, with the unknowns that rest on a bound held there.

With I the free unknowns and A the held ones, the implicit function theorem gives

    dx_A = d(bound),    J_II dx_I = -dF_I - J_IA dx_A,

where dF is the change of F at a fixed x.
It needs a regular J_II, and F != 0 at each held unknown. A computed solution meets such conditions
only nearly, and in unknown units. Newton's correction supplies the measure: a margin is taken for
0 if the correction still to be made is as large.
"""

import sys
import warnings
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from .._differences import sizes_of
from .._types import Array, Bound, Function
from ._inverses import invert
from ._limits import Limits
from ._operator import Operator

_MOST_REVISIONS = 3
_CLEARLY = 8
_REACHES = (64, 1024)  # of Newton's step; along the longer, rounding no longer passes for curvature


class Solution(NamedTuple):
    """Flat arrays, and how well they are known."""

    x: Array
    f: Array
    lower: Bound
    upper: Bound
    complementary: bool
    function: Function | None  # of x, answering NaN outside its domain; None where it is linear
    precision: float  # the rounding unit of F
    accuracy: float  # the relative error of the Jacobian's entries


class Linearisation:
    """`doubts` lists what the user must be told. `roles` has three masks: of the unknowns that
    follow F, of those that follow their lower bound, and of those that follow their upper one.
    `correction` is Newton's step, or 0 where that is not to be trusted."""

    def __init__(self, jacobian: Any, solution: Solution, limits: Limits) -> None:
        x, f, lower, upper = solution[:4]
        self.jacobian, self.complementary = jacobian, solution.complementary
        fixed, below = np.broadcast_to(lower == upper, x.shape), x - lower <= upper - x
        if self.complementary:
            below = np.where(fixed, f >= 0, below)
        to_bound, inward = np.where(below, lower, upper) - x, np.where(below, 1.0, -1.0)
        gap, gap_rounding, held = np.abs(to_bound), 16 * solution.precision * np.abs(x), fixed
        if self.complementary:
            slopes, rounding = row_sizes(jacobian, x, 16 * solution.precision)
            slopes[slopes == 0] = 1
            rounding += self._hidden_rounding(solution, to_bound)
            gap_rounding, held = rounding / slopes, fixed | (gap <= (np.abs(f) + rounding) / slopes)

        for revision in range(_MOST_REVISIONS + 1):
            self._hold(held, solution.accuracy, limits)
            step = self._newton_step(f, np.where(held, to_bound, 0))
            finite = bool(np.isfinite(step).all())
            reliable = finite and not (self.inverse.singular or self._bends(solution, step))
            if not reliable:
                step = np.zeros(x.size)
            weak = ~fixed & (gap + inward * step <= np.abs(step) + gap_rounding)
            if not self.complementary:
                break
            change = self.product(step)
            push = np.where(fixed, np.inf, inward * (f + change))
            weak = np.where(held, push <= np.abs(change) + rounding, weak)
            released = held & (push < -_CLEARLY * (np.abs(f) + rounding))
            revised = (held | weak) & ~released
            if not reliable or revision == _MOST_REVISIONS or np.array_equal(revised, held):
                break
            held = revised

        bound = held & self.complementary
        self.roles = np.array([~bound, bound & below, bound & ~below])
        self.correction, self.reliable = step, reliable
        self.doubts: list[str] = []
        self._note_doubts(reliable, finite, np.flatnonzero(weak))

    def _hidden_rounding(self, solution: Solution, to_bound: Array) -> Bound:
        """What F fails to notice of the tiniest gaps: J does not show the 1 in exp(x) - 1."""
        step = np.where(np.abs(to_bound) <= 16 * solution.precision, to_bound, 0)
        if solution.function is None or not step.any():
            return 0.0
        predicted = self.product(step)
        noticed = solution.function(solution.x + step) - solution.f
        missed = np.abs(noticed) < np.abs(predicted) / 2
        return np.where(missed & np.isfinite(predicted), _CLEARLY * np.abs(predicted), 0)

    def _hold(self, held: Any, accuracy: float, limits: Limits) -> None:
        self.held = held
        self.rows = ~held if self.complementary else np.ones(self.jacobian.shape[0], bool)
        self.inverse = invert(_block(self.jacobian, self.rows, ~held), accuracy, limits)

    def product(self, v: Array, transpose: bool = False) -> Array:
        """An infinite slope, as of a square root at its bound, counts only where it is used."""
        matrix = self.jacobian.T if transpose else self.jacobian
        if not v.any():
            return np.zeros((matrix.shape[0], *v.shape[1:]))
        with np.errstate(all="ignore"):
            product = matrix @ v
            if np.isfinite(product).all() or isinstance(matrix, LinearOperator):
                return product
            used = np.flatnonzero(v if v.ndim == 1 else v.any(axis=1))
            return matrix[:, used] @ v[used]

    def _newton_step(self, f: Array, to_bounds: Array) -> Array:
        coupling = np.nan_to_num(self.product(to_bounds), posinf=0, neginf=0)
        step = to_bounds.copy()
        step[~self.held] = self.inverse.solve_one(-(f + coupling)[self.rows])
        return step

    def _bends(self, solution: Solution, step: Array) -> bool:
        """Whether J changes by a good part of itself between x and the exact solution.

        Near a singular solution it does, however regular J is at x: Kantorovich's h tends to 1/2.
        """
        x, f, lower, upper = solution[:4]
        if solution.function is None:
            return False
        step, weights = np.where(self.held, 0, step), 1 / sizes_of(x)
        for reach in _REACHES:
            ahead, behind = (np.clip(x + way * step, lower, upper) for way in (reach, -reach))
            point = np.where(np.abs(behind - x) > 2 * np.abs(ahead - x), behind, ahead)
            if np.array_equal(point, x):
                return False
            value = solution.function(point)
            if not np.isfinite(value[self.rows]).all():
                point, value = behind, solution.function(behind)
            correction = self.inverse.solve_one((value - f - self.product(point - x))[self.rows])
            length = np.abs(weights * (point - x)).max()
            if not np.abs(weights[~self.held] * correction).max() > 2 * length:
                return False
        return True

    def _note_doubts(self, reliable: bool, finite: bool, weak: Any) -> None:
        if not finite:
            self.doubts.append(
                "GMRES failed on the Jacobian at the solution, which may be singular, so "
                "derivatives may be NaN; give the Jacobian as a matrix, or its sparsity"
                if isinstance(self.jacobian, LinearOperator)
                else "the Jacobian is not finite at the solution, so the derivative is NaN"
            )
        elif self.inverse.singular:
            self.doubts.append(
                "the solution is singular: it is not isolated, or has no finite derivative. "
                "The least-squares derivative of least norm is returned"
            )
        elif not reliable:
            self.doubts.append(
                "the solution is singular, or so nearly that its accuracy does not determine the "
                "derivative. That at the computed x is returned; a smaller tol may settle it"
            )
        if weak.size:
            self.doubts.append(
                f"the solution is degenerate: {weak.size} unknown(s), the first at index "
                f"{weak[0]}, lie on a bound with F = 0, so the derivative may be one-sided. "
                + ("They are held at the bound" if self.complementary else "The bound is ignored")
            )

    def solve(self, b: Array) -> Array:
        """dx for each column of b, which has -dF in free rows and the bound's change in held ones.

        The bounds of equations play no part.
        """
        dx = np.zeros((self.held.size, b.shape[1]))
        if self.complementary and self.held.any():
            dx[self.held] = b[self.held]
            b = b - self.product(dx)
        dx[~self.held] = self.inverse.solve(b[self.rows])
        return dx

    def solve_transposed(self, b: Array, for_bounds: bool = True) -> Array:
        """The transpose of `solve`. Without `for_bounds`, the held rows are left at 0."""
        y = np.zeros((self.rows.size, b.shape[1]))
        y[self.rows] = self.inverse.solve(b[~self.held], True)
        if for_bounds and self.complementary and self.held.any():
            y[self.held] = (b - self.product(y, True))[self.held]
        return y


def row_sizes(jacobian: Any, x: Array, precision: float) -> tuple[Array, Array]:
    """Each row's sum of |J|, and the rounding of F that |J| |x| implies."""
    vectors = np.column_stack([np.ones(x.size), precision * np.abs(x)])
    with np.errstate(all="ignore"):
        if isinstance(jacobian, LinearOperator):
            signs = np.random.default_rng(0).choice([-1.0, 1.0], (x.size, 1))
            sizes = np.column_stack([np.abs(jacobian @ v) for v in (signs * vectors).T])
        else:
            sizes = abs(jacobian) @ vectors
    sizes[~np.isfinite(sizes)] = 0
    return sizes[:, 0], sizes[:, 1]


def _block(matrix: Any, rows: Any, columns: Any) -> Any:
    if rows.all() and columns.all():
        return matrix
    if isinstance(matrix, LinearOperator) and rows.any() and columns.any():
        return _Block(matrix, rows, columns)
    if isinstance(matrix, LinearOperator):
        return np.zeros((rows.sum(), columns.sum()))
    return matrix[rows][:, columns] if sparse.issparse(matrix) else matrix[np.ix_(rows, columns)]


class _Block(Operator):
    def __init__(self, whole: Any, rows: Any, columns: Any) -> None:
        super().__init__(float, (int(rows.sum()), int(columns.sum())))
        self.whole, self.rows, self.columns = whole, rows, columns

    def _matvec(self, v: Array) -> Array:
        padded = np.zeros(self.columns.size)
        padded[self.columns] = v.ravel()
        return (self.whole @ padded)[self.rows]

    def _transpose(self) -> "_Block":
        return _Block(self.whole.T, self.columns, self.rows)


def warn(doubts: list[str]) -> None:
    """At the nearest line outside this package."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("perpsolve."):
        level, frame = level + 1, frame.f_back
    for doubt in doubts:
        warnings.warn(doubt, RuntimeWarning, stacklevel=level)
