"""Describes any exception, and brings it back from another process.

Pickle rebuilds an exception by calling its class with its `args`, which fails if `__init__` takes
others. An executor does that on a thread of its own, where a failure breaks the pool or hangs it.
So an exception travels as bytes, which the caller's thread loads.
"""

import pickle
import sys
from contextlib import suppress
from typing import Any


def describe(error: BaseException) -> str:
    try:
        return f"{type(error).__name__}: {error}"
    except Exception:
        return type(error).__name__


class Parcel:
    """An exception that always pickles. Within one process it stays the same object."""

    def __init__(self, error: BaseException) -> None:
        self._error: BaseException | None = error
        self._words, self._bytes = describe(error), b""

    def __getstate__(self) -> dict[str, Any]:
        packed = self._bytes if self._error is None else _packed(self._error)
        return {"_error": None, "_words": self._words, "_bytes": packed}

    def open(self) -> BaseException:
        if self._error is not None:
            return self._error
        try:
            return pickle.loads(self._bytes)
        except Exception:  # such as a class that only the worker can import
            return RuntimeError(f"a worker raised an exception that cannot be sent: {self._words}")


def _packed(error: BaseException) -> bytes:
    """By its own pickle if that gives it back unchanged, and else by the parts that pickle."""
    with suppress(Exception):
        packed = _dumps(error)
        if describe(pickle.loads(packed)) == describe(error):
            return packed
    with suppress(Exception):
        return _dumps(_Parts(error))
    return b""


class _Parts:
    def __init__(self, error: BaseException) -> None:
        self.error = error

    def __reduce__(self) -> tuple[Any, ...]:
        error = self.error
        # The built-in base knows of fields that `args` lacks, such as an OSError's file name.
        base: Any = next(kind for kind in type(error).__mro__ if kind.__module__ == "builtins")
        args = tuple(arg if _travels(arg) else repr(arg) for arg in base.__reduce__(error)[1])
        attributes = {name: value for name, value in vars(error).items() if _travels(value)}
        return _rebuilt, (type(error), base, args, attributes)


def _rebuilt(kind: type, base: Any, args: tuple[Any, ...], attributes: dict[str, Any]) -> Any:
    error = base.__new__(kind, *args)
    base.__init__(error, *args)
    vars(error).update(attributes)
    return error


def _travels(value: Any) -> bool:
    try:
        pickle.loads(_dumps(value))
    except Exception:
        return False
    return True


def _dumps(value: Any) -> bytes:
    try:
        return pickle.dumps(value)
    except Exception:
        # Dask sends the classes of a script or a notebook by value, with cloudpickle.
        if (cloudpickle := sys.modules.get("cloudpickle")) is None:
            raise
        return cloudpickle.dumps(value)
