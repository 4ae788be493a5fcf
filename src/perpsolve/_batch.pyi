from typing import Any

from ._compiled import Compiled
from ._settings import Settings
from ._types import Array

def solve_stack(
    kind: int,
    stacks: dict[str, Array],
    fun: Compiled | None,
    jac: Compiled | None,
    settings: Settings,
    threads: int,
    cancelled: bytearray,
) -> dict[str, Any]: ...
