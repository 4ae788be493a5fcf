"""A PyTorch function as a model. Its Jacobian is taken in reverse mode, which every module has."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch.utils._pytree import tree_flatten, tree_unflatten

from .._types import Array, Function
from ._arguments import check_dtype, check_size, matrix_parts
from ._problems import Linear, Nonlinear, Statement, assembled


def as_tensor(value: Any, like: Any = None) -> Any:
    """Unlike `torch.as_tensor`, it keeps the graph of the tensors in a list."""
    if isinstance(value, torch.Tensor):
        return value
    if isinstance(value, list | tuple) and any(map(torch.is_tensor, tree_flatten(value)[0])):
        return torch.stack([as_tensor(entry, like) for entry in value])
    if like is None:
        return torch.tensor(value.copy() if isinstance(value, np.ndarray) else value)
    tensor = torch.from_numpy(np.array(value, order="C"))
    # It reaches the device in its final precision, since Apple's has no double.
    return (tensor if tensor.is_complex() else tensor.to(like.dtype)).to(like.device)


def as_array(tensor: Any) -> Any:
    return tensor.numpy(force=True)


def parts_of(matrix: Any, n: int, name: str, like: Any) -> tuple[Any, ...]:
    """Its one dense tensor, or its values, rows and columns."""
    values, *places = matrix_parts(
        matrix if hasattr(matrix, "shape") else as_tensor(matrix, like), n, name
    )
    if not torch.is_tensor(values):
        indices = (torch.tensor(p, dtype=torch.long, device=like.device) for p in places)
        return as_tensor(values, like), *indices
    if values.layout == torch.strided:
        return (values,)
    entries = values.to_sparse_coo().coalesce()
    return entries.values(), *entries.indices()


class NonlinearModel:
    """Its operands are the tensors within `args`."""

    statement: Statement

    def __init__(self, functions: dict[str, Function], x0: Any, args: tuple[Any, ...]) -> None:
        self.functions, self.shape = functions, x0.shape
        self.dtype, self.device = x0.dtype, x0.device
        self.leaves, self.tree = tree_flatten(args)
        self.operands = [leaf for leaf in self.leaves if torch.is_tensor(leaf)]

    def call(self, name: str, operands: Sequence[Any], x: Any) -> Any:
        remaining = iter(operands)
        leaves = [next(remaining) if torch.is_tensor(leaf) else leaf for leaf in self.leaves]
        args = () if name == "project" else tree_unflatten(leaves, self.tree)
        value = self.functions[name](x.reshape(self.shape).clone(), *args)
        if name == "jac":
            return parts_of(value, x.numel(), name, x)
        if name == "fun" and not any(map(torch.is_tensor, tree_flatten(value)[0])):
            raise TypeError(f"fun must return a tensor, not {type(value).__name__}")
        value = as_tensor(value, x).reshape(-1)
        check_size(value.numel(), x.numel(), f"the value of {name}")
        check_dtype(value.dtype, f"the value of {name}")
        return value

    def function(self, operands: Sequence[Any], x: Any) -> Any:
        return self.call("fun", operands, x).to(self.dtype)

    def problem(self, operands: Sequence[Any]) -> Nonlinear:
        return _Problem(self, operands)


class _Problem(Nonlinear):
    def __init__(self, model: NonlinearModel, operands: Sequence[Any]) -> None:
        super().__init__(model.statement)
        with torch.inference_mode(False):  # what was made in that mode cannot enter a graph
            self.operands = [t.clone() if t.is_inference() else t for t in operands]
        self.model = model
        if "jac" in model.functions:
            self.given_jacobian = lambda x: assembled(
                [*map(as_array, self._call("jac", x))], x.size
            )
        if "project" in model.functions:
            self.project = lambda x: as_array(self._call("project", x))

    def _tensor(self, array: Array) -> Any:
        return torch.tensor(array, dtype=self.model.dtype, device=self.model.device)

    def _call(self, name: str, x: Array) -> Any:
        with torch.no_grad():
            return self.model.call(name, self.operands, self._tensor(x))

    def value(self, x: Array) -> Any:
        return as_array(self._call("fun", x))

    def products(self, x: Array) -> Function:
        with torch.inference_mode(False), torch.enable_grad():
            point = self._tensor(x).requires_grad_()
            value = self.model.function(self.operands, point)
        if not value.requires_grad:
            raise ValueError(
                "autograd finds that fun does not depend on x: it must not detach x, pass it "
                "through NumPy, or build its value with torch.tensor"
            )
        transposed: list[Any] = []

        def multiply(seeds: Array, transpose: bool) -> Any:
            with torch.inference_mode(False), torch.enable_grad():
                if transpose:
                    return _pull_back(value, point, self._tensor(seeds))
                if not transposed:  # J'w is linear in w, and its own pull-back is J
                    w = torch.zeros_like(value, requires_grad=True)
                    transposed.extend([*torch.autograd.grad(value, point, w, create_graph=True), w])
                return _pull_back(transposed[0], transposed[1], self._tensor(seeds))

        return multiply


def _pull_back(value: Any, point: Any, seeds: Any) -> Any:
    def gradient(seed: Any, batched: bool) -> Any:
        (found,) = torch.autograd.grad(
            value, point, seed, retain_graph=True, allow_unused=True, is_grads_batched=batched
        )
        return torch.zeros_like(seed) if found is None else found

    if len(seeds) > 1:
        try:
            return as_array(gradient(seeds, True))
        except RuntimeError:  # some operations cannot be batched; any other error comes again
            pass
    return as_array(torch.stack([gradient(seed, False) for seed in seeds]))


class LinearModel:
    """Its operands are q and the parts of M."""

    def __init__(self, operands: list[Any]) -> None:
        self.operands = operands

    def function(self, operands: Sequence[Any], x: Any) -> Any:
        q, values, *places = operands
        if not places:
            return values @ x + q
        return q.index_add(0, places[0], values * x[places[1]])

    def problem(self, operands: Sequence[Any]) -> Linear:
        q, *parts = map(as_array, operands)
        return Linear(assembled(parts, q.size), q.astype(float), float(np.finfo(q.dtype).eps))
