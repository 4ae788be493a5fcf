"""What `continuation` returns."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._result import Status
from .._types import Array, Function
from ._diagram import draw
from ._points import Points


@dataclass(frozen=True, eq=False)
class Event:
    """A point of a branch where something happens; see `continuation`."""

    kind: str
    parameter: float
    x: Any = field(repr=False)
    index: int
    unknowns: NDArray[np.intp] = field(repr=False)
    _across: Array | None = field(default=None, repr=False)  # towards the crossing branch


@dataclass(eq=False, repr=False)
class Branch:
    """The points of a branch, in order, and how it ended; see `continuation`."""

    x: Any
    parameter: Array
    residual: Array
    events: list[Event]
    stable: NDArray[np.bool_] | None
    unresolved: NDArray[np.intp]
    status: Status
    message: str
    nit: int
    nfev: int
    njev: int
    _points: Points

    @property
    def success(self) -> bool:
        return self.status == Status.SOLVED

    def plot(self, y: int | Function | None = None, *, ax: Any = None, **style: Any) -> Any:
        """Draw the branch against the parameter, with its events. Unstable parts are dashed.

        `y` is the flat index of an unknown, or a function of x; the default is the unknown that
        varies most. `style` goes to Matplotlib's ``plot``. Returns the axes.
        """
        return draw(self, y, ax, style)

    def __repr__(self) -> str:
        lines = [f"  {event.kind} at {event.parameter:.10g}" for event in self.events]
        shown = lines if len(lines) <= 12 else [*lines[:10], f"  ... {len(lines)} events in all"]
        return "\n".join([self.message, *shown])
