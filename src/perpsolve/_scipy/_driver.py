"""Running our methods until SciPy's tolerances are met."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from scipy import optimize

from .._api import solve
from .._types import Array
from ._judge import LOOSEST, Judge
from ._request import MINPACK, NEAREST, Request, maximum_norm
from ._system import EPSILON, BudgetSpent, System
from ._units import Units, measure_units
from ._watch import Point, Watch

# Of auto's usual budget: callers of SciPy expect a hopeless solve to end soon.
EFFORT = 0.2


class Run:
    """One call of root or fsolve."""

    def __init__(self, system: System, request: Request, callback: Callable[..., Any] | None):
        self.system, self.request, self.callback = system, request, callback
        self.judge = Judge(system, request)
        self.start = self.best = Point(system.x0, system.f0, self.judge.first_residual)
        self.history = [(self.start.residual, system.nfev)]
        self.solved = self.stopped = False
        self.jac: Any = system.jacobian if system.jac else None
        if not self.jac and request.method in MINPACK and system.needs_relative_steps():
            self.jac = system.differences

    @property
    def nit(self) -> int:
        return len(self.history) - 1

    @property
    def out_of_evaluations(self) -> bool:
        return self.system.nfev >= self.system.budget

    @property
    def out_of_iterations(self) -> bool:
        return self.request.max_iter is not None and self.nit >= self.request.max_iter

    @property
    def over(self) -> bool:
        return self.solved or self.stopped or self.out_of_evaluations or self.out_of_iterations

    def solve(self) -> None:
        if self.request.method == "df-sane":
            with suppress(StopIteration):
                self._report(self.start)
        if not math.isfinite(self.start.residual):
            return
        self.solved = self._solved_at_start()
        if self.over:
            return
        if self.system.f0.size > self.system.x0.size:
            return self._fit()
        nearest = NEAREST[self.request.method][self.system.bounded]
        tol = None if self.callback or self.request.display else self.judge.likely_tolerance()
        if tol is None or self._attempt_unwatched(nearest, tol):
            self._attempt(nearest, self.best)
        if not self.over:
            with self.system.roaming():
                self._fall_back(nearest)

    def _fall_back(self, nearest: str) -> None:
        if units := measure_units(self.judge, self.best.x, self.best.f):
            self._attempt(nearest, self.best, units)
        if self.jac and self.system.noise == EPSILON:
            # MINPACK's secant updates get by with a wrong Jacobian, so working code may have one.
            self.jac = None
            self._attempt(nearest, self.start)
        if not self.over:
            units = measure_units(self.judge, self.start.x, self.start.f)
            self._attempt("auto", self.start, units)
            if units:
                self._attempt("auto", self.start)

    def _solved_at_start(self) -> bool:
        x, f, residual = self.start
        judge = self.judge
        if residual == 0:
            return True
        if self.request.run_to_limit or not judge.within_limit(f):
            return False
        if not judge.tests_steps:
            return judge.plainly_small(f)
        # A method would spend many evaluations in failing to improve on a root.
        return residual <= LOOSEST and bool(judge.small_rows(x, f, judge.margin).all())

    def _attempt_unwatched(self, method: str, tol: float) -> bool:
        """Solve without a callback, which costs more than a small F. True if tol was too loose."""
        before = self.system.nfev - 1  # F at the start is remembered, not evaluated.
        keywords: dict[str, Any] = {"method": method, "tol": tol}
        if self.system.budget < math.inf:
            keywords["max_nfev"] = self.system.budget - before
        result = self._call_solver(self.start, None, keywords)
        self.history += [(row[0], row[-1] + before) for row in result["history"].tolist()[1:]]
        x, f, _ = self.best = _point(result, None)
        self.solved = self.judge.confirms(x, f) if result["success"] else self.judge.accepts(x, f)
        return result["success"] and not self.solved

    def _attempt(self, method: str, start: Point, units: Units | None = None) -> None:
        if self.over:
            return
        residual = maximum_norm(start.f * units.weights if units else start.f)
        watch = Watch(self.judge, start._replace(residual=residual), is_last=method == "auto")

        def observe(state: Any) -> None:
            point = _point(state, units)
            self.history.append(
                (maximum_norm(point.f) if units else point.residual, self.system.nfev)
            )
            ends = watch.ends_at(point)
            self._report(point)
            if ends:
                raise StopIteration

        with suppress(BudgetSpent):
            keywords = {"method": method, "tol": 0, "callback": observe}
            result = self._call_solver(start, units, keywords)
            if not watch.solved and result["residual"] < watch.best.residual:
                watch.best = _point(result, units)
        x, f, _ = watch.best
        self.solved = watch.solved or self.judge.accepts(x, f)
        if self.solved or maximum_norm(f) <= maximum_norm(self.best.f):
            self.best = watch.best

    def _call_solver(self, start: Point, units: Units | None, keywords: dict[str, Any]) -> Any:
        system, request = self.system, self.request
        fun, jac, x0, lower, upper = system, self.jac, start.x, system.lower, system.upper
        if units:
            fun, jac = units.function(fun), jac and units.jacobian(jac)
            x0, lower, upper = (values / units.sizes for values in (x0, lower, upper))
        if system.bounded:
            keywords.update(lower=lower, upper=upper)
        if jac is None and system.band:
            keywords["jac_sparsity"] = system.pattern()
        if request.max_iter is not None:
            keywords["max_iter"] = request.max_iter - self.nit
        if keywords["method"] == "auto":
            keywords["options"] = {"effort": EFFORT}
        elif request.preconditioner is not None and not units:
            keywords["options"] = {"preconditioner": system.real_map(request.preconditioner)}
        system.remember(start.x, start.f)
        return solve(fun, x0, jac=jac, **keywords)

    def _report(self, point: Point) -> None:
        native = self.system.native
        if self.request.display:
            print(f"{self.nit}:  |F(x)| = {self.history[-1][0]:g}")
        if self.callback is not None:
            try:
                self.callback(native(point.x.copy()), native(point.f.copy()))
            except StopIteration:
                self.stopped = True
                raise

    def _fit(self) -> None:
        """Minimise the sum of squares of more equations than unknowns, which we leave to SciPy."""
        system = self.system

        def fun(x: Array) -> Array:
            f = np.array(system(x.copy()), dtype=float)
            if (size := float(np.linalg.norm(f))) < np.linalg.norm(self.best.f):
                self.best = Point(x.copy(), f.copy(), size)
                self.history.append((maximum_norm(f), system.nfev))
                self._report(self.best)
            return f

        with suppress(BudgetSpent, StopIteration):
            optimize.least_squares(
                fun,
                system.x0,
                jac=system.jacobian if system.jac else system.differences,
                bounds=(system.lower, system.upper),
                xtol=max(self.request.xtol, EPSILON),
                ftol=EPSILON,
                gtol=None,
                x_scale="jac",
                method="trf" if system.bounded else "dogbox",
            )
        self.solved = self.judge.accepts(self.best.x, self.best.f)


def _point(state: Any, units: Units | None) -> Point:
    x, f = state["x"], state["fun"]
    if units:
        x, f = x * units.sizes, f / units.weights
    return Point(x, f, state["residual"])
