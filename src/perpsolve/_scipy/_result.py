"""The outcome of a run, in SciPy's fields and codes."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from scipy import linalg, sparse

from .._api._messages import Remark, caution
from .._result import Result
from .._types import Array
from ._driver import Run
from ._request import MINPACK, USUAL, maximum_norm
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
    """SciPy's result of `root`, with `residual`, `history` and `unresolved` added."""


def summarise(run: Run) -> RootResult:
    system, method, best = run.system, run.request.method, run.best
    x, f = best["x"], best["fun"]
    solved, limit, stalled = STATUS_CODES.get(method, OTHER_STATUS_CODES)
    result = RootResult(
        x=system.native(x.copy()).reshape(system.shape),
        fun=system.native(f.copy()),
        residual=maximum_norm(system.native(f)) if system.is_complex else best["residual"],
        success=run.solved,
        status=solved if run.solved else limit if run.spent.reached() else stalled,
        message=_explain_success(run.remarks) if run.solved else _explain_failure(run),
        method=method,
        nit=run.spent.nit,
        nfev=run.spent.nfev,
        history=_history(run.spent.history),
        unresolved=np.unique(best["unresolved"] // 2) if system.is_complex else best["unresolved"],
    )
    if method in MINPACK:
        if system.jac:
            result["njev"] = run.spent.njev
        result.defer(FACTOR_FIELDS[method], lambda: _factors(run, x, f))
    return result


def summarise_opening(
    fun: Callable[..., Any], args: Any, solved: Result, extras: dict[str, Any]
) -> RootResult:
    x, f = solved["x"], solved["fun"]
    result = RootResult(
        x=x.copy(),
        fun=f.copy(),
        residual=solved["residual"],
        success=True,
        status=1,
        message=_explain_success(extras["remarks"]),
        method="hybr",
        nit=solved["nit"],
        nfev=solved["nfev"],
        history=_history(solved["history"]),
        unresolved=solved["unresolved"],
    )

    def factors() -> dict[str, Any]:
        return _factors(Run(System(fun, x, args, None, (None, None), USUAL, f), USUAL, None), x, f)

    result.defer(FACTOR_FIELDS["hybr"], factors)
    return result


def _history(rows: Any) -> Any:
    """The first and the last of the core's four fields."""
    return np.frombuffer(np.frombuffer(rows).reshape(-1, 4)[:, ::3].copy(), HISTORY)


@cache
def _explain_success(remarks: int) -> str:
    if remarks & Remark.LEAST_SQUARES_FIT:
        return "x minimises the sum of squares, but is not a root."
    return "The solution converged." + caution(remarks)


def _explain_failure(run: Run) -> str:
    f = run.system.native(run.best["fun"])
    worst = int(np.argmax(abs(f)))
    where = f"The largest residual is F[{worst}] = {f[worst]:.3g}."
    if not np.isfinite(f).all():
        return f"F[{worst}] is {f[worst]} at the start. Start inside the function's domain."
    if run.stopped:
        return f"The callback raised StopIteration. {where}"
    if run.out_of_evaluations:
        return f"The number of calls to function has reached maxfev = {run.spent.nfev}. {where}"
    if run.spent.reached():
        return f"The maximum number of iterations allowed has been reached. {where}"
    if run.remarks & Remark.AT_JUMP:
        advice = "At x, F changes sign across a jump, where it has no root."
    else:
        advice = "There may be no root nearby: try another start, or bounds."
    return f"The iteration is not making good progress. {where} {advice}"


def _factors(run: Run, x: Array, f: Array) -> dict[str, Any]:
    """Return the QR factors of the Jacobian at x, laid out as SciPy returns MINPACK's."""
    system, method = run.system, run.request.method
    if system.jac:
        matrix = system.jacobian(x.copy())
        run.spent.spend(njev=1)
    else:
        matrix, calls = system.differences(x, f)
        run.spent.spend(nfev=calls)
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
