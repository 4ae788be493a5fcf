"""Draws a branch. Matplotlib is imported only when a picture is asked for."""

from itertools import groupby
from numbers import Integral
from typing import Any

import numpy as np

from .._types import Array

_MARKERS = {"fold": "o", "branch": "s", "bound": "^"}


def draw(branch: Any, y: Any, ax: Any, style: dict[str, Any]) -> Any:
    values, name = _heights(branch, y)
    if ax is None:
        try:
            from matplotlib import pyplot
        except ImportError as error:
            message = "plot needs Matplotlib: pip install matplotlib, or perpsolve[plot]"
            raise ImportError(message) from error
        _, ax = pyplot.subplots(layout="constrained")

    for stable, piece in _pieces(branch):
        dashes = {} if stable else {"linestyle": "--", "label": None}
        (line,) = ax.plot(branch.parameter[piece], values[piece], **style | dashes)
        style = style | {"color": line.get_color()} | ({"label": None} if stable else {})
    listed = ax.get_legend_handles_labels()[1]
    for kind, marker in _MARKERS.items():
        if places := [event.index for event in branch.events if event.kind == kind]:
            label = None if kind in listed else kind
            at = branch.parameter[places], values[places]
            ax.plot(*at, marker, color="black", fillstyle="none", label=label)
    ax.set(xlabel="parameter", ylabel=name)
    if ax.get_legend_handles_labels()[1]:
        ax.legend()
    return ax


def _heights(branch: Any, y: Any) -> tuple[Array, str]:
    count = len(branch.parameter)
    if count == 0:
        raise ValueError(f"the branch has no points to draw. {branch.message}")
    points = branch._points
    if callable(y):
        return np.array([float(y(points.at(k))) for k in range(count)]), ""
    size = points.layout.size
    y = np.ptp(points.flat, axis=0).argmax() if y is None else y
    if not isinstance(y, Integral) or not -size <= int(y) < size:
        raise ValueError(f"y must be a function of x, or an index below {size}, not {y!r}")
    return points.flat[:, int(y)], points.layout(int(y) % size)


def _pieces(branch: Any) -> list[tuple[bool, slice]]:
    """Stretches of one stability. At an event it is in doubt, so a step takes its other end's."""
    if branch.stable is None or len(branch.stable) < 2:
        return [(True, slice(None))]
    at_event = {event.index for event in branch.events}
    steps = range(len(branch.stable) - 1)
    runs = groupby(steps, lambda k: bool(branch.stable[k + 1 if k in at_event or k == 0 else k]))
    lists = [(stable, list(run)) for stable, run in runs]
    return [(stable, slice(run[0], run[-1] + 2)) for stable, run in lists]
