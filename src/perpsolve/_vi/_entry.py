"""The entry point for variational inequalities."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from .._api._driver import run
from .._api._settings import check_before_sizing
from .._api._workspace import Workspace
from .._binding._methods import ProblemClass
from .._blocks import Translation
from .._result import Result
from .._types import Blocks, Function
from ._constraints import listed, on_flat
from ._kkt import variational


def solve_vi(
    fun: Any,
    x0: Blocks,
    *,
    lower: Blocks | None = None,
    upper: Blocks | None = None,
    constraints: Any = (),
    args: Any = (),
    jac: Any = None,
    jac_sparsity: Any = None,
    method: str = "auto",
    tol: ArrayLike | None = None,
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
    """Find x in a set X with F(x)'(y - x) >= 0 for every y in X.

    It solves the KKT system, whose solutions are solutions of the inequality where X is convex.

    Parameters
    ----------
    fun, x0
        As in `solve`. The start need not satisfy the constraints.
    lower, upper : array_like, optional
        As in `solve_mcp`. F and the constraints are evaluated only within the bounds, but also
        where the other constraints do not hold.
    constraints : constraint or sequence of constraints, optional
        SciPy's ``LinearConstraint``, ``NonlinearConstraint`` and ``Bounds``; equal limits make an
        equality. A nonlinear constraint gets x in the shape of `x0`, without `args`. If it has no
        callable ``jac``, each call of F costs about 4 n calls of the constraint. A callable
        ``hess`` is used together with `jac`. With named blocks, matrices are for the flat x.
    method, tol, x_scale, max_iter, max_nfev, time_limit, callback, verbose, options, workspace
        As in `solve`.
    args, jac, jac_sparsity, domain_errors
        As in `solve`. `jac` and `jac_sparsity` describe F alone.

    Returns
    -------
    Result
        With the further field ``multipliers``, an array for each constraint, such that F plus
        each constraint's ``J.T @ multiplier`` is 0 where x is not at `lower` or `upper`: positive
        at an upper limit and negative at a lower one. The residual covers that condition,
        feasibility and complementarity.

    Examples
    --------
    >>> import perpsolve as ps
    >>> from scipy.optimize import NonlinearConstraint
    >>> disc = NonlinearConstraint(lambda x: x @ x, 0, 1)
    >>> result = ps.solve_vi(lambda x: x - [3, 4], [0, 0], constraints=disc)
    >>> result.x.round(6), result.multipliers[0].round(6)
    (array([0.6, 0.8]), array([2.]))
    """
    if isinstance(x0, dict):
        translation = Translation(locals(), paired=True)
        translation.flat["constraints"] = [on_flat(c, translation) for c in listed(constraints)]
        return translation.restore(solve_vi(**translation.flat))
    shared: tuple[Any, ...] = (method, tol, max_iter, max_nfev, time_limit, callback, verbose)
    shared += (options, domain_errors, workspace, x_scale)
    check_before_sizing(ProblemClass.VI, x0, *shared)
    problem = variational(
        fun, x0, lower, upper, constraints, args, jac, jac_sparsity, keep_class=method != "auto"
    )
    return run(problem, *shared)
