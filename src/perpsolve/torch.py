"""The solvers as differentiable PyTorch functions.

Derivatives up to the third are those of the exact solution, by the implicit function theorem, and
NaN where the solve has failed. A higher one raises.
"""

import math
from functools import partial
from typing import Any

try:
    import torch
except ModuleNotFoundError as error:
    message = "perpsolve.torch needs PyTorch: pip install torch"
    raise ModuleNotFoundError(message, name="torch") from error

from ._layers import _arguments, _torch_implicit
from ._layers._arguments import LayerResult
from ._layers._problems import assembled, state
from ._layers._torch_models import LinearModel, NonlinearModel, as_array, as_tensor, parts_of
from ._layers._torch_tracing import uncompiled
from ._layers._trees import Library, solve_tree
from ._types import Function

__all__ = ["LayerResult", "solve", "solve_lcp", "solve_mcp", "solve_ncp"]


def solve(
    fun: Function,
    x0: Any,
    *,
    lower: Any = None,
    upper: Any = None,
    project: Function | None = None,
    args: Any = (),
    jac: Any = None,
    jac_sparsity: Any = None,
    **keywords: Any,
) -> LayerResult:
    """Solve F(x) = 0, differentiably in `args` and in whatever else `fun` reads.

    Parameters
    ----------
    fun : callable
        ``fun(x, *args)`` takes and returns tensors. It may be a module, or use one.
    x0 : tensor, array_like or dict
        The start, in any shape. It sets the device, and the precision unless `fun` returns a
        higher one. With a dict, `fun` gets and returns dicts, and bounds are numbers or dicts.
    lower, upper, project : optional
        As in `perpsolve.solve`. They choose among the solutions and do not move them, so their
        derivative is 0.
    args : tuple, optional
        Tensors, containers of them, or any other objects.
    jac : callable or bool, optional
        In place of automatic differentiation; it returns a dense or a sparse tensor.
    jac_sparsity : array_like, tensor or SciPy sparse matrix, optional
        Where the Jacobian can be nonzero. It is then computed and factored as a sparse matrix.
    **keywords
        `method`, `tol` and the other keywords of `perpsolve.solve`.

    Returns
    -------
    LayerResult
        With ``x``, ``success``, ``residual`` and ``status``.

    Examples
    --------
    >>> import torch
    >>> import perpsolve.torch as pst
    >>> p = torch.tensor(4.0, requires_grad=True)
    >>> pst.solve(lambda x: x**2 - p, 1.0).x.backward()
    >>> p.grad
    tensor(0.2500)
    """
    functions = _arguments.user_functions(fun, jac, project)
    return _solve_nonlinear(False, functions, x0, lower, upper, args, jac_sparsity, keywords)


def solve_mcp(
    fun: Function,
    x0: Any,
    *,
    lower: Any = None,
    upper: Any = None,
    args: Any = (),
    jac: Any = None,
    jac_sparsity: Any = None,
    **keywords: Any,
) -> LayerResult:
    """Solve lower <= x <= upper, complementary to F(x), differentiably in the bounds too.

    The parameters and the result are those of `solve`, without `project`.
    """
    functions = _arguments.user_functions(fun, jac, None)
    return _solve_nonlinear(True, functions, x0, lower, upper, args, jac_sparsity, keywords)


def solve_ncp(fun: Function, x0: Any, **keywords: Any) -> LayerResult:
    """Solve x >= 0, F(x) >= 0, x F(x) = 0, differentiably.

    The parameters and the result are those of `solve_mcp`, without the bounds.
    """
    return solve_mcp(fun, x0, lower=0, upper=None, **keywords)


def solve_lcp(
    M: Any, q: Any, *, lower: Any = 0, upper: Any = math.inf, x0: Any = None, **keywords: Any
) -> LayerResult:
    """Solve lower <= x <= upper, complementary to M x + q, differentiably in M, q and the bounds.

    Parameters
    ----------
    M : matrix
        A dense or sparse tensor, or a constant array or SciPy sparse matrix.
    q, lower, upper, x0
        As in `perpsolve.solve_lcp`.
    **keywords
        `method`, `tol` and the other keywords of `perpsolve.solve_lcp`.

    Returns
    -------
    LayerResult
        With ``x``, ``success``, ``residual`` and ``status``.
    """
    return _solve_linear(M, q, lower, upper, x0, keywords)


@uncompiled
def _solve_linear(
    M: Any, q: Any, lower: Any, upper: Any, x0: Any, keywords: dict[str, Any]
) -> LayerResult:
    _arguments.check_keywords(keywords)
    q = _floating(q, "q", [M, lower, upper, x0])
    values, *places = parts_of(M, q.numel(), "M", q)
    dtype = torch.promote_types(q.dtype, values.dtype)
    _arguments.check_dtype(dtype, "M")
    x0 = q.new_zeros(q.shape or 1) if x0 is None else _floating(x0, "x0", [q])
    _arguments.check_size(x0.numel(), q.numel(), "x0")
    model = LinearModel([q.reshape(-1).to(dtype), values.to(dtype), *places])
    return _run(model, x0.to(dtype), lower, upper, keywords)


@uncompiled
def _solve_nonlinear(
    complementary: bool,
    functions: dict[str, Function],
    x0: Any,
    lower: Any,
    upper: Any,
    args: Any,
    sparsity: Any,
    keywords: dict[str, Any],
) -> LayerResult:
    _arguments.check_keywords(keywords)
    args = _arguments.as_tuple(args)
    if isinstance(x0, dict):
        array = partial(_floating, others=[*x0.values(), *args])
        library = Library(lambda tree: tree, _rebuild, array, torch.broadcast_to, torch.cat)
        flat = partial(_solve_nonlinear, complementary, args=args, sparsity=sparsity)
        return solve_tree(library, flat, functions, x0, lower, upper, keywords)
    x0 = _floating(x0, "x0", [*args, lower, upper])
    model = NonlinearModel(functions, x0, args)
    with torch.no_grad():
        start = torch.clamp(x0.reshape(-1), *_bounds(lower, upper, x0))
        if "project" in functions:
            start = model.call("project", model.operands, start)
        returned = model.call("fun", model.operands, start).dtype
    model.dtype = torch.promote_types(x0.dtype, returned)
    if torch.is_tensor(sparsity):
        values, *places = map(as_array, parts_of(sparsity, x0.numel(), "jac_sparsity", x0))
        sparsity = assembled([values, *places], x0.numel())
    model.statement = state(
        complementary, tuple(x0.shape), torch.finfo(returned).eps, True, sparsity
    )
    return _run(model, x0.to(model.dtype), lower, upper, keywords)


def _rebuild(x0: dict[Any, Any], blocks: list[Any]) -> dict[Any, Any]:
    return dict(zip(x0, blocks, strict=True))


def _run(model: Any, x0: Any, lower: Any, upper: Any, keywords: dict[str, Any]) -> LayerResult:
    result = _torch_implicit.solve(model, x0.reshape(-1), *_bounds(lower, upper, x0), keywords)
    return result._replace(x=result.x.reshape(x0.shape))


def _floating(value: Any, name: str, others: list[Any]) -> Any:
    """What is no floating tensor yet follows the first of the others that is one."""
    like = next((t for t in others if torch.is_tensor(t) and t.is_floating_point()), None)
    tensor = as_tensor(value, like)
    if not (tensor.is_floating_point() or tensor.is_complex()):
        tensor = tensor.to(torch.get_default_dtype() if like is None else like.dtype)
    _arguments.check_dtype(tensor.dtype, name)
    return tensor


def _bounds(lower: Any, upper: Any, x0: Any) -> tuple[Any, Any]:
    def flat(bound: Any, absent: float, name: str) -> Any:
        tensor = _floating(_arguments.without_none(bound, absent), name, [x0]).to(x0)
        shape = _arguments.bound_shape(tuple(tensor.shape), tuple(x0.shape), name)
        return tensor.expand(shape).reshape(-1)

    return flat(lower, -math.inf, "lower"), flat(upper, math.inf, "upper")
