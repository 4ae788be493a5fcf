"""The outcome of a run, in SciPy's fields and codes."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import linalg, sparse

from .._result import Result
from .._types import Array
from ._driver import Run
from ._request import MINPACK, maximum_norm
from ._system import System

HISTORY = np.dtype([("residual", float), ("nfev", np.int64)])
FACTOR_FIELDS = {"hybr": ("fjac", "r", "qtf"), "lm": ("fjac", "ipvt", "qtf", "cov_x")}
# SciPy's status for success, for a limit and for no progress. lm has none of the last kind.
STATUS_CODES = {"hybr": (1, 2, 5), "lm": (1, 5, 7)}
OTHER_STATUS_CODES = (1, 2, 2)


class Deferring(dict[str, Any]):
    """A dict whose costly entries, the factors of the last Jacobian, are computed on first use."""

    _deferred: tuple[str, ...] = ()

    def defer(self, keys: tuple[str, ...], compute: Callable[[], dict[str, Any]]) -> None:
        object.__setattr__(self, "_deferred", keys)
        object.__setattr__(self, "_compute", compute)

    def __missing__(self, key: str) -> Any:
        if key not in self._deferred:
            raise KeyError(key)
        self.update(object.__getattribute__(self, "_compute")())
        return self[key]

    def __contains__(self, key: object) -> bool:
        return key in self._deferred or super().__contains__(key)

    def get(self, key: str, default: Any = None) -> Any:
        return self[key] if key in self else default  # noqa: SIM401

    def __reduce__(self) -> tuple[Any, ...]:
        # The caller's function need not pickle, so entries not yet computed stay behind.
        return type(self), (dict(self),)


class RootResult(Deferring, Result):
    """SciPy's result of `root`, with `residual` and `history` added."""


def summarise(run: Run) -> RootResult:
    system, method = run.system, run.request.method
    x, f, _ = run.best
    solved, limit, stalled = STATUS_CODES.get(method, OTHER_STATUS_CODES)
    limited = run.out_of_evaluations or run.out_of_iterations
    result = RootResult(
        x=system.native(x.copy()).reshape(system.shape),
        fun=system.native(f.copy()),
        residual=maximum_norm(system.native(f)),
        success=run.solved,
        status=solved if run.solved else limit if limited else stalled,
        message="The solution converged." if run.solved else _explain_failure(run),
        method=method,
        nit=run.nit,
        nfev=system.nfev,
        history=np.array(run.history, dtype=HISTORY),
    )
    if method in MINPACK:
        if system.jac:
            result["njev"] = system.njev
        result.defer(FACTOR_FIELDS[method], lambda: _factors(system, x, f, method))
    return result


def _explain_failure(run: Run) -> str:
    f = run.system.native(run.best.f)
    worst = int(np.argmax(abs(f)))
    where = f"The largest residual is F[{worst}] = {f[worst]:.3g}."
    if not np.isfinite(f).all():
        return f"F[{worst}] is {f[worst]} at the start. Start inside the function's domain."
    if run.stopped:
        return f"The callback raised StopIteration. {where}"
    if run.out_of_evaluations:
        return f"The number of calls to function has reached maxfev = {run.system.budget}. {where}"
    if run.out_of_iterations:
        return f"The maximum number of iterations allowed has been reached. {where}"
    if f.size > run.system.native(run.best.x).size:
        return f"x minimises the sum of squares, but is not a root. {where}"
    return (
        f"The iteration is not making good progress. {where} "
        "There may be no root nearby: try another start, or bounds."
    )


def _factors(system: System, x: Array, f: Array, method: str) -> dict[str, Any]:
    """Return the QR factors of the Jacobian at x, laid out as SciPy returns MINPACK's."""
    system.budget = np.inf
    matrix = system.jacobian(x.copy()) if system.jac else system.differences(x)
    if not isinstance(matrix, np.ndarray):
        matrix = matrix.toarray() if sparse.issparse(matrix) else matrix @ np.eye(x.size)
    if method == "hybr":
        q, r = linalg.qr(matrix, check_finite=False)
        return {"fjac": q.T, "r": r[np.triu_indices(x.size)], "qtf": q.T @ f}
    q, r, order = linalg.qr(matrix, mode="economic", pivoting=True, check_finite=False)
    covariance = None
    if np.isfinite(r).all() and r.diagonal().all():
        inverse = linalg.solve_triangular(r, np.eye(x.size))[np.argsort(order)]
        covariance = inverse @ inverse.T
    fjac = np.zeros((x.size, f.size))
    fjac[:, : x.size] = r.T
    return {"fjac": fjac, "ipvt": order, "qtf": q.T @ f, "cov_x": covariance}
