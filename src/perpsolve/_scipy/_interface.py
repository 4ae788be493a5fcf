"""The two public functions."""

import math
import warnings
from collections.abc import Callable, Sequence
from typing import Any

from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from ._driver import Run
from ._request import MINPACK, USUAL, XTOL, Request, translate
from ._result import Deferring, summarise, summarise_opening
from ._system import System
from ._usual import Opening, open_usually

# Up to this size fsolve's infodict is filled at once, as SciPy's is; the cost grows as n cubed.
LARGEST_EAGER_FACTORS = 100


def root(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    method: str = "hybr",
    jac: Callable[..., Any] | bool | None = None,
    tol: float | None = None,
    callback: Callable[[Any, Any], Any] | None = None,
    options: dict[str, Any] | None = None,
    *,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
) -> OptimizeResult:
    """Find a root of a vector function, with the interface of `scipy.optimize.root`.

    Unlike SciPy's, it reports success only where the residual is small, or for "lm" with more
    equations than unknowns at their least-squares point. The manual's "Coming from SciPy" lists
    every difference.

    Parameters
    ----------
    fun : callable
        ``fun(x, *args)`` returns as many values as there are unknowns, real or complex.
    x0 : array_like
        The start.
    args : tuple or object, optional
        Further arguments of `fun` and `jac`. Anything but a tuple is one argument.
    method : str, optional
        Any of SciPy's names. The nearest method of perpsolve runs first, and others if it fails.
    jac : callable or bool, optional
        ``jac(x, *args)``, dense or sparse; or True if `fun` returns the Jacobian too. Used by
        "hybr" and "lm".
    tol : float, optional
        The method's ``xtol``; for "df-sane", its ``ftol``.
    callback : callable, optional
        ``callback(x, f)``, called after each iteration. Raising `StopIteration` ends the solve.
    options : dict, optional
        SciPy's options for `method`.
    lower, upper : array_like, optional
        Bounds on x. `fun` is never called outside them.

    Returns
    -------
    OptimizeResult
        SciPy's fields and status codes, and also ``residual``, the maximum norm of ``fun``,
        ``history`` and ``unresolved``.

    See Also
    --------
    solve : The native interface, for more kinds of problem.

    Examples
    --------
    >>> import perpsolve as ps
    >>> result = ps.root(lambda x: x**2 - 2, [0.5], upper=0)
    >>> result.success, result.x.round(6)
    (True, array([-1.414214]))
    """
    usual = method == "hybr" and tol is None and not options
    request = USUAL if usual else translate(method, tol, options or {})
    if not callable(jac):
        jac = True if jac else None
    if jac is not None and request.method not in MINPACK:
        message = f"Method {method} does not use the jacobian (jac)."
        warnings.warn(message, RuntimeWarning, stacklevel=2)
        fun, jac = _values_only(fun) if jac is True else fun, None
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be callable, not {callback!r}")
    plain = usual and jac is None and callback is None and lower is None and upper is None
    opening = open_usually(fun, x0, args) if plain else None
    if opening and opening.result and opening.result["success"]:
        return summarise_opening(fun, args, opening.result, opening.extras)
    return summarise(_finish(fun, x0, args, jac, (lower, upper), request, callback, opening))


def _finish(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: Any,
    jac: Any,
    bounds: tuple[Any, Any],
    request: Request,
    callback: Any,
    opening: Opening | None,
) -> Run:
    known = opening.result["fun"] if opening and opening.result else None
    run = Run(System(fun, x0, args, jac, bounds, request, known), request, callback)
    run.solve(opening)
    return run


def _values_only(fun: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *arguments: fun(*arguments)[0]


def fsolve(
    func: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    fprime: Callable[..., Any] | None = None,
    full_output: bool | int = 0,
    col_deriv: bool | int = 0,
    xtol: float = XTOL,
    maxfev: int = 0,
    band: Sequence[int] | None = None,
    epsfcn: float | None = None,
    factor: float = 100,
    diag: ArrayLike | None = None,
    *,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
) -> Any:
    """Find a root of a vector function, with the interface of `scipy.optimize.fsolve`.

    Unlike SciPy's, it reports success only where the residual is small. The manual's "Coming from
    SciPy" lists every difference.

    Parameters
    ----------
    func : callable
        ``func(x, *args)`` returns as many values as there are unknowns. x is flat.
    x0 : array_like
        The start.
    args : tuple or object, optional
        Further arguments of `func` and `fprime`. Anything but a tuple is one argument.
    fprime : callable, optional
        ``fprime(x, *args)`` returns the Jacobian, dense or sparse.
    full_output : bool, optional
        Whether to return more than x. If not, a failure warns with `RuntimeWarning`.
    col_deriv : bool, optional
        Whether `fprime` returns the transpose.
    xtol : float, optional
        The relative accuracy wanted in x.
    maxfev : int, optional
        The most calls of `func`; 0 leaves the limit to the methods.
    band : (int, int), optional
        The numbers of diagonals of the Jacobian below and above the main one.
    epsfcn : float, optional
        The relative error in `func`, whose square root is the step of finite differences.
    factor, diag : optional
        No effect.
    lower, upper : array_like, optional
        Bounds on x. `func` is never called outside them.

    Returns
    -------
    x : ndarray
        The root, or else the best point found.
    infodict : dict
        With `full_output`: ``nfev``, ``fvec``, ``fjac``, ``r``, ``qtf`` and, with `fprime`,
        ``njev``.
    ier : int
        With `full_output`: 1 for a root, 2 if `maxfev` was reached and 5 for no progress.
    mesg : str
        With `full_output`: the cause of a failure.

    Examples
    --------
    >>> import perpsolve as ps
    >>> ps.fsolve(lambda x, c: x**3 + x - c, 1e5, args=5).round(6)
    array([1.51598])
    """
    options = {"col_deriv": col_deriv, "xtol": xtol, "maxfev": maxfev, "band": band, "eps": epsfcn}
    usual = xtol is XTOL and band is None and epsfcn is None and not (col_deriv or maxfev)
    request = USUAL if usual else translate("hybr", None, options)
    if fprime is not None and not callable(fprime):
        raise TypeError(f"fprime must be callable, not {fprime!r}")
    plain = usual and fprime is None and lower is None and upper is None
    opening = open_usually(func, x0, args) if plain else None
    if opening and opening.result and opening.result["success"] and not full_output:
        return opening.result["x"]
    run = _finish(func, x0, args, fprime, (lower, upper), request, None, opening)
    system = run.system
    if not full_output and run.solved:
        return system.native(run.best["x"])
    result = summarise(run)
    if not full_output:
        warnings.warn(result.message, RuntimeWarning, stacklevel=2)
        return result.x

    def factors() -> dict[str, Any]:
        return {key: result[key] for key in ("fjac", "r", "qtf")}

    info = Deferring()
    n = system.x0.size
    if n <= LARGEST_EAGER_FACTORS and run.spent.nfev + n < (request.max_nfev or math.inf):
        info.update(factors())
    else:
        info.defer(("fjac", "r", "qtf"), factors)
    info.update(nfev=run.spent.nfev, fvec=result.fun)
    if fprime is not None:
        info["njev"] = run.spent.njev
    return result.x, info, result.status, result.message
