"""Keeps PyTorch's compiler and tracers out of a solve, without the slow import of either."""

import sys
from functools import wraps
from typing import Any, TypeVar, cast

import torch

from .._types import Function

Wrapped = TypeVar("Wrapped", bound=Function)


def uncompiled(function: Wrapped) -> Wrapped:
    """Under `torch.compile` it runs as it is, between two graphs."""

    @wraps(function)
    def call(*args: Any, **keywords: Any) -> Any:
        plain = torch.compiler.disable(function) if "torch._dynamo" in sys.modules else function
        return plain(*args, **keywords)

    return cast(Wrapped, call)


def refuse_recording() -> None:
    proxies = sys.modules.get("torch.fx.experimental.proxy_tensor")
    if torch.jit.is_tracing() or (proxies is not None and proxies.get_proxy_mode() is not None):
        raise RuntimeError(
            "a solve cannot be recorded as a graph, as torch.func.linearize, torch.jit.trace and "
            "torch.export do, for its result would become a constant; use jvp or torch.compile"
        )
