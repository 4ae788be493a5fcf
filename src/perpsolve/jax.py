"""The solvers as differentiable JAX functions.

They work under `jit`, `vmap`, `grad` and `jvp`, to any order. Derivatives are those of the exact
solution, by the implicit function theorem, and NaN where the solve has failed.
"""

import math
import threading
from functools import partial
from typing import Any

import numpy as np

try:
    import jax
    import jax.numpy as jnp
except ModuleNotFoundError as error:
    raise ModuleNotFoundError("perpsolve.jax needs JAX: pip install jax", name="jax") from error

from ._layers import _arguments
from ._layers._arguments import LayerResult
from ._layers._jax_host import varying_like, with_automatic_axes
from ._layers._jax_implicit import Host, Layer
from ._layers._jax_models import LinearModel, NonlinearModel, parts_of, trace
from ._layers._problems import state
from ._layers._trees import Library, solve_tree
from ._types import Function

__all__ = ["LayerResult", "solve", "solve_lcp", "solve_mcp", "solve_ncp"]

_MOST_LAYERS = 16  # kept compiled, so that a loop outside `jit` does not compile at every turn
_layers: dict[Any, tuple[Any, Layer]] = {}
_layers_lock = threading.Lock()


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
        ``fun(x, *args)``, which must work under `jit`, `jvp` and `grad`.
    x0 : array_like or pytree
        The start, in any shape. It sets the precision, unless `fun` returns a higher one. With a
        pytree, `fun` gets and returns such a tree, and bounds are numbers or trees.
    lower, upper, project : optional
        As in `perpsolve.solve`. They choose among the solutions and do not move them, so their
        derivative is 0.
    args : tuple, optional
        Arrays, pytrees or any other objects.
    jac : callable or bool, optional
        In place of automatic differentiation; it returns an array, a ``BCOO`` or a ``BCSR``.
    jac_sparsity : array_like or SciPy sparse matrix, optional
        Where the Jacobian can be nonzero. It is then computed and factored as a sparse matrix.
    **keywords
        `method`, `tol` and the other keywords of `perpsolve.solve`. They cannot be traced.

    Returns
    -------
    LayerResult
        With ``x``, ``success``, ``residual`` and ``status``.

    Examples
    --------
    >>> import jax
    >>> import perpsolve.jax as psj
    >>> root = lambda p: psj.solve(lambda x, p: x**2 - p, 1.0, args=(p,)).x
    >>> print(f"{jax.grad(root)(4.0):.4f}")
    0.2500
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
        An array, a ``BCOO`` or ``BCSR``, or a constant SciPy sparse matrix.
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


@with_automatic_axes
def _solve_linear(
    M: Any, q: Any, lower: Any, upper: Any, x0: Any, keywords: dict[str, Any]
) -> LayerResult:
    _arguments.check_keywords(keywords)
    q = _floating(q, "q")
    values, *places = parts_of(M, q.size, "M")
    dtype = jnp.promote_types(q.dtype, values.dtype)
    _arguments.check_dtype(dtype, "M")
    x0 = jnp.zeros(q.shape or 1) if x0 is None else _floating(x0, "x0")
    _arguments.check_size(x0.size, q.size, "x0")
    operands = [q.ravel().astype(dtype), values.astype(dtype), *places]
    layer = _kept((q.size, values.shape, dtype), LinearModel())
    return _run(
        layer, x0.astype(dtype), *_bounds(lower, upper, x0.shape, dtype), operands, keywords
    )


@with_automatic_axes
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
    if _is_tree(x0):
        library = Library(_named_leaves, _rebuild, _floating, jnp.broadcast_to, jnp.concatenate)
        flat = partial(_solve_nonlinear, complementary, args=args, sparsity=sparsity)
        return solve_tree(library, flat, functions, x0, lower, upper, keywords)
    x0 = _floating(x0, "x0")
    # A NumPy scalar would become part of the program, which each new value would compile again.
    args = tuple(
        jnp.asarray(a) if isinstance(a, np.floating) else a for a in _arguments.as_tuple(args)
    )
    traces, operands = trace(functions, x0, args)
    returned = traces["fun"].outputs[0].dtype
    lower, upper = _bounds(lower, upper, x0.shape, jnp.promote_types(x0.dtype, returned))
    traced, x0 = jax.typeof(x0), varying_like(x0.astype(lower.dtype), [lower, upper, *operands])
    if jax.typeof(x0) != traced:
        traces, operands = trace(functions, x0, args)
    statement = state(complementary, x0.shape, float(jnp.finfo(returned).eps), False, sparsity)
    model = NonlinearModel(traces, statement, x0.dtype)
    layer = _kept(model.key(operands, x0.ravel()), model)
    return _run(layer, x0, lower, upper, operands, keywords)


def _is_tree(x0: Any) -> bool:
    """A list or a tuple that makes an array is an array, also if its fields have names."""
    if isinstance(x0, list | tuple):
        return any(map(_is_tree, x0)) or len({jnp.asarray(entry).shape for entry in x0}) > 1
    return not jax.tree_util.all_leaves([x0]) and x0 is not None


def _arrays_in(tree: Any) -> Function:
    """Whether a node is a list of numbers, which counts as one block."""

    def is_array(node: Any) -> bool:
        numbers = type(node) is list and all(np.isscalar(n) or is_array(n) for n in node)
        return numbers and node is not tree

    return is_array


def _named_leaves(tree: Any) -> dict[str, Any]:
    leaves = jax.tree_util.tree_leaves_with_path(tree, _arrays_in(tree))
    return {jax.tree_util.keystr(path, simple=True, separator="."): leaf for path, leaf in leaves}


def _rebuild(tree: Any, leaves: list[Any]) -> Any:
    return jax.tree.unflatten(jax.tree.structure(tree, _arrays_in(tree)), leaves)


def _kept(key: Any, model: Any) -> Layer:
    with _layers_lock:
        # A layer keeps its first key, which watches the constants that this layer reads.
        key, layer = _layers.pop(key) if key in _layers else (key, Layer(model, Host(model)))
        _layers[key] = key, layer
        if len(_layers) > _MOST_LAYERS:
            del _layers[next(iter(_layers))]
    # Custom rules that agree in their first derivative by x may still differ in others.
    return Layer(model, layer.host) if model.has_rules else layer


def _run(
    layer: Layer, x0: Any, lower: Any, upper: Any, operands: list[Any], keywords: dict[str, Any]
) -> LayerResult:
    result = layer.solve(x0.ravel(), lower, upper, operands, keywords)
    return result._replace(x=result.x.reshape(x0.shape))


def _floating(value: Any, name: str) -> Any:
    array = jnp.asarray(value)
    dtype = array.dtype if jnp.issubdtype(array.dtype, jnp.inexact) else jnp.result_type(float)
    _arguments.check_dtype(dtype, name)
    return jax.lax.convert_element_type(array, dtype)  # which is no longer weakly typed


def _bounds(lower: Any, upper: Any, shape: tuple[int, ...], dtype: Any) -> tuple[Any, Any]:
    def flat(bound: Any, absent: float, name: str) -> Any:
        array = _floating(_arguments.without_none(bound, absent), name).astype(dtype)
        return jnp.broadcast_to(array, _arguments.bound_shape(array.shape, shape, name)).ravel()

    return flat(lower, -math.inf, "lower"), flat(upper, math.inf, "upper")
