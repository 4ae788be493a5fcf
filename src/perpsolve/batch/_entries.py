"""The entry points for batches."""

import math
from collections.abc import Mapping
from concurrent.futures import Executor
from typing import Any

from numpy.typing import ArrayLike

from .._api._settings import KEYWORDS
from .._binding._problem import COMPLEMENTARITY, EQUATIONS
from .._result import Result
from ._job import linear_job, nonlinear_job
from ._rows import stacked_args
from ._schedule import run

_SHARED = ("jac", "jac_sparsity", *KEYWORDS)


def _shared(arguments: dict[str, Any]) -> dict[str, Any]:
    return {name: arguments[name] for name in _SHARED if name in arguments}


def solve(
    fun: Any,
    x0: ArrayLike,
    *,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    args: Any = (),
    jac: Any = None,
    jac_sparsity: Any = None,
    method: str = "auto",
    tol: ArrayLike | None = None,
    x_scale: ArrayLike | None = None,
    max_iter: int | None = None,
    max_nfev: int | None = None,
    time_limit: float | None = None,
    options: Mapping[str, Any] | None = None,
    domain_errors: Any = None,
    vectorized: bool = False,
    workers: int | Executor | None = None,
    chunk_size: int | None = None,
    progress: bool = False,
) -> Result:
    """Solve F(x) = 0 for each start along the leading axis of `x0`.

    Parameters
    ----------
    fun : callable
        The function of one problem, as in `perpsolve.solve`.
    x0 : array_like, shape (problems, ...)
        A start for each problem.
    lower, upper : array_like, optional
        They broadcast to the shape of `x0`, so they may be shared or differ between problems.
    args : tuple, optional
        An array, list or tuple in it has an entry for each problem; anything else is shared. A
        compiled `fun` takes one array, and gets a pointer to its problem's row, as doubles, in
        ``data``.
    jac, jac_sparsity, method, tol, x_scale, max_iter, max_nfev, time_limit, options, domain_errors
        As in `perpsolve.solve`. The limits hold for each problem, and a `tol` for each row and
        `x_scale` are shared by all.
    vectorized : bool, optional
        True means that ``fun(X, *args)`` takes a row of X for each of any number of problems, with
        the matching rows of `args`, and returns as many rows; and `jac` as many matrices. One call
        then serves all unfinished problems of a chunk, which is many times faster.
    workers : int or concurrent.futures.Executor, optional
        A number of threads (-1 for one on each core), or an executor such as a process pool or
        Dask's ``client.get_executor()``. The default is every core for LCPs and compiled functions,
        which run without the GIL, and the calling thread for Python functions.
    chunk_size : int, optional
        How many problems a worker takes at a time.
    progress : bool, optional
        Show a bar on standard error.

    Returns
    -------
    Result
        Each field has an entry for each problem; there is no ``history``. A problem whose function
        raises has the status `STOPPED`, and ``errors`` maps its index to the exception. Only if
        every problem raises is the first exception raised.

    Examples
    --------
    >>> import numpy as np
    >>> import perpsolve as ps
    >>> squares = np.array([4.0, 9.0, 16.0])
    >>> result = ps.batch.solve(lambda x, c: x**2 - c, np.ones(3), lower=0, args=(squares,))
    >>> result.x.round(6), result.success
    (array([2., 3., 4.]), array([ True,  True,  True]))
    >>> ps.batch.solve(lambda x, c: x**2 - c, [1, 1, 1], args=squares, vectorized=True).x.round(6)
    array([2., 3., 4.])
    """
    args = stacked_args(fun, jac, args) if vectorized else args
    job = nonlinear_job(EQUATIONS, fun, x0, lower, upper, args, _shared(locals()))
    return run(job, workers, chunk_size, progress, vectorized)


def solve_mcp(
    fun: Any,
    x0: ArrayLike,
    *,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    args: Any = (),
    jac: Any = None,
    jac_sparsity: Any = None,
    method: str = "auto",
    tol: ArrayLike | None = None,
    x_scale: ArrayLike | None = None,
    max_iter: int | None = None,
    max_nfev: int | None = None,
    time_limit: float | None = None,
    options: Mapping[str, Any] | None = None,
    domain_errors: Any = None,
    vectorized: bool = False,
    workers: int | Executor | None = None,
    chunk_size: int | None = None,
    progress: bool = False,
) -> Result:
    """Solve a mixed complementarity problem for each start along the leading axis of `x0`.

    The problem is that of `perpsolve.solve_mcp`; the arguments and the result are those of
    `perpsolve.batch.solve`.

    Examples
    --------
    >>> import perpsolve as ps
    >>> ps.batch.solve_mcp(lambda x, c: x - c, [0, 0], lower=0, args=([-1, 2],)).x.round(6)
    array([0., 2.])
    """
    args = stacked_args(fun, jac, args) if vectorized else args
    job = nonlinear_job(COMPLEMENTARITY, fun, x0, lower, upper, args, _shared(locals()))
    return run(job, workers, chunk_size, progress, vectorized)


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
    options: Mapping[str, Any] | None = None,
    workers: int | Executor | None = None,
    chunk_size: int | None = None,
    progress: bool = False,
) -> Result:
    """Solve a stack of linear complementarity problems.

    Parameters
    ----------
    M : array_like, shape (problems, n, n)
        Or a list of sparse matrices, or one matrix of any kind that all share.
    q : array_like, shape (problems, n)
        Or shape (n,), shared.
    lower, upper, x0 : array_like, optional
        They broadcast to shape (problems, n).
    method, tol, x_scale, max_iter, max_nfev, time_limit, options, workers, chunk_size, progress
        As in `perpsolve.batch.solve`, and so is the result.

    Examples
    --------
    >>> import perpsolve as ps
    >>> ps.batch.solve_lcp([[2, 1], [1, 2]], [[-4, 1], [-3, -3]]).x.round(6)
    array([[2., 0.],
           [1., 1.]])
    """
    job = linear_job(M, q, lower, upper, x0, _shared(locals()))
    return run(job, workers, chunk_size, progress)
