"""Inexact Levenberg-Marquardt on H(x, y) = (F(x) - y, phi(x, y)), after Tang, Zhou, Alcantara and
Chen (2023); inexact_lm.c lists the departures. Steps solve (3.4) as it is printed, in 2n unknowns.
"""

import math
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator, splu

from .._result import Status
from .._sparse import diagonal, identity
from .._types import Array
from ._differences import forward_differences
from ._phi import phi, phi_with_gradient
from ._run import Abort, Point, Run, Stop, norm

_SHORTEST_STEP, _PROJECTED_DECREASE = 1e-20, 0.1
_LARGEST_FACTORED_OPERATOR = 300
_FINEST_TOLERANCE = 1e-14
_HIDDEN_RESIDUAL, _MOST_SLOW_ITERATIONS = 0.1, 2
_LOOSENING, _TIGHTENING, _LEAST_TRUST, _SHORT_STEP = 0.1, 4.0, 1e-12, 0.25
_FLATTEST_ROW, _SAFE_RANGE = 1e-3, 1e100
_PROGRESS, _MOST_IDLE_ITERATIONS, _CRAWL = 0.9, 30, 4
_RESTART_SIZES, _ROUNDING = (10.0, 100.0, 1000.0, 10000.0), 1e-10
_SPARSE_SHARE = 0.08
_LEAST_DAMPING = 2.0**-48
_LARGEST_ENTRY = 1e300  # elimination could overflow beyond
_KRYLOV = 2  # among the choices of `steps`


class _Iterate(NamedTuple):
    x: Array
    y: Array
    f: Array
    h: Array
    merit: float  # |H|, NaN where it is not finite


class _Solver:
    def __init__(self, run: Run) -> None:
        self.run = run
        self.p, self.q = run.option("p"), run.option("q")
        self.weights, self.rescaled = np.ones(run.n), False
        self.k = 0

    def at(self, x: Array, y: Array, f: Array) -> _Iterate:
        h = np.concatenate([self.weights * f - y, phi(x, y, self.p, self.q)])
        merit = norm(h)
        return _Iterate(x, y, f, h, merit if merit < math.inf else math.nan)

    def with_better_slack(self, z: _Iterate) -> _Iterate:
        """y = F(x) in the components where that makes H smaller."""
        gap, value = np.split(z.h, 2)
        closing = self.weights * z.f
        better = phi(z.x, closing, self.p, self.q) ** 2 < gap**2 + value**2
        return self.at(z.x, np.where(better, closing, z.y), z.f)

    def derivative(self, z: _Iterate) -> Any:
        """F'(x); an operator only if it is large and has a transpose."""
        run = self.run
        a = run.jacobian(z.x) if run.has_jacobian() else forward_differences(run, z.x, z.f)
        if isinstance(a, LinearOperator):
            if run.n > _LARGEST_FACTORED_OPERATOR:
                with suppress(NotImplementedError):
                    a.rmatvec(np.zeros(run.n))
                    return a
            a = np.column_stack([a.matvec(unit) for unit in np.eye(run.n)])
        thin = sparse.issparse(a) or np.count_nonzero(a) < _SPARSE_SHARE * a.size
        return sparse.csr_array(a) if thin else a

    def rescale(self, z: _Iterate, a: Any) -> _Iterate:
        n = self.run.n
        if isinstance(a, LinearOperator):
            probe = np.sin(np.arange(n) ** 2.0 + 1)
            sizes = np.full(n, norm(a @ probe.copy()) / norm(probe))
        else:
            sizes = np.sqrt((a * a).sum(axis=1))
        sizes = np.maximum(sizes, _FLATTEST_ROW * norm(sizes) / math.sqrt(n))
        self.weights = np.where((sizes > 1 / _SAFE_RANGE) & (sizes < _SAFE_RANGE), 1 / sizes, 1)
        self.q, self.rescaled, self.run.note = 1, True, "going on with q = 1 and scaled rows"
        return self.at(z.x, self.weights * z.f, z.f)

    def jacobian(self, z: _Iterate, a: Any) -> Any:
        n, w = self.run.n, self.weights
        _, da, db = phi_with_gradient(z.x, z.y, self.p, self.q)
        if isinstance(a, LinearOperator):
            return LinearOperator(
                (2 * n, 2 * n),
                lambda d: np.concatenate([w * (a @ d[:n].copy()) - d[n:], da * d[:n] + db * d[n:]]),
                lambda v: np.concatenate([a.T @ (w * v[:n]) + da * v[n:], db * v[n:] - v[:n]]),
                dtype=float,
            )
        if sparse.issparse(a):
            top = [diagonal(w) @ a, -identity(n)]
            return sparse.bmat([top, [diagonal(da), diagonal(db)]], format="csr")
        return np.block([[w[:, None] * a, -np.eye(n)], [np.diag(da), np.diag(db)]])

    def direction(self, jacobian: Any, z: _Iterate, gradient: Array, mu: float) -> Array:
        run, size = self.run, 2 * self.run.n
        if isinstance(jacobian, LinearOperator) or run.option("steps") == _KRYLOV:
            theta = run.term("theta", self.k, 0.5 ** (self.k + 1))
            allowed = min(
                run.option("rho") * norm(gradient), theta * z.merit * z.merit / 2
            )  # (3.5)
            allowed = max(allowed, _FINEST_TOLERANCE * norm(gradient))
            return _conjugate_gradients(aslinearoperator(jacobian), mu, -gradient, allowed)
        try:
            if sparse.issparse(jacobian):
                return _solve_damped(jacobian.T @ jacobian, mu, -gradient)
            return np.linalg.solve(jacobian.T @ jacobian + mu * np.eye(size), -gradient)
        except (RuntimeError, np.linalg.LinAlgError):
            return np.full(size, np.nan)

    def trial(self, z: _Iterate, d: Array, length: float) -> tuple[_Iterate, Point | None]:
        """The iterate at z + length d, with its projection if that had to be evaluated."""
        run = self.run
        x, y = z.x + length * d[: run.n], z.y + length * d[run.n :]
        if not np.isfinite(d).all():
            return z._replace(merit=math.nan), None
        if run.published:
            return self.at(x, y, run.call(x)), None
        inside = run.evaluate(x)
        projected = self.with_better_slack(self.at(inside.x, y, inside.f))
        if x.min() >= 0 or projected.merit < (1 - _PROJECTED_DECREASE * length) * z.merit:
            return projected, inside
        outside = self.with_better_slack(self.at(x, y, run.call(x)))
        return (projected, inside) if math.isnan(outside.merit) else (outside, None)

    def search(
        self, z: _Iterate, d: Array, gradient: Array
    ) -> tuple[_Iterate, Point | None, float]:
        run = self.run
        new, shown = self.trial(z, d, 1.0)
        if new.merit <= run.option("tau") * z.merit:  # (3.6)
            return new, shown, 1.0
        least_descent = run.option("gamma") * (d @ d) if run.published else 0
        if not (gradient @ d < -least_descent and np.isfinite(d).all()):  # (3.7)
            d = -gradient
            new, shown = self.trial(z, d, 1.0)
        ceiling = (1 + run.term("eta", self.k, 0.85**self.k)) * z.merit
        length = 1.0
        while True:
            decrease = length**2 * (d @ d) if run.published else -length * (gradient @ d) / z.merit
            if new.merit <= ceiling - run.option("sigma") * decrease:  # (3.8)
                return new, shown, length
            length *= run.option("delta")
            if length < _SHORTEST_STEP:
                raise Stop(Status.STALLED, "the line search found no acceptable step")
            new, shown = self.trial(z, d, length)


def _solve_damped(normal: Any, mu: float, b: Array) -> Array:
    """Where mu would be lost in rounding it is raised, since SuperLU may crash on a zero pivot."""
    entries = normal.diagonal()
    damping = np.maximum(mu, _LEAST_DAMPING * entries)
    if not (damping.min() > 0 and (entries + damping).max() <= _LARGEST_ENTRY):
        return np.full(b.size, np.nan)
    return splu(sparse.csc_array(normal + diagonal(damping))).solve(b)


def _conjugate_gradients(jacobian: Any, mu: float, b: Array, allowed: float) -> Array:
    d, r, p = np.zeros(b.size), b.copy(), b.copy()
    squares = r @ r
    for _ in range(100 + 10 * b.size):
        product = jacobian.T @ (jacobian @ p) + mu * p
        length = squares / (p @ product)
        if not (squares > allowed * allowed and 0 < length < math.inf):
            break
        d, r = d + length * p, r - length * product
        squares, last = r @ r, squares
        p = r + squares / last * p
    return d


def _descend(solver: _Solver, z: _Iterate, rescales: bool) -> None:
    """From z, until the problem is solved or the method is stuck."""
    run, trust, lowest = solver.run, 1.0, math.inf
    solver.k = slow = idle = 0
    while run.running():
        hidden = (
            solver.q > 1 and not _HIDDEN_RESIDUAL * run.current.residual < z.merit < _SAFE_RANGE
        )
        due = not (run.published or solver.rescaled) and (hidden or slow >= _MOST_SLOW_ITERATIONS)
        a = solver.derivative(z)
        if rescales or due:
            z, trust, lowest, rescales = solver.rescale(z, a), min(trust, 1), math.inf, False
        jacobian = solver.jacobian(z, a)
        gradient = jacobian.T @ z.h
        if not np.isfinite(gradient).all():
            raise Stop(Status.NOT_FINITE, "the merit function or its gradient overflowed")
        if not gradient.any():
            raise Stop(Status.STALLED, "the merit function is stationary")
        mu = trust * run.option("alpha") * np.float64(z.merit) ** run.option("beta")  # (3.3)
        new, shown, length = solver.search(z, solver.direction(jacobian, z, gradient, mu), gradient)
        if not run.published:
            gained = length == 1 and new.merit < z.merit
            trust *= _LOOSENING if gained else _TIGHTENING if length < _SHORT_STEP else 1
            trust = max(trust, _LEAST_TRUST)
            slow += new.merit > run.option("tau") * z.merit
            idle += _CRAWL if length < _SHORT_STEP else 1
            idle, lowest = (0, new.merit) if new.merit < _PROGRESS * lowest else (idle, lowest)
        z = new
        if shown is None:
            shown = run.measure(z.x, z.f) if z.x.min() >= 0 else run.evaluate(z.x)
        shown.merit = z.merit
        solver.k += 1
        run.advance(shown, length)
        if idle >= _MOST_IDLE_ITERATIONS:
            raise Stop(Status.STALLED, "the residual stopped falling")


def iterate(run: Run) -> None:
    solver, start = _Solver(run), run.current
    z = solver.at(start.x, np.full(run.n, run.options.get("y0", start.f)), start.f)
    run.start_merit(z.merit)
    for attempt, next_size in enumerate((*_RESTART_SIZES, None)):
        try:
            return _descend(solver, z, rescales=attempt > 0)
        except Stop as stop:
            final = run.published or isinstance(stop, Abort) or stop.status == Status.MAX_ITER
            settled = run.best.residual <= max(_ROUNDING * start.residual, run.accuracy)
            if final or settled or next_size is None:
                raise
            again = run.evaluate(np.full(run.n, next_size))
            if math.isnan(again.residual):
                raise
        run.move(again)
        z = solver.at(again.x, again.f, again.f)
