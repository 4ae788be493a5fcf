"""A model's solution, and its derivatives to third order, as PyTorch operations.

Autograd cannot tell which tensors a function reads, such as a module's weights, but it records them
when the function is called. So the solution x, found outside the graph, takes Newton steps within
it:

    x <- x + A^-1 r(x),    r = -F for a free unknown, and bound - x for a held one.

A is constant: it has the rows of J at the solution for free unknowns, and those of the identity for
held ones. The steps are given the value 0 and only their derivatives. Each makes one more order of
those exact, and the order after the last raises.

The rules for forward mode below do nothing but apply another Function. PyTorch hides any other
operation in such a rule from an outer forward mode, which would then give 0.
"""

from collections.abc import Mapping
from typing import Any
from weakref import WeakValueDictionary

import numpy as np
import torch
from torch.autograd.forward_ad import unpack_dual
from torch.utils._pytree import GetAttrKey, register_pytree_node

from .._sensitivity._linearisation import Linearisation, warn
from .._types import Array
from ._arguments import TREE_FIELDS, LayerResult, tree_leaves
from ._torch_models import as_array
from ._torch_tracing import refuse_recording, uncompiled

_HIGHEST_ORDER = 3

register_pytree_node(
    LayerResult,
    lambda result: (list(tree_leaves(result)), None),
    lambda leaves, _: LayerResult(*leaves),
    flatten_with_keys_fn=lambda result: (
        list(zip(map(GetAttrKey, TREE_FIELDS), tree_leaves(result), strict=True)),
        None,
    ),
)


class _Solved:
    """One problem's x, or None after a failure. A change has a row each for -F, lower and upper."""

    def __init__(self, problem: Any, x: Array | None, lower: Array, upper: Array) -> None:
        self.problem, self.x, self.lower, self.upper = problem, x, lower, upper
        self._linearisation: Linearisation | None = None

    def linearise(self) -> Linearisation | None:
        if self._linearisation is None and self.x is not None:
            self._linearisation = self.problem.linearise(self.x, self.lower, self.upper)
            warn(self._linearisation.doubts)
        return self._linearisation

    def push(self, change: Array) -> Array:
        if (linearisation := self.linearise()) is None:
            return np.full(change.shape[1], np.nan)
        b = np.where(linearisation.roles, change, 0).sum(axis=0)
        return linearisation.solve(b[:, None])[:, 0]

    def pull(self, gradient: Array) -> Array:
        if (linearisation := self.linearise()) is None:
            return np.full((3, gradient.size), np.nan)
        adjoint = linearisation.solve_transposed(gradient[:, None])[:, 0]
        return np.where(linearisation.roles, adjoint, 0)


class _Call:
    """Under `vmap` one call has many solutions, so a tensor of indices travels with them."""

    def __init__(self, model: Any, keywords: Mapping[str, Any]) -> None:
        self.model, self.keywords = model, keywords
        self.solved: list[_Solved] = []
        _CALLS[id(self)] = self


# An operator's arguments are numbers and tensors, so it finds its call by that call's id.
_CALLS: WeakValueDictionary[int, _Call] = WeakValueDictionary()


def _one_by_one(function: Any, info: Any, axes: Any, inputs: Any) -> Any:
    """The rule of `vmap` for an operation that leaves PyTorch."""
    pairs = list(zip(inputs, axes, strict=True))
    outputs = [
        function.apply(*(a if axis is None else a.select(axis, i) for a, axis in pairs))
        for i in range(info.batch_size)
    ]
    if torch.is_tensor(outputs[0]):
        return torch.stack(outputs), 0
    return tuple(map(torch.stack, zip(*outputs, strict=True))), (0,) * len(outputs[0])


class _Solve(torch.autograd.Function):
    """Never differentiated. As a Function, it gets plain tensors from `torch.func` too."""

    @staticmethod
    def forward(call: _Call, x0: Any, lower: Any, upper: Any, *operands: Any) -> Any:
        problem = call.model.problem(operands)
        bounds = as_array(lower).astype(float), as_array(upper).astype(float)
        result = problem.solve(as_array(x0), *bounds, call.keywords)
        x = x0.new_tensor(result.x.ravel())
        point = as_array(x).astype(float) if result.success else None
        call.solved.append(_Solved(problem, point, *bounds))
        success = torch.tensor(result.success, device=x.device)
        status = torch.tensor(int(result.status), device=x.device)
        index = torch.tensor(len(call.solved) - 1, device="cpu")
        return x, success, x.new_tensor(result.residual), status, index

    @staticmethod
    def setup_context(ctx: Any, inputs: Any, output: Any) -> None:
        ctx.mark_non_differentiable(*output)

    @staticmethod
    def vmap(info: Any, axes: Any, *inputs: Any) -> Any:
        return _one_by_one(_Solve, info, axes, inputs)


def _is_transformed(tensor: Any) -> bool:
    """By `torch.func` or forward mode, whose further derivatives the grad mode does not tell of."""
    return _is_wrapped(tensor) or unpack_dual(tensor).tangent is not None


def _is_wrapped(tensor: Any) -> bool:
    return torch.func.debug_unwrap(tensor, recurse=False) is not tensor


def _multiply(call: int, index: Any, transpose: bool, vector: Any) -> Any:
    solved = _CALLS[call].solved[int(index)]
    multiply = solved.pull if transpose else solved.push
    return vector.new_tensor(multiply(as_array(vector).astype(float)))


@uncompiled
def _inverse(call: _Call, index: Any, transpose: bool, vector: Any, tangent: bool = False) -> Any:
    """The linear map from a change to that of x, or its transpose.

    The batches of `vectorize=True` pass only through an operator, and `torch.func` and forward
    mode only through a Function. A `tangent` has none of its own, except under `torch.func`.
    """
    if _is_wrapped(index) or (_is_wrapped if tangent else _is_transformed)(vector):
        return _Inverse.apply(call, index, transpose, vector)
    call.solved[int(index)].linearise()  # which needs autograd, and that is off within an operator
    return torch.ops.perpsolve.inverse(id(call), index, transpose, vector)


class _Inverse(torch.autograd.Function):
    @staticmethod
    def forward(call: _Call, index: Any, transpose: bool, vector: Any) -> Any:
        return _multiply(id(call), index, transpose, vector)

    @staticmethod
    def setup_context(ctx: Any, inputs: Any, output: Any) -> None:
        call, ctx.index, ctx.transpose, _ = inputs
        ctx.call = _CALLS[call] if isinstance(call, int) else call

    @staticmethod
    def backward(ctx: Any, *gradients: Any) -> Any:
        return None, None, None, _inverse(ctx.call, ctx.index, not ctx.transpose, *gradients)

    @staticmethod
    def jvp(ctx: Any, *tangents: Any) -> Any:
        return _inverse(ctx.call, ctx.index, ctx.transpose, tangents[3], tangent=True)

    @staticmethod
    def vmap(info: Any, axes: Any, *inputs: Any) -> Any:
        return _one_by_one(_Inverse, info, axes, inputs)


_OPERATOR = "perpsolve::inverse"
torch.library.define(_OPERATOR, "(int call, Tensor index, bool transpose, Tensor vector) -> Tensor")
torch.library.impl(_OPERATOR, "default", _multiply)
torch.library.register_autograd(_OPERATOR, _Inverse.backward, setup_context=_Inverse.setup_context)


class _Step(torch.autograd.Function):
    """Has the value 0 and the derivatives of A^-1 change."""

    @staticmethod
    def forward(call: _Call, index: Any, needed: bool, change: Any) -> Any:
        return torch.zeros_like(change[0])

    @staticmethod
    def setup_context(ctx: Any, inputs: Any, output: Any) -> None:
        ctx.call, ctx.index, ctx.needed, _ = inputs
        ctx.set_materialize_grads(False)

    @staticmethod
    def backward(ctx: Any, *gradients: Any) -> Any:
        # Later steps add nothing to a gradient, unless that is differentiated in turn.
        if gradients[0] is None or not (ctx.needed or torch.is_grad_enabled()):
            return None, None, None, None
        return None, None, None, _inverse(ctx.call, ctx.index, True, *gradients)

    @staticmethod
    def jvp(ctx: Any, *tangents: Any) -> Any:
        return _inverse(ctx.call, ctx.index, False, tangents[3], tangent=True)

    @staticmethod
    def vmap(info: Any, axes: Any, *inputs: Any) -> Any:
        return _one_by_one(_Step, info, axes, inputs)


class _Fuse(torch.autograd.Function):
    """It is 0, as are its derivatives by x up to a given order. The next one raises."""

    generate_vmap_rule = True

    @staticmethod
    def forward(orders: int, x: Any) -> Any:
        if orders < 0:
            raise NotImplementedError(
                f"perpsolve.torch has derivatives up to order {_HIGHEST_ORDER}; "
                "perpsolve.jax has all"
            )
        return torch.zeros_like(x)

    @staticmethod
    def setup_context(ctx: Any, inputs: Any, output: Any) -> None:
        ctx.orders = inputs[0]
        ctx.save_for_backward(inputs[1])
        ctx.save_for_forward(inputs[1])

    @staticmethod
    def backward(ctx: Any, *gradients: Any) -> Any:
        return None, _Fuse.apply(ctx.orders - 1, *ctx.saved_tensors)

    @staticmethod
    def jvp(ctx: Any, *tangents: Any) -> Any:
        return _Fuse.apply(ctx.orders - 1, *ctx.saved_tensors)


def solve(model: Any, x0: Any, lower: Any, upper: Any, keywords: Mapping[str, Any]) -> LayerResult:
    """For flat tensors."""
    refuse_recording()
    call = _Call(model, keywords)
    inputs = (tensor.detach() for tensor in (x0, lower, upper, *model.operands))
    try:
        x, success, residual, status, index = _Solve.apply(call, *inputs)
    except RuntimeError as error:
        if "escaped" not in str(error):  # how PyTorch reports such a tensor
            raise
        raise TypeError(
            "fun closes over a tensor that a transformation of torch.func maps; pass it in args"
        ) from error

    def change(x: Any) -> Any:
        return torch.stack([-model.function(model.operands, x), lower - x, upper - x])

    first = change(x)
    transformed = _is_transformed(first)
    if not (transformed or first.requires_grad):
        return LayerResult(x, success, residual, status)
    if first.requires_grad:  # linearises now, before the user can change what F reads
        _Inverse.apply(call, index, False, torch.zeros_like(first))
    x = x + _Step.apply(call, index, True, first)
    fuse = _Fuse.apply(_HIGHEST_ORDER, x)
    for _ in range(1, _HIGHEST_ORDER):
        x = x + _Step.apply(call, index, transformed, change(x))
    return LayerResult(x + fuse, success, residual, status)
