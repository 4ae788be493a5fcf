from typing import Any

from ._problem import Problem
from ._result import Result
from ._settings import Settings

def solve(
    problem: Problem,
    settings: Settings,
    failing_allocation: int = 0,
    cancelled: bytearray | None = None,
) -> Result: ...
def run(problem: Problem, *keywords: Any) -> Result: ...
