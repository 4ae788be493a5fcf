"""SciPy's tolerances and limits, as settings of the core."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._api import _driver
from .._api._budget import Budget
from .._api._messages import Remark
from .._api._settings import Settings
from .._binding._domain import note_failure
from .._result import Result, Status
from .._types import Array
from ._request import NEAREST, Request, maximum_norm
from ._system import System
from ._usual import Opening

ANY_VALUE_ERROR = (ValueError,)


class Run:
    """One call of root or fsolve: the nearest method, and after a failure `auto`."""

    solved = stopped = False
    remarks = 0
    domain_error: BaseException | None = None
    _passed: Result | None = None  # the iterate that met a bound on the norm

    def __init__(self, system: System, request: Request, callback: Callable[..., Any] | None):
        self.system, self.request, self.callback = system, request, callback
        nit, nfev = (-1 if most is None else most for most in (request.max_iter, request.max_nfev))
        self.spent = Budget(Settings("auto", None, nit, nfev, math.inf, None, False, None))
        self.best = Result()
        self.norm_limit = request.norm_limit(system.f0)

    @property
    def out_of_evaluations(self) -> bool:
        return self.spent.reached() == Status.MAX_NFEV

    def solve(self, opening: Opening | None = None) -> None:
        system, request = self.system, self.request
        nearest, has_jacobian = NEAREST[request.method][system.bounded], system.jac is not None
        fits = system.rows * (1 + system.is_complex) > system.x0.size
        if request.method == "df-sane":
            self.stopped = self._report(0, system.x0.copy(), system.real_values(system.f0))
        if opening is not None and opening.result is not None:
            self.adopt(opening.result, opening.extras)
        else:
            if opening is not None:
                system.real_values(opening.irregular)  # raises, unless F is complex from the start
                self.spent.spend(nfev=1)
            self._attempt("auto" if fits else nearest, has_jacobian)
        if self.solved or fits:
            self.solved |= bool(self.remarks & Remark.LEAST_SQUARES_FIT)
        else:
            # MINPACK's secant updates get by with a wrong Jacobian, so working code may have one.
            self._fall_back([nearest, "auto"] if has_jacobian else ["auto"])
        if self.domain_error is not None and not (self.solved or self.stopped):
            raise note_failure(self.domain_error, self.best)

    def adopt(self, result: Result, extras: dict[str, Any]) -> None:
        """Takes the outcome of a first attempt that was made elsewhere."""
        self._record(result, extras)
        self.solved = result["success"]

    def _fall_back(self, methods: list[str]) -> None:
        """These visit points that SciPy would not, so no error of arithmetic there is raised."""
        self.system.roaming = True
        for method in methods:
            limited = self.spent.reached()
            if self.solved or self.stopped or limited or math.isnan(self.best["residual"]):
                return
            with np.errstate(all="ignore"):
                self._attempt(method, False)

    def _attempt(self, method: str, with_jacobian: bool) -> None:
        """First to SciPy's bound on the norm, if there is one; then to the test of success."""
        request, start, limit = self.request, self.system.x0, self.norm_limit
        has_tol = request.norm is maximum_norm or method != "auto"  # a ladder needs one to climb by
        if (limit < math.inf and has_tol) or request.run_to_limit:
            tol = limit if request.norm is maximum_norm and not request.run_to_limit else 0.0
            result = self._call_core(method, with_jacobian, start, tol)
            start = result["x"]
            self.solved = self._is_plainly_small(result["fun"])
            if (self.solved and not request.tests_steps) or not self._is_within_limit(
                result["fun"]
            ):
                return
            if self.stopped or self.out_of_evaluations:
                return
            method = method if request.tests_steps else "auto"  # SciPy would have stopped here
        result = self._call_core(method, with_jacobian, start, None)
        if result["success"]:
            self.solved = self._is_within_limit(result["fun"])
        elif limit < math.inf:
            self.solved |= self._is_plainly_small(result["fun"])

    def _own_units(self, start: Array) -> tuple[float, float]:
        """With a bound on each value that keeps the norm within its limit."""
        absolute, relative = self.request.own_units(start)
        if self.norm_limit < math.inf:
            absolute = min(absolute, self.norm_limit / self.request.norm(np.ones(self.system.rows)))
        return float(absolute), relative

    def _is_within_limit(self, f: Array) -> bool:
        return (
            self.norm_limit == math.inf
            or self.request.norm(self.system.native(f.copy())) <= self.norm_limit
        )

    def _is_plainly_small(self, f: Array) -> bool:
        """Whether F meets a tolerance that the caller gave, taken as absolute."""
        request = self.request
        return bool(self._is_within_limit(f)) and bool(
            (
                request.fatol < math.inf
                and request.norm(self.system.native(f.copy())) <= request.fatol
            )
            or (request.ftol < math.inf and maximum_norm(f) <= request.ftol)
        )

    def _call_core(
        self, method: str, with_jacobian: bool, start: Array, tol: float | None
    ) -> Result:
        system, request = self.system, self.request
        problem = system.problem(start, with_jacobian)
        options: dict[str, Any] | None = None
        if problem.least_squares:
            options = {"effort": 0.0}
        elif request.preconditioner is not None and method != "auto":
            options = {"preconditioner": system.real_map(request.preconditioner)}
        self._passed = None
        self._tests_norm = tol == 0 and not request.run_to_limit
        watched = self.callback is not None or request.display or self._tests_norm
        at_end = self.stopped or (
            self._tests_norm and self._is_within_limit(system.real_values(system.f0))
        )
        settings = self.spent.left(
            method=method,
            tol=tol,
            callback=self._observe if watched else None,
            options=options,
            domain_errors=ANY_VALUE_ERROR if system.roaming else None,
            own_units=self._own_units(start),
            precision=system.precision,
            **({"max_iter": 0} if at_end else {}),
        )
        extras: dict[str, Any] = {}
        result = _driver.solve(problem, settings, None, extras)
        self._record(result, extras)
        return result

    def _record(self, result: Result, extras: dict[str, Any]) -> None:
        passed = self._passed
        if passed is not None:
            result.update(x=passed["x"], fun=passed["fun"], residual=passed["residual"])
        if (
            not self.best
            or result["success"]
            or passed
            or result["residual"] <= self.best["residual"]
        ):
            self.best = result
            self.remarks = extras["remarks"]
        if not self.system.roaming:
            self.domain_error = extras["domain_error"] or self.domain_error
        self.spent.add(result)

    def _observe(self, state: Result) -> None:
        if self._tests_norm and self._is_within_limit(state["fun"]):
            self._passed = state
        self.stopped = self._report(
            self.spent.nit + state["nit"], state["x"].copy(), state["fun"].copy()
        )
        if self.stopped or self._passed is not None:
            raise StopIteration

    def _report(self, nit: int, x: Array, f: Array) -> bool:
        """True if the callback asks to stop."""
        if self.request.display:
            print(f"{nit}:  |F(x)| = {maximum_norm(f):g}")
        try:
            if self.callback is not None:
                self.callback(self.system.native(x), self.system.native(f))
        except StopIteration:
            return True
        return False
