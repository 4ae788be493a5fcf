"""Unknowns in a dict or a pytree, as one vector of the layer's library."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._blocks import Layout
from .._types import Function
from ._arguments import LayerResult


class Library(NamedTuple):
    leaves: Function  # of a tree, as a dict by their names
    rebuild: Function  # a tree like the first argument, from a list of leaves
    array: Function  # takes a value and its name, and gives floats
    broadcast: Function
    join: Function


def solve_tree(
    library: Library,
    solve: Function,
    functions: dict[str, Function],
    x0: Any,
    lower: Any,
    upper: Any,
    keywords: dict[str, Any],
) -> LayerResult:
    """`solve` takes the arguments that follow it here, for a vector."""
    start = {key: library.array(leaf, f"x0[{key!r}]") for key, leaf in library.leaves(x0).items()}
    shapes = {key: tuple(leaf.shape) for key, leaf in start.items()}
    layout = Layout({key: np.broadcast_to(0.0, shape) for key, shape in shapes.items()}, "x0")

    def unpack(x: Any) -> Any:
        return library.rebuild(x0, [x[b.span].reshape(b.shape) for b in layout.blocks.values()])

    def pack(tree: Any, what: str, absent: float | None = None) -> Any:
        """With `absent`, leaves may be missing or be broadcast."""
        leaves, parts = library.leaves(tree), []
        layout.check_keys(leaves, what, complete=absent is None)
        for key, shape in shapes.items():
            name, leaf = f"{what}[{key!r}]", leaves.get(key)
            leaf = library.array(absent if leaf is None else leaf, name)
            given = tuple(leaf.shape)
            fits = len(given) <= len(shape) and absent is not None
            fits &= all(a in (1, b) for a, b in zip(given[::-1], shape[::-1], strict=False))
            if given != shape and not fits:
                raise ValueError(f"{name} has shape {given}, but x0[{key!r}] has {shape}")
            parts.append(library.broadcast(leaf, shape).reshape(-1))
        return library.join(parts)

    def flat(name: str) -> Function:
        function = functions[name]
        if name == "jac":
            return lambda x, *args: function(unpack(x), *args)
        return lambda x, *args: pack(function(unpack(x), *args), f"{name}(x)")

    def bound(given: Any, what: str, absent: float) -> Any:
        is_tree = isinstance(given, Mapping | type(x0))
        return pack(given, what, absent) if is_tree else given

    keywords = dict(keywords)
    for name, flatten in ("x_scale", layout.scales), ("tol", layout.tolerances):
        if isinstance(keywords.get(name), Mapping | type(x0)):
            keywords[name] = flatten(library.leaves(keywords[name]))
    if callable(callback := keywords.get("callback")):
        keywords["callback"] = lambda state: callback(
            type(state)(state, x=unpack(state.x), fun=unpack(state.fun))
        )
    bounds = bound(lower, "lower", -math.inf), bound(upper, "upper", math.inf)
    result = solve(
        {name: flat(name) for name in functions}, pack(x0, "x0"), *bounds, keywords=keywords
    )
    return result._replace(x=unpack(result.x))
