from types import ModuleType
from typing import Any

from .._result import Result
from .._types import Array, Function
from ._problem import Problem

OWN_UNITS: tuple[float, float]
MESSAGE_LENGTH: int

def available_cores() -> int: ...
def combine_entries(theirs: memoryview, ours: memoryview, datatype: Any) -> None: ...

class Store: ...

class Ranks:
    messages: int
    def __init__(
        self,
        start: Function,
        message: Array,
        waiting: Function,
        *,
        offset: int,
        total: int,
        widest: int,
        threads: int,
        memory_share: float,
        in_python: bool,
        observed: bool,
    ) -> None: ...

class Driver:
    failing_allocation: int
    def __init__(
        self,
        check_settings: Function,
        words: ModuleType,
        new_watcher: Function,
        examiner: ModuleType,
    ) -> None: ...
    def solve(
        self,
        problem: Problem,
        settings: Any,
        cancelled: bytearray | None = None,
        extras: dict[str, Any] | None = None,
        examined: bool = False,
    ) -> Result: ...
    def run(self, problem: Problem, *keywords: Any) -> Result: ...

class Judge:
    accuracy: float
    worst: int
    nfev: int
    njev: int
    unresolved: Any
    def __init__(self, problem: Problem, settings: Any, f_start: Array) -> None: ...
    def review(
        self, x: Array, f: Array, last: bool = False, max_nfev: int = -1
    ) -> tuple[Array, Array] | None: ...

def follow_branch(
    problem: Problem,
    settings: Any,
    parameter: Array,
    x: Array,
    stops: Array,
    direction: int,
    across: Array | None,
    receiver: Any,
) -> dict[str, Any]: ...
