"""Drawing convergence histories. Matplotlib is imported only when a picture is asked for."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

AXIS_LABELS = {"nit": "iteration", "nfev": "function evaluations"}
MOST_MARKERS = 60


def plot_history(
    *results: Any,
    labels: Iterable[str] | None = None,
    x: str = "nit",
    y: str = "residual",
    ax: Any = None,
) -> Any:
    """Draw how one or several solves converged.

    Parameters
    ----------
    *results
        Results of solves; or one list of them; or one dict from labels to results.
    labels : iterable of str, optional
        A legend entry for each result. The default is its method, marked if it failed.
    x : {"nit", "nfev"}, optional
        Whether to plot against iterations or evaluations of F.
    y : {"residual", "merit", "step", "nfev"}, optional
        The field of the history to draw, on a logarithmic scale. An exact 0 is drawn as a
        triangle below the other values.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import numpy as np
    >>> import perpsolve as ps
    >>> result = ps.solve(lambda x: np.exp(x) - 2, np.zeros(3))
    >>> ps.plot_history({"exp(x) = 2": result}, x="nfev").get_xlabel()
    'function evaluations'
    """
    results, names = _labelled(results, labels)
    if x not in AXIS_LABELS:
        raise ValueError(f"x must be 'nit' or 'nfev', not {x!r}")
    for result in results:
        if y not in (fields := result["history"].dtype.names):
            raise ValueError(f"y must be one of {', '.join(fields)}, not {y!r}")
    try:
        from matplotlib.ticker import MaxNLocator
    except ImportError as error:
        message = "plot_history needs Matplotlib: pip install matplotlib, or perpsolve[plot]"
        raise ImportError(message) from error
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(layout="constrained")

    curves = [np.asarray(result["history"][y], dtype=float) for result in results]
    drawn = np.concatenate(curves)
    floor = drawn[drawn > 0].min(initial=1.0) / 10
    for result, values, name in zip(results, curves, names, strict=True):
        places = np.arange(values.size) if x == "nit" else result["history"]["nfev"]
        zero = values == 0
        marker = "." if values.size <= MOST_MARKERS else ""
        (line,) = ax.plot(places, np.where(zero, floor, values), marker=marker, label=name)
        if zero.any():
            ax.scatter(places[zero], np.full(zero.sum(), floor), marker="v", color=line.get_color())
    if np.isfinite(drawn).any():
        ax.set_yscale("log")
    ax.set(xlabel=AXIS_LABELS[x], ylabel=y)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.grid(alpha=0.3)
    ax.legend()
    return ax


def _labelled(results: Any, labels: Iterable[str] | None) -> tuple[Any, list[str]]:
    if len(results) == 1 and not _is_result(results[0]):
        if isinstance(results[0], Mapping):
            labels = results[0].keys() if labels is None else labels
            results = list(results[0].values())
        elif isinstance(results[0], Iterable):
            results = list(results[0])
    if not results or not all(map(_is_result, results)):
        raise TypeError("plot_history needs one or more results of solves, each with a history")
    if labels is None:
        labels = [item["method"] + ("" if item["success"] else " (failed)") for item in results]
    names = [labels] if isinstance(labels, str) else [str(label) for label in labels]
    if len(names) != len(results):
        raise ValueError(f"labels has {len(names)} entries for {len(results)} results")
    return results, names


def _is_result(item: Any) -> bool:
    history = item.get("history") if isinstance(item, Mapping) else None
    return isinstance(history, np.ndarray) and history.dtype.names is not None
