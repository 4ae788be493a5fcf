"""Names for the types that recur."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[np.float64]
Blocks: TypeAlias = ArrayLike | dict[Any, Any]  # one array, or several by name
Bound: TypeAlias = float | Array
Function: TypeAlias = Callable[..., Any]
# Takes b and whether to use the transpose; None where it cannot.
Solver: TypeAlias = Callable[[Array, bool], Array | None]
