"""A model at the point where it is examined: F, its Jacobian, and which rows bind."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from .._binding._arrays import precision_of
from .._binding._compiled import Compiled
from .._binding._domain import is_domain_error
from .._binding._problem import COMPLEMENTARITY, INEQUALITIES, Problem
from .._blocks import listed, names_of
from .._differences import DOUBLE, Neighbourhood
from .._sensitivity import Limits
from .._types import Array, Bound

_CLOSE = 1e-3  # to a bound, as a share of a row's terms


class Site:
    """`jacobian` and its `error` are CSR arrays, which are set before anything asks for `terms`.

    A row may be positive where its unknown is at `floor`, and negative where it is at `ceiling`.
    Both are infinite for an equation.
    """

    jacobian: Any = None
    error: Any = None
    was_solved = False  # by the test of success, which overrules `vanishes`

    def __init__(
        self,
        problem: Problem,
        x: Array,
        limits: Limits,
        tol: Bound | None = None,
        x_scale: Array | None = None,
    ) -> None:
        self.problem, self.limits, self.tol, self.x_scale = problem, limits, tol, x_scale
        self.x = x.flatten()
        self.lower, self.upper = (
            np.broadcast_to(b, x.size) for b in (problem.lower, problem.upper)
        )
        self.floor, self.ceiling = np.full(problem.rows, -np.inf), np.full(problem.rows, np.inf)
        if problem.kind == COMPLEMENTARITY:
            self.floor[:], self.ceiling[:] = self.lower, self.upper
        self.present = np.ones(problem.rows, bool)  # a .nl model pads its rows with zeros
        self.precision, self.is_exact = DOUBLE, problem.matrix is not None  # of a given Jacobian
        limits.count_call()
        if problem.fun is not None and type(problem.fun) is not Compiled:
            self._find_precision()
        self.f, self.given = self._call(self.x)
        self.names = names_of(problem)  # which the first value of F completes

    def _find_precision(self) -> None:
        """From the value that the next call then uses up."""
        problem = self.problem
        if problem.first_value is None:
            problem.first_value = problem.fun(self.x.reshape(problem.shape).copy(), *problem.args)
        value = problem.first_value[0] if problem.jac is True else problem.first_value
        self.precision = max(precision_of(value), DOUBLE)

    def _call(self, x: Array) -> tuple[Array, Any]:
        problem = self.problem
        if problem.matrix is not None:
            matrix = problem.matrix.value
            return np.ravel(matrix @ x) + problem.offset.ravel(), matrix
        return problem.function_at(x)

    def evaluate(self, x: Array) -> Array:
        """NaN outside the domain."""
        project = self.problem.project
        try:
            if np.isfinite(x).all() and (
                project is None or np.allclose(np.ravel(project(x.copy())), x, 4 * DOUBLE, 0)
            ):
                self.limits.count_call()
                return self._call(x)[0]
        except Exception as error:
            if not is_domain_error(error, self.problem.domain_errors):
                raise
        return np.full(self.f.size, np.nan)

    @cached_property
    def near(self) -> Neighbourhood:
        return self.neighbourhood(x_scale=self.x_scale)

    def neighbourhood(self, **keywords: Any) -> Neighbourhood:
        place = self.x, self.f, self.precision, self.lower, self.upper
        return Neighbourhood(self.evaluate, *place, **keywords)

    @cached_property
    def terms(self) -> Array:
        """The size of each row, in its own units."""
        return abs(self.jacobian) @ np.abs(self.x) + np.abs(self.f)

    @cached_property
    def vanishes(self) -> Any:
        """The rows that are 0, with some room over what a solve asks."""
        size, terms, precision = np.abs(self.f), self.terms, self.precision
        small = (size <= 1e-7 * terms) | (size <= 1e-14 * terms.max(initial=0))
        small = small & (size <= 1e-7) | (size <= 1e3 * precision * terms)
        return small if self.tol is None else small | (size <= self.tol)

    @cached_property
    def resting(self) -> Any:
        """The rows that ask nothing: inequalities with room, and those that a bound excuses."""
        x, f, n = self.x, self.f, min(self.x.size, self.f.size)
        if self.problem.kind == INEQUALITIES:
            return (f < 0) | self.vanishes
        if np.isinf(self.floor).all() and np.isinf(self.ceiling).all():
            return np.zeros(f.size, bool)
        # The way to a bound is measured by the share of any row's terms that it would change.
        shares = np.divide(1, self.terms, out=np.zeros(f.size), where=self.terms > 0)
        entries, influence = self.jacobian.tocoo(), np.zeros(x.size)
        np.maximum.at(influence, entries.col, np.abs(entries.data) * shares[entries.row])
        push = np.where(self.vanishes, 0, f)[:n]
        below, above = x[:n] - self.floor[:n], self.ceiling[:n] - x[:n]
        gap = np.where(push > 0, below, np.where(push < 0, above, np.minimum(below, above)))
        resting = gap * influence[:n] < np.minimum(np.abs(push) * shares[:n], _CLOSE)
        resting &= influence[:n] > 0
        resting |= gap <= np.minimum(np.abs(push), 1e-8)
        return np.append(resting, np.zeros(f.size - n, bool))

    @cached_property
    def active(self) -> tuple[Any, Any]:
        """The rows that must be 0, and the unknowns that can move to make them so."""
        movable = self.lower != self.upper
        if self.problem.kind != INEQUALITIES:
            movable[np.flatnonzero(self.resting)] = False
        return np.flatnonzero(self.present & ~self.resting), np.flatnonzero(movable)

    @property
    def is_solved(self) -> bool:
        return self.was_solved or bool(self.vanishes[self.active[0]].all())

    def moved(self, step: Array) -> Array:
        """F after this step, which ends at the bounds."""
        return self.evaluate(np.clip(self.x + step, self.lower, self.upper))

    def rows(self, indices: Any) -> str:
        words = listed(self.names.row, indices)
        if words.startswith("all of "):
            return words.replace("all of", "all rows of", 1)
        return f"{'row' if len(indices) == 1 else 'rows'} {words}"

    def unknowns(self, indices: Any) -> str:
        return listed(self.names.unknown, indices)


def without_zeros(matrix: Any) -> Any:
    """A CSR copy."""
    matrix = sparse.csr_array(matrix, dtype=float, copy=True)
    matrix.eliminate_zeros()
    return matrix
