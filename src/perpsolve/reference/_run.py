"""One solve in progress: the gate to the user's functions, the limits, and the residual.

A method is a function `iterate(run)`. It loops `while run.running()`, evaluates trial points with
`run.evaluate`, accepts one with `run.advance`, and raises `Stop` to give up.
"""

import math
import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._api._settings import Settings
from .._api._watch import Record, Watcher
from .._binding._arrays import as_matrix, returned_vector
from .._binding._core import Judge
from .._binding._domain import is_domain_error, note_start, note_trial
from .._binding._methods import METHODS, Patience, ProblemClass
from .._binding._problem import EQUATIONS, INEQUALITIES, Problem
from .._result import Status
from .._types import Array

_OUT_OF_ITERATIONS = "the iteration limit was reached"


class Stop(Exception):
    """A method gives up."""

    def __init__(self, status: Status, reason: str) -> None:
        self.status, self.reason = status, reason


class Abort(Stop):
    """The whole solve ends, at one of the user's limits or requests."""


@dataclass
class Point:
    x: Array
    f: Array
    r: Array  # the natural residual
    residual: float  # its maximum norm; this and the next two are NaN where F is not finite
    norm: float  # its 2-norm
    merit: float  # `norm`, unless the method sets its own


def norm(vector: Array) -> float:
    """The 2-norm, without overflow or underflow."""
    squares = float(vector @ vector)
    if 1e-280 < squares < math.inf:
        return math.sqrt(squares)
    largest = float(np.abs(vector).max(initial=0))
    return largest * norm(vector / largest) if 0 < largest < math.inf else largest


def classify(problem: Problem) -> ProblemClass:
    if problem.kind == INEQUALITIES:
        return ProblemClass.INEQUALITIES
    if problem.weights is not None:
        return ProblemClass.WEIGHTED_LCP
    if problem.constraint_jacobian is not None:
        return ProblemClass.VI
    if problem.rows != problem.x0.size:
        return ProblemClass.RECTANGULAR
    if problem.project is not None:
        return ProblemClass.CONVEX
    usual_lower = -math.inf if problem.kind == EQUATIONS else 0
    standard = np.all(problem.lower == usual_lower) and np.all(problem.upper == math.inf)
    if problem.kind == EQUATIONS:
        return ProblemClass.EQUATIONS if standard else ProblemClass.BOUNDED
    if problem.matrix is None:
        return ProblemClass.NCP if standard else ProblemClass.MCP
    return ProblemClass.LCP if standard else ProblemClass.MIXED_LCP


class Run:
    def __init__(self, problem: Problem, settings: Settings) -> None:
        self.problem = problem
        self.problem_class = classify(problem)
        self.n, self.rows = problem.x0.size, problem.rows
        self.outputs = problem.rows + problem.primal
        self.lower, self.upper = problem.lower, problem.upper
        self.matrix = None if problem.matrix is None else problem.matrix.value
        self.options = settings.options or {}
        self.published = bool(self.options.get("published"))
        self.method = settings.method
        self.nit = self.nfev = self.njev = 0
        self.history: list[Record] = []
        self.note: str | None = None
        watched = settings.verbose or settings.callback is not None
        self.watcher = Watcher(problem, settings) if watched else None
        self.current = self.best = self.undefined(self.clip(problem.x0.flatten()))
        self._deadline = time.monotonic() + settings.time_limit
        self._last_evaluated: Any = None
        self._last_jacobian: Any = None
        self._users_errors: Any = np.geterr()
        self.domain_error: BaseException | None = None
        self.settings, problem.domain_errors = settings, settings.domain_errors
        settings.check_rows(self.rows)
        # One number is tested here. Anything else is for the core's test, once F(x0) is known.
        self.judge: Judge | None = None
        self.accuracy = self._loosest = float(
            settings.own_units[0] if settings.tol is None else np.max(settings.tol, initial=0)
        )
        self.met = False

    # Options

    def option(self, name: str) -> Any:
        """The user's value, or the default that the core declares."""
        parameter = METHODS[self.method].parameters[name]
        return self.options.get(name, parameter.published if self.published else parameter.standard)

    def term(self, name: str, k: int, standard: float) -> float:
        """Term k of a sequence: the user's function, or a multiple of `standard`."""
        given = self.options.get(name, 1.0)
        return given(np.array([k])) if callable(given) else given * standard

    # The gate

    def as_user(self, function: Any, x: Array) -> Any:
        """Calls a user's function on a copy of x, with the user's own NumPy error state."""
        with np.errstate(**self._users_errors):
            return function(x.copy())

    def call(self, x: Array) -> Array:
        """F at x as it is, even outside the bounds; NaN where it is not defined."""
        if not np.isfinite(x).all():
            return np.full(self.outputs, np.nan)
        if self.nfev == self.settings.max_nfev:
            raise Abort(Status.MAX_NFEV, "the limit on evaluations of F was reached")
        if self.history:
            self._check_time()
        self.nfev += 1
        if self.matrix is not None:
            return self._affine(x)
        try:
            f, self._last_jacobian = self.as_user(self.problem.function_at, x)
        except Exception as error:
            self._forgive(error)
            return np.full(self.outputs, np.nan)
        self._last_evaluated = x
        return f

    def _forgive(self, error: Exception) -> None:
        if not is_domain_error(error, self.settings.domain_errors):
            if self.nfev > 1:
                note_trial(error)
            raise error
        if self.nfev == 1:
            note_start(error)
            raise error
        self.domain_error = error

    def _affine(self, x: Array) -> Array:
        f = self.matrix @ x.copy() + self.problem.offset.ravel()  # type: ignore[operator]
        if (w := self.problem.weights) is None:
            return f
        return np.concatenate([f, x[: w.size] * x[w.size : 2 * w.size] - w])

    def has_jacobian(self) -> bool:
        problem = self.problem
        return problem.jac is not None or (self.matrix is not None and problem.weights is None)

    def jacobian(self, x: Array) -> Any:
        """The user's Jacobian, as an array, a `csr_array` or a `LinearOperator`."""
        problem = self.problem
        if self.matrix is not None:
            return self.matrix
        paired = problem.jac is True
        if paired and not np.array_equal(self._last_evaluated, x):
            self.call(x)
        self.njev += 1
        value = self._last_jacobian if paired else self.as_user(problem.jacobian_at, x)
        return as_matrix(value, self.rows, self.n, "jac", True).value

    def clip(self, x: Array) -> Array:
        return np.clip(x, self.lower, self.upper)

    def project(self, x: Array) -> Array:
        if self.problem.project is None or not np.isfinite(x).all():
            return self.clip(x)
        value = self.as_user(self.problem.project, x)
        return returned_vector(value, self.n, self.n, "project").flatten()

    def evaluate(self, x: Array) -> Point:
        """The point at the projection of x."""
        x = self.project(x)
        return self.measure(x, self.call(x))

    # The verdict

    def measure(self, x: Array, f: Array) -> Point:
        r = f[: self.rows]
        if not np.isfinite(r).all():
            return Point(x, f, np.where(np.isfinite(r), 0, np.nan), math.nan, math.nan, math.nan)
        if self.problem.kind == INEQUALITIES:
            r = np.maximum(r, 0)
        elif self.problem.kind != EQUATIONS:
            r = np.clip(r, x - self.upper, x - self.lower)
        size = norm(r)
        return Point(x, f, r, float(np.abs(r).max(initial=0)), size, size)

    def undefined(self, x: Array) -> Point:
        f = np.full(self.outputs, np.nan)
        return Point(x, f, f[: self.rows], math.nan, math.nan, math.nan)

    def solves(self, point: Point) -> bool:
        """With tol = 0 a published method goes on, as in its paper, until its own merit is 0."""
        aim = self.accuracy
        return point.residual <= aim and (aim > 0 or not self.published or point.merit == 0)

    def review(self, point: Point, last: bool = False) -> None:
        """Asks the core's test, which accepts the point or asks for more accuracy."""
        if self.judge is None or self.met or math.isnan(point.residual):
            return
        left = self.settings.max_nfev - self.nfev if self.settings.max_nfev >= 0 else -1
        with np.errstate(**self._users_errors):
            passed = self.judge.review(point.x, point.f, last, left)
        self.nfev, self.njev = self.nfev + self.judge.nfev, self.njev + self.judge.njev
        self.met = passed is not None
        self.accuracy = math.inf if self.met else self.judge.accuracy
        if self.judge.nfev:
            self._last_evaluated = None
        if passed is not None:
            same = np.array_equal(passed[0], point.x)
            self.current = self.best = point if same else self.measure(*passed)

    # Progress

    def be_patient(self, patience: Patience) -> None:
        """Starts an attempt that ends as `ps_patience` says."""
        self._patience = patience
        self._first_iteration = self._last_progress = self.nit
        self._merit_to_beat = patience.progress * self.current.norm

    def start_merit(self, merit: float) -> None:
        """For a method with a merit function of its own: its value at the point it starts from."""
        self.current.merit = merit
        self._merit_to_beat = self._patience.progress * merit
        if self.nit == 0:
            self.history[0] = (self.history[0][0], merit, *self.history[0][2:])

    def running(self) -> bool:
        if self.solves(self.current):
            return False
        if self.nit == self.settings.max_iter:
            raise Abort(Status.MAX_ITER, _OUT_OF_ITERATIONS)
        if 0 < self._patience.iterations <= self.nit - self._first_iteration:
            raise Stop(Status.MAX_ITER, _OUT_OF_ITERATIONS)
        if 0 < self._patience.window <= self.nit - self._last_progress:
            raise Stop(Status.STALLED, "the residual stopped falling")
        self._check_time()
        return True

    def _check_time(self) -> None:
        if time.monotonic() >= self._deadline:
            raise Abort(Status.TIME_LIMIT, "the time limit was reached")

    def move(self, point: Point) -> None:
        self.current = point
        if point.residual <= self.best.residual or math.isnan(self.best.residual):
            self.best = point

    def advance(self, point: Point, step: float) -> None:
        self.move(point)
        self.nit += 1
        if point.merit < self._merit_to_beat:
            self._merit_to_beat = self._patience.progress * point.merit
            self._last_progress = self.nit
        self.record(step)

    def record(self, step: float) -> None:
        nfev = self.nfev
        if self.nit == 0 and not isinstance(self.settings.tol, float):
            self.judge = Judge(self.problem, self.settings, self.current.f)
        due = self.accuracy if self.settings.tol is None else self._loosest
        if self.nit == 0 or self.current.residual <= due:
            self.review(self.current)
        point = self.current
        self.history.append(row := (point.residual, point.merit, step, nfev))
        note, self.note = self.note, None
        if self.watcher is None:
            return
        with np.errstate(**self._users_errors):
            seen = point.x.copy(), point.f.copy()
            if self.watcher.observe(self.nit, row, self.method, note, seen):
                raise Abort(Status.STOPPED, "the callback asked to stop")
