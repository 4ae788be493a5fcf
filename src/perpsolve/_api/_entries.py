"""The entry points: each checks its arguments and hands one problem to the core."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from numpy.typing import ArrayLike

from .. import _sensitivity
from .._binding._methods import ProblemClass
from .._binding._problem import (
    COMPLEMENTARITY,
    EQUATIONS,
    INEQUALITIES,
    Model,
    Problem,
    equations,
    linear,
    nonlinear,
)
from .._blocks import Translation
from .._result import Result
from .._types import Blocks, Function
from . import _driver
from ._distributed import solve_on_ranks
from ._driver import run
from ._named import solve_named
from ._settings import check_before_sizing, checked_flag, checked_settings
from ._weighted import weighted
from ._workspace import Workspace


def solve(
    fun: Any,
    x0: Blocks | None = None,
    *,
    lower: Blocks | None = None,
    upper: Blocks | None = None,
    project: Function | None = None,
    square: bool = True,
    args: Any = (),
    jac: Any = None,
    jac_sparsity: Any = None,
    method: str = "auto",
    tol: Blocks | None = None,
    x_scale: Blocks | None = None,
    max_iter: int | None = None,
    max_nfev: int | None = None,
    time_limit: float | None = None,
    callback: Function | None = None,
    verbose: bool = False,
    options: Mapping[str, Any] | None = None,
    domain_errors: Any = None,
    workspace: Workspace | None = None,
    sensitivity: bool = False,
    comm: Any = None,
) -> Result:
    """Solve the equations F(x) = 0, with x in a box or a convex set if one is given.

    Parameters
    ----------
    fun : callable
        ``fun(x, *args)`` gets x in the shape of `x0` and returns as many numbers. It may instead be
        a `scipy.LowLevelCallable`, a ctypes pointer or a Numba ``cfunc`` with the signature
        ``int f(intptr_t n, const double *x, double *f, void *data)``, which answers 0, a positive
        number outside its domain, or a negative one to stop. Or it may be a model from `read_nl`.
    x0 : array_like or dict
        The start, in any shape; it is projected onto the set. Only a model needs none. With a dict
        of named blocks, `fun` gets and returns dicts, and the result's x and fun are dicts. It
        may be complex, if there are no bounds.
    lower, upper : array_like or dict, optional
        Bounds, as numbers or arrays; None, or a missing key, is no bound. Every equation must hold
        at the solution, also where x is at a bound: see `solve_mcp` otherwise.
    project : callable, optional
        ``project(x)`` is the nearest point of a closed convex set, in place of bounds.
    square : bool, optional
        False allows more or fewer equations than unknowns. Without a solution, the result is then
        a failure whose x is the least-squares point.
    args : tuple, optional
        Further arguments of `fun` and `jac`.
    jac : callable or bool, optional
        ``jac(x, *args)`` returns the Jacobian as an array, a sparse matrix or a ``LinearOperator``.
        True means that `fun` returns the pair of F and its Jacobian. A compiled `jac` has the
        signature of a compiled `fun`, and fills the entries of `jac_sparsity` row by row, or
        without it the whole matrix.
    jac_sparsity : array_like or sparse matrix, optional
        Where the Jacobian can be nonzero. It makes differences cheap.
    method : str, optional
        The default chooses by size and structure, and falls back on other methods.
    tol : float or array_like, optional
        By default every row must hold in its own units: a relative change of about 1e-8 in x
        accounts for what is left of it, and that is within 1e-8 or as small as rounding allows.
        A number, or one for each row, is an absolute bound on the residual instead.
    x_scale : float or array_like, optional
        The size of each unknown, as in SciPy's ``least_squares``. It sets the units of steps and
        differences, and without `tol` an unknown counts as at least this large.
    max_iter, max_nfev : int, optional
        Limits on iterations and on calls of `fun`.
    time_limit : float, optional
        In seconds.
    callback : callable, optional
        ``callback(state)`` runs after each iteration, and sees ``state.x``, ``fun``, ``residual``
        and ``nit``. Raising `StopIteration` stops the solve.
    verbose : bool, optional
        Print a table of progress.
    options : dict, optional
        The method's parameters. ``{"published": True}`` runs it as its paper prints it.
    domain_errors : exception type or tuple of them, optional
        At a trial point, an `ArithmeticError`, a domain error of `math` or the range error of a
        SciPy table shortens the step. This adds types of your own, and ``()`` allows none. A solve
        that then fails raises it.
    workspace : Workspace, optional
        Keeps what this solve learns for the next.
    sensitivity : bool, optional
        Give ``result.sensitivity``, a ``LinearOperator``: the derivative of the flattened x by the
        flattened ``args[0]``. It is None after a failure.
    comm : mpi4py.MPI.Intracomm, optional
        Solve one problem on all ranks of this communicator, each of which must make the call.
        `x0`, the bounds, F and the result's x are then this rank's slice, and `fun` exchanges
        what it needs with other ranks. Only methods that form no matrix can be used.

    Returns
    -------
    Result
        A failure is returned, with the best point and advice; only misuse raises.

    Examples
    --------
    >>> import perpsolve as ps
    >>> result = ps.solve(lambda x: x**2 - [4, 9], [1, 1], lower=0)
    >>> result.success, result.x.round(6)
    (True, array([2., 3.]))
    """
    if comm is not None:
        return solve_on_ranks(EQUATIONS, comm, locals())
    if isinstance(fun, Model):
        return _solve_model(**locals())
    if isinstance(x0, dict) or (square is not True and Translation.is_needed(x0)):
        return solve_named(solve, locals(), False, square)
    if square is not True and not checked_flag(square, "square"):
        shared: tuple[Any, ...] = (method, tol, max_iter, max_nfev, time_limit, callback, verbose)
        check_before_sizing(None, x0, *shared, options, domain_errors, workspace, x_scale)
    try:  # which costs a real x0 nothing
        problem = equations(fun, x0, lower, upper, project, args, jac, jac_sparsity, square)
    except TypeError:
        if not Translation.is_needed(x0):
            raise
        problem = None
    if problem is None:
        return solve_named(solve, {k: v for k, v in locals().items() if k != "problem"}, False)
    solver = run if sensitivity is False else _runner(sensitivity)
    return solver(
        problem, method, tol, max_iter, max_nfev, time_limit, callback, verbose, options,
        domain_errors, workspace, x_scale,
    )  # fmt: skip


def solve_ncp(
    fun: Any,
    x0: Blocks,
    *,
    args: Any = (),
    jac: Any = None,
    jac_sparsity: Any = None,
    method: str = "auto",
    tol: Blocks | None = None,
    x_scale: Blocks | None = None,
    max_iter: int | None = None,
    max_nfev: int | None = None,
    time_limit: float | None = None,
    callback: Function | None = None,
    verbose: bool = False,
    options: Mapping[str, Any] | None = None,
    domain_errors: Any = None,
    workspace: Workspace | None = None,
    sensitivity: bool = False,
    comm: Any = None,
) -> Result:
    """Solve the nonlinear complementarity problem x >= 0, F(x) >= 0, x F(x) = 0.

    Parameters
    ----------
    fun, x0
        As in `solve`.
    method, tol, x_scale, max_iter, max_nfev, time_limit, callback, verbose, options, workspace
        As in `solve`.
    args, jac, jac_sparsity, domain_errors, sensitivity, comm
        As in `solve`.

    Returns
    -------
    Result
        Its residual is the largest ``abs(min(x, F))``.

    Examples
    --------
    >>> import perpsolve as ps
    >>> ps.solve_ncp(lambda x: x**3 + [-8, 1], [1, 1]).x.round(6)
    array([2., 0.])
    """
    if comm is not None:
        return solve_on_ranks(COMPLEMENTARITY, comm, {**locals(), "lower": 0.0, "upper": None})
    if isinstance(x0, dict):
        return solve_named(solve_ncp, locals(), True)
    problem = nonlinear(COMPLEMENTARITY, fun, x0, 0.0, None, args, jac, jac_sparsity)
    solver = run if sensitivity is False else _runner(sensitivity)
    return solver(
        problem, method, tol, max_iter, max_nfev, time_limit, callback, verbose, options,
        domain_errors, workspace, x_scale,
    )  # fmt: skip


def solve_mcp(
    fun: Any,
    x0: Blocks | None = None,
    *,
    lower: Blocks | None = None,
    upper: Blocks | None = None,
    args: Any = (),
    jac: Any = None,
    jac_sparsity: Any = None,
    method: str = "auto",
    tol: Blocks | None = None,
    x_scale: Blocks | None = None,
    max_iter: int | None = None,
    max_nfev: int | None = None,
    time_limit: float | None = None,
    callback: Function | None = None,
    verbose: bool = False,
    options: Mapping[str, Any] | None = None,
    domain_errors: Any = None,
    workspace: Workspace | None = None,
    sensitivity: bool = False,
    comm: Any = None,
) -> Result:
    """Solve the mixed complementarity problem lower <= x <= upper, complementary to F(x).

    In each component F is 0 between the bounds, at least 0 at the lower bound, and at most 0 at
    the upper one.

    Parameters
    ----------
    fun, x0
        As in `solve`. With named blocks, each key that `fun` returns names the paired unknowns.
    lower, upper : array_like or dict, optional
        Numbers or arrays; None is no bound. Equal bounds fix a variable and drop its condition.
    method, tol, x_scale, max_iter, max_nfev, time_limit, callback, verbose, options, workspace
        As in `solve`.
    args, jac, jac_sparsity, domain_errors, sensitivity, comm
        As in `solve`.

    Returns
    -------
    Result
        Its residual is the largest ``abs(clip(F, x - upper, x - lower))``.

    Examples
    --------
    >>> import perpsolve as ps
    >>> ps.solve_mcp(lambda x: x - [-1, 0.5, 3], [0, 0, 0], lower=0, upper=1).x.round(6)
    array([0. , 0.5, 1. ])
    """
    if comm is not None:
        return solve_on_ranks(COMPLEMENTARITY, comm, locals())
    if isinstance(fun, Model):
        return _solve_model(**locals())
    if isinstance(x0, dict):
        return solve_named(solve_mcp, locals(), True)
    problem = nonlinear(COMPLEMENTARITY, fun, x0, lower, upper, args, jac, jac_sparsity)
    solver = run if sensitivity is False else _runner(sensitivity)
    return solver(
        problem, method, tol, max_iter, max_nfev, time_limit, callback, verbose, options,
        domain_errors, workspace, x_scale,
    )  # fmt: skip


def solve_lcp(
    M: Any,
    q: ArrayLike,
    *,
    lower: ArrayLike | None = 0,
    upper: ArrayLike | None = math.inf,
    x0: ArrayLike | None = None,
    method: str = "auto",
    tol: ArrayLike | None = None,
    x_scale: ArrayLike | None = None,
    max_iter: int | None = None,
    max_nfev: int | None = None,
    time_limit: float | None = None,
    callback: Function | None = None,
    verbose: bool = False,
    options: Mapping[str, Any] | None = None,
    workspace: Workspace | None = None,
    sensitivity: bool = False,
) -> Result:
    """Solve the linear complementarity problem lower <= x <= upper, complementary to M x + q.

    Parameters
    ----------
    M : array_like, sparse matrix or LinearOperator
        Square.
    q : array_like
    lower, upper : array_like, optional
        As in `solve_mcp`, but the default is x >= 0.
    x0 : array_like, optional
        A start, such as the solution of a similar problem. The default is 0.
    method, tol, x_scale, max_iter, max_nfev, time_limit, callback, verbose, options, workspace
        As in `solve`.
    sensitivity : bool, optional
        As in `solve`, but the derivative is by `q`.

    Returns
    -------
    Result
        The status `INFEASIBLE` rests on a checked proof that there is no solution.

    Examples
    --------
    >>> import perpsolve as ps
    >>> ps.solve_lcp([[2, 1], [1, 2]], [-4, 1]).x.round(6)
    array([2., 0.])
    """
    problem = linear(M, q, lower, upper, x0)
    solver = run if sensitivity is False else _runner(sensitivity)
    return solver(
        problem, method, tol, max_iter, max_nfev, time_limit, callback, verbose, options,
        None, workspace, x_scale,
    )  # fmt: skip


def solve_wlcp(
    P: Any,
    Q: Any,
    R: Any,
    d: ArrayLike,
    w: ArrayLike,
    *,
    x0: Any = None,
    method: str = "auto",
    tol: ArrayLike | None = None,
    x_scale: ArrayLike | None = None,
    max_iter: int | None = None,
    max_nfev: int | None = None,
    time_limit: float | None = None,
    callback: Function | None = None,
    verbose: bool = False,
    options: Mapping[str, Any] | None = None,
    workspace: Workspace | None = None,
) -> Result:
    """Solve the weighted LCP x, s >= 0, P x + Q s + R y = d, x s = w (Potra 2012).

    Parameters
    ----------
    P, Q : array_like or sparse matrix, shape (n + m, n)
    R : array_like or sparse matrix, shape (n + m, m)
        None where there is no y.
    d : array_like, shape (n + m,)
    w : array_like, shape (n,)
        The weights, at least 0.
    x0 : array_like or tuple, optional
        A start for x, or for (x, s, y). The default is x = s = 1 and y = 0.
    method, tol, x_scale, max_iter, max_nfev, time_limit, callback, verbose, options, workspace
        As in `solve`.

    Returns
    -------
    Result
        With the further fields ``s`` and ``y``. ``fun`` is P x + Q s + R y - d followed by x s - w.

    Examples
    --------
    >>> import perpsolve as ps
    >>> result = ps.solve_wlcp([[1]], [[-1]], None, [3], [4])
    >>> result.x.round(6), result.s.round(6)
    (array([4.]), array([1.]))
    """
    problem = weighted(P, Q, R, d, w, x0)
    return run(
        problem, method, tol, max_iter, max_nfev, time_limit, callback, verbose, options,
        None, workspace, x_scale,
    )  # fmt: skip


def solve_inequalities(
    fun: Any,
    x0: Blocks,
    *,
    args: Any = (),
    jac: Any = None,
    jac_sparsity: Any = None,
    method: str = "auto",
    tol: Blocks | None = None,
    x_scale: Blocks | None = None,
    max_iter: int | None = None,
    max_nfev: int | None = None,
    time_limit: float | None = None,
    callback: Function | None = None,
    verbose: bool = False,
    options: Mapping[str, Any] | None = None,
    domain_errors: Any = None,
    workspace: Workspace | None = None,
) -> Result:
    """Find x with F(x) <= 0, for any number of inequalities.

    Parameters
    ----------
    fun, x0
        As in `solve`. A compiled `fun` fills as many values as `jac_sparsity` has rows, or
        without it as many as there are unknowns.
    method, tol, x_scale, max_iter, max_nfev, time_limit, callback, verbose, options, workspace
        As in `solve`.
    args, jac, jac_sparsity, domain_errors
        As in `solve`.

    Returns
    -------
    Result
        Its residual is the largest ``max(F, 0)``.

    Examples
    --------
    >>> import perpsolve as ps
    >>> ps.solve_inequalities(lambda x: [x @ x - 1, 0.5 - x[0], 0.5 - x[1]], [3, -2]).success
    True
    """
    if isinstance(x0, dict):
        return solve_named(solve_inequalities, locals(), False, False)
    shared: tuple[Any, ...] = (method, tol, max_iter, max_nfev, time_limit, callback, verbose)
    shared += (options, domain_errors, workspace, x_scale)
    settings = check_before_sizing(ProblemClass.INEQUALITIES, x0, *shared)
    problem = nonlinear(INEQUALITIES, fun, x0, None, None, args, jac, jac_sparsity)
    return _driver.solve(problem, settings, examined=True)


def _runner(sensitivity: Any) -> Callable[..., Result]:
    return _run_with_sensitivity if checked_flag(sensitivity, "sensitivity") else run


def _run_with_sensitivity(problem: Problem, *keywords: Any) -> Result:
    _sensitivity.prepare(problem)
    settings = checked_settings(problem.x0.size, *keywords)
    problem.domain_errors = settings.domain_errors
    limits = _sensitivity.Limits(settings.max_nfev, settings.time_limit)
    x_scale = None if settings.x_scale is None else settings.scale_for(problem)
    result = _driver.solve(problem, settings, examined=True)
    return _sensitivity.attach(problem, result, limits, x_scale)


def _solve_model(
    fun: Model,
    args: Any,
    jac: Any,
    jac_sparsity: Any,
    project: Any = None,
    square: bool = True,
    sensitivity: bool = False,
    comm: None = None,
    **keywords: Any,
) -> Result:
    if any(given is not None for given in (jac, jac_sparsity, project)) or len(args):
        raise TypeError("a model takes no args, jac, jac_sparsity or project")
    if sensitivity:
        raise TypeError("a model has no args, so there is nothing for sensitivity to be by")
    return fun._solve(**keywords)
