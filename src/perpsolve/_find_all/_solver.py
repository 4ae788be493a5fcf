"""The user's problem, solved again and again within one set of limits."""

import inspect
import math
from typing import Any

import numpy as np
from scipy import sparse

from .._api import _driver, solve, solve_lcp, solve_mcp, solve_ncp
from .._api._budget import Budget
from .._api._examiner import unexamined
from .._api._settings import KEYWORDS, checked_settings
from .._binding._compiled import Compiled, StopRequested
from .._binding._domain import is_domain_error
from .._binding._problem import COMPLEMENTARITY, Model, Problem, equations, linear, nonlinear
from .._blocks import Translation
from .._result import Result, Status
from .._types import Array, Function

_ENTRIES = (solve, solve_ncp, solve_mcp, solve_lcp)
_CAUSES = {
    Status.MAX_ITER: "max_iter",
    Status.MAX_NFEV: "max_nfev",
    Status.TIME_LIMIT: "time_limit",
    Status.STOPPED: "the callback or the function",
}
_FOR_NEWTON = ("linear_solver", "preconditioner")


class LimitReached(Exception):
    def __init__(self, status: Status) -> None:
        self.status, self.cause = status, _CAUSES[status]


def _problem_of(entry: Function, given: dict[str, Any]) -> Problem:
    fun, x0, lower, upper = (given.get(name) for name in ("fun", "x0", "lower", "upper"))
    if entry is solve_lcp:
        return linear(given["M"], given["q"], lower, upper, x0)
    if isinstance(fun, Model) and entry is not solve_ncp:
        model: Any = fun
        x0, lower, upper = (
            getattr(model, name) if given[name] is None else given[name]
            for name in ("x0", "lower", "upper")
        )
        return nonlinear(COMPLEMENTARITY, model.fun, x0, lower, upper, (), model.jac, None)
    derivatives = given["args"], given["jac"], given["jac_sparsity"]
    if entry is solve:
        return equations(fun, x0, lower, upper, given["project"], *derivatives, given["square"])
    lower = 0.0 if entry is solve_ncp else lower
    return nonlinear(COMPLEMENTARITY, fun, x0, lower, upper, *derivatives)


class Solver:
    """Points are flat. A method that finds the limits used up raises `LimitReached`."""

    def __init__(self, entry: Function, args: tuple[Any, ...], keywords: dict[str, Any]) -> None:
        if entry not in _ENTRIES:
            raise TypeError(
                "entry must be one of perpsolve's solve, solve_ncp, solve_mcp and solve_lcp, "
                f"not {getattr(entry, '__name__', type(entry).__name__)}"
            )
        bound = inspect.signature(entry).bind(*args, **keywords)
        bound.apply_defaults()
        self.entry, self.given = entry, dict(bound.arguments)
        if self.given.get("comm") is not None:
            raise ValueError("find_all cannot be used with comm: deflation needs the Jacobian")
        self.translation = None
        if entry is not solve_lcp and Translation.is_needed(self.given["x0"]):
            square = self.given.get("square", True)
            self.translation = Translation(self.given, entry is not solve, square)
            self.given = self.translation.flat
        self.problem = problem = _problem_of(entry, self.given)
        self.n = problem.x0.size
        shared: Any = map(self.given.get, KEYWORDS)
        self.settings = checked_settings(self.n, *shared)
        self.lower, self.upper = (
            np.broadcast_to(b, self.n) for b in (problem.lower, problem.upper)
        )
        self.x0 = np.clip(problem.x0.ravel(), self.lower, self.upper)
        self.matrix = None if problem.matrix is None else problem.matrix.value
        self.budget = Budget(self.settings)
        # Without `square`, F has been called once to count its rows.
        self.budget.spend(nfev=problem.first_value is not None)
        problem.first_value = None
        self.stopped = False
        self.domain_error: Exception | None = None
        self._tolerate_domain_errors()

    def option(self, name: str, default: float) -> float:
        return float((self.settings.options or {}).get(name, default))

    def limits(self) -> None:
        if status := Status.STOPPED if self.stopped else self.budget.reached():
            raise LimitReached(status)

    def solve(self, x: Array, iterations: int | None = None) -> Result:
        """By the user's entry point, which has the only word on success."""
        self.limits()
        left = self.budget.left()
        counts = [most for most in (left.max_iter, iterations) if most is not None and most >= 0]
        limits = {
            "max_iter": min(counts, default=None),
            "max_nfev": None if left.max_nfev < 0 else left.max_nfev,
            "time_limit": left.time_limit,
        }
        start = {"x0": x.reshape(self.problem.shape), "verbose": False}
        with unexamined():
            return self._counted(self.entry(**self.given | limits | start))

    def deflate(self, x: Array, units: Array, known: Array, reach: float = 1.0) -> Result | None:
        """Where Newton's method settles when the rows of `known` repel it, or None."""
        if self.problem.rows != self.n:
            return None
        self.limits()
        options = {k: v for k, v in (self.settings.options or {}).items() if k in _FOR_NEWTON}
        options["units"] = units
        if len(known):
            options |= {"known": known, "reach": reach}
        self.problem.x0, self.problem.least_squares = x, False
        settings = self.budget.left(
            method="deflation", tol=0.0, verbose=False, options=options, x_scale=None
        )
        result = self._counted(_driver.solve(self.problem, settings))
        return result if result.status in (Status.SOLVED, Status.STALLED) else None

    def _counted(self, result: Result) -> Result:
        self.budget.spend(result.nit, result.nfev, result.njev)
        self.stopped |= result.status == Status.STOPPED
        return result

    def inside(self, x: Array) -> Array:
        project = self.problem.project
        if project is None:
            return np.clip(x, self.lower, self.upper)
        return np.array(project(x.copy()), float).ravel()

    def function_at(self, x: Array) -> Array:
        self.limits()
        self.budget.spend(nfev=1)
        if self.matrix is not None:
            return np.ravel(self.matrix @ x) + self.problem.offset.ravel()
        try:
            return self.problem.function_at(x)[0]
        except StopRequested:
            raise LimitReached(Status.STOPPED) from None

    def residuals_at(self, x: Array) -> Array:
        f = self.function_at(x)
        if self.problem.kind == COMPLEMENTARITY:
            f = np.clip(f, x - self.upper, x - self.lower)
        return np.abs(f)

    def _tolerate_domain_errors(self) -> None:
        """A solve that fails would raise them, but here it is only one of many."""
        problem, given = self.problem, self.given
        if "jac" not in given or isinstance(given["fun"], Model) or self.n * problem.rows == 0:
            return
        f = np.full(problem.rows, math.nan)
        jacobian = sparse.csr_array(([math.nan], ([0], [0])), (problem.rows, self.n))
        if type(problem.fun) is not Compiled:
            undefined = (f, jacobian) if problem.jac is True else f
            problem.fun = given["fun"] = self._tolerant(problem.fun, undefined)
        if callable(problem.jac):
            problem.jac, given["jac"] = (
                self._tolerant(jac, jacobian) for jac in (problem.jac, given["jac"])
            )

    def _tolerant(self, function: Any, undefined: Any) -> Function:
        def tolerant(*arguments: Any) -> Any:
            try:
                return function(*arguments)
            except Exception as error:
                if not is_domain_error(error, self.settings.domain_errors):
                    raise
                self.domain_error = self.domain_error or error
                return undefined

        return tolerant

    def raise_domain_error(self) -> None:
        """For a search that found nothing: the error may be a mistake in the function."""
        if self.domain_error is not None:
            self.domain_error.add_note(
                "find_all took this to mean that x is outside the domain, and found no solution."
            )
            raise self.domain_error
