"""Finding problems by name."""

import difflib
import inspect
import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from . import (
    _la_cruz,
    _la_cruz_blocks,
    _mcplib,
    _more_garbow_hillstrom,
    _morini_porcelli_toint,
    _tang,
    _variational,
    _zhang_peng,
)
from ._problem import Problem

COLLECTIONS = {
    "A": _morini_porcelli_toint.BENCHMARK,
    "B": _la_cruz.PROBLEMS | _la_cruz_blocks.PROBLEMS,
    "C": _more_garbow_hillstrom.PROBLEMS,
    "D": _mcplib.PROBLEMS,
    "VI": _variational.PROBLEMS,
    "ZP": _zhang_peng.PROBLEMS,
    "TZS": _tang.TANG_ZHOU_SUN,
    "TZAC": _tang.TANG_ZHOU_ALCANTARA_CHEN,
    "MPT": _morini_porcelli_toint.BREAKDOWN,
}
ENTRIES = {name: entry for table in COLLECTIONS.values() for name, entry in table.items()}


def names(collection: str | None = None) -> list[str]:
    """List the names of the test problems.

    Parameters
    ----------
    collection : {"A", "B", "C", "D", "VI", "ZP", "TZS", "TZAC", "MPT"}, optional
        One collection; all of them by default.

    Returns
    -------
    list of str

    Examples
    --------
    >>> from perpsolve import problems
    >>> problems.names("VI")
    ['fukushima', 'fukushima-variant', 'taji']
    """
    if collection is None:
        return [name for label in COLLECTIONS for name in names(label)]
    if collection not in COLLECTIONS:
        raise ValueError(f"unknown collection {collection!r}; choose from {', '.join(COLLECTIONS)}")
    return sorted(COLLECTIONS[collection], key=_with_padded_numbers)


def _with_padded_numbers(name: str) -> str:
    return re.sub(r"\d+", lambda number: number[0].zfill(2), name).replace("-", "~")


def get(name: str, n: int | None = None, **parameters: Any) -> Problem:
    """Build a test problem.

    Parameters
    ----------
    name : str
        One of `names`.
    n : int, optional
        The number of unknowns, where the formula allows a choice.
    **parameters
        The problem's own parameters, such as ``seed`` for one with random data.

    Returns
    -------
    Problem

    Examples
    --------
    >>> from perpsolve import problems
    >>> problems.get("B6", n=200, c=0.9).x0.shape
    (200,)
    """
    if name not in ENTRIES:
        nearest = difflib.get_close_matches(str(name), ENTRIES)
        hint = f"did you mean {' or '.join(nearest)}? " if nearest else ""
        raise ValueError(f"unknown problem {name!r}; {hint}problems.names() lists them all")
    entry = ENTRIES[name]
    n = entry.checked_size(name, n)
    valid = list(inspect.signature(entry.build).parameters)[1:]
    for key in parameters:
        if key not in valid:
            raise TypeError(f"{name} has no parameter {key!r}; it has {', '.join(valid) or 'none'}")
    problem = entry.build(n, **parameters)
    recipe = (name, n, parameters)
    return replace(
        problem,
        name=name,
        source=entry.source,
        fun=Formula(problem.fun, "fun", recipe),
        jac=problem.jac and Formula(problem.jac, "jac", recipe),
    )


class Formula:
    """A problem's function: silent outside its domain, and pickled as the way to rebuild it."""

    def __init__(
        self, function: Callable[[Any], Any], field: str, recipe: tuple[str, int, dict[str, Any]]
    ) -> None:
        self._function = function
        self._field = field
        self._recipe = recipe
        self._shape = (recipe[1],)

    def __call__(self, x: Any) -> Any:
        x = np.asarray(x, dtype=float)
        if x.shape != self._shape:
            name, n, _ = self._recipe
            raise ValueError(f"x has shape {x.shape}, but {name} has {n} unknowns")
        with np.errstate(all="ignore"):
            return self._function(x)

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (self._field, *self._recipe)


def _rebuild(field: str, name: str, n: int, parameters: dict[str, Any]) -> Formula:
    return getattr(get(name, n, **parameters), field)
