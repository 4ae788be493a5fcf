from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from .._types import Array

class Factorisation:
    def __init__(
        self,
        matrix: Any,
        shift: ArrayLike | None = None,
        structure: str = "general",
        threads: int = 0,
        failing_allocation: int = 0,
        poll: Callable[[], None] | None = None,
    ) -> None: ...
    def refactor(
        self, matrix: Any, shift: ArrayLike | None = None, structure: str = "general"
    ) -> None: ...
    def solve(self, b: ArrayLike, transpose: bool = False) -> Array: ...
    def facts(self) -> dict[str, Any]: ...
