from typing import Any

from .._types import Array
from ._compiled import Compiled

def solve_stack(
    kind: int,
    stacks: dict[str, Array],
    fun: Compiled | None,
    jac: Compiled | None,
    settings: Any,
    x_scale: Any,
    threads: int,
    cancelled: bytearray,
) -> dict[str, Any]: ...
