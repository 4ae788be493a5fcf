"""A call in named blocks or complex numbers, as the same call on flat real vectors."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._binding._arrays import checked_bounds
from .._binding._compiled import Compiled, as_function
from .._binding._problem import Problem
from .._result import Result
from .._types import Array, Function
from ._layout import Layout
from ._matrices import as_real, assembled


class Names(NamedTuple):
    """Each takes a flat index."""

    row: Callable[[int], str]
    unknown: Callable[[int], str]


def names_of(problem: Problem) -> Names:
    if isinstance(problem.fun, Translation):
        return problem.fun.names
    x = np.broadcast_to(0.0, problem.shape)
    f = x if x.size == problem.rows else np.broadcast_to(0.0, problem.rows)
    return Names(problem.name_of or Layout({"F": f}, "F"), Layout({"x": x}, "x"))


class Translation:
    """`arguments` are an entry point's, by name, and `flat` are those to call it with instead.

    The object itself is the flat `fun`, which is how messages find the names. It passes further
    arguments on, so it also serves a ``fun(x, p, *args)``. With `paired`, as in an MCP, F has the
    blocks of x. Otherwise its first value shows what blocks it has.
    """

    def __init__(self, arguments: Mapping[str, Any], paired: bool, square: bool = True) -> None:
        self.fun = as_function(arguments["fun"], "fun")
        self.jac: Any = arguments.get("jac")
        if type(self.fun) is Compiled or type(self.jac) is Compiled:
            raise TypeError(
                "a compiled function takes a real vector, not blocks or complex numbers"
            )
        x0 = arguments["x0"]
        self.is_bare = not isinstance(x0, Mapping)  # one complex array
        start = {"x": x0} if self.is_bare else x0
        self.is_complex = any(map(np.iscomplexobj, start.values()))
        bounded = any(arguments.get(name) is not None for name in ("lower", "upper", "project"))
        if self.is_complex and (paired or bounded):
            raise TypeError(
                "x0 is complex, which only solve allows, and only without bounds or project"
            )
        self.unknowns = Layout(start, "x0", self.is_complex)
        self.rows, self.square = self.unknowns if paired else None, square
        self.domain_errors = arguments.get("domain_errors")
        self.parameters: Layout | None = None
        self._first: list[tuple[Array, Any]] = []
        self.flat = {**arguments, "fun": self, "x0": self.pack(x0, "x0")}
        self._flatten_unknowns()
        self._flatten_functions()
        self._flatten_rows()

    @staticmethod
    def is_needed(x0: Any) -> bool:
        return isinstance(x0, Mapping) or np.iscomplexobj(x0)

    @property
    def names(self) -> Names:
        return Names(self.rows or self.unknowns, self.unknowns)

    def pack(self, x: Any, what: str) -> Array:
        return self.unknowns.pack({"x": x} if self.is_bare else x, what)

    def unpack(self, x: Array) -> Any:
        blocks = self.unknowns.unpack(x)
        return np.asarray(blocks["x"]) if self.is_bare else blocks

    def restore(self, result: Result) -> Result:
        """Puts x and fun back into blocks, in a result or in the state that a callback gets."""
        result["x"] = self.unpack(result["x"])
        if self.rows is not None:
            f = self.rows.unpack(result["fun"])
            result["fun"] = np.asarray(f["F"]) if self.is_bare else f
        return result

    def __call__(self, x: Array, *args: Any) -> Any:
        if self._first:
            at, value = self._first.pop()
            if np.array_equal(at, x):
                return value
        value = self.fun(self.unpack(x), *self._named(args))
        if self.jac is not True:
            return self._values(value)
        if not (isinstance(value, tuple | list) and len(value) == 2):
            raise TypeError("with jac=True, fun must return the pair of F and its Jacobian")
        return self._values(value[0]), self._matrix(value[1])

    def _named(self, args: tuple[Any, ...]) -> tuple[Any, ...]:
        if self.parameters is None:
            return args
        return self.parameters.unpack(args[0].copy()), *args[1:]

    def _values(self, value: Any) -> Array:
        what = "fun(x)"
        value = {"F": value} if self.is_bare else value
        if self.rows is None:
            if not isinstance(value, Mapping):
                self.unknowns.check_keys(value, what)
            self.rows = self._rows_of(value)
        f = self.rows.pack(value, what, self.domain_errors)
        # The core reads the precision of F from its type.
        single = all(getattr(block, "dtype", None) == np.float32 for block in value.values())
        return f.astype(np.float32) if single else f

    def _rows_of(self, value: Mapping[Any, Any]) -> Layout:
        rows, unknowns = Layout(value, "its first value", self.is_complex), self.unknowns
        if self.square and rows.size != unknowns.size:
            f, x = (
                ", ".join(f"{key}: {math.prod(b.shape)}" for key, b in layout.blocks.items())
                for layout in (rows, unknowns)
            )
            raise ValueError(
                f"fun returned another number of values ({f}) than there are unknowns ({x}); "
                "solve takes any number with square=False"
            )
        try:  # in the order of x0 a row stays beside its unknown, as the cheap methods like it
            unknowns.pack(value, "fun(x)", self.domain_errors)
        except ValueError:
            return rows
        return unknowns

    def _matrix(self, value: Any, what: str = "jac(x)") -> Any:
        if isinstance(value, Mapping):
            assert self.rows is not None  # F is called first
            value = assembled(value, self.rows, self.unknowns, what)
        return as_real(value) if self.is_complex else value

    def _flatten_unknowns(self) -> None:
        flat, unknowns = self.flat, self.unknowns
        if not np.isfinite(flat["x0"]).all():
            raise ValueError(
                f"x0 must be finite, but {unknowns(np.isfinite(flat['x0']).argmin())} is not"
            )
        for name, default in ("lower", -math.inf), ("upper", math.inf):
            if name in flat:
                flat[name] = unknowns.spread(flat[name], default, name)
        lower, upper = flat.get("lower", 0), flat.get("upper", 0)
        if np.shape(lower) == np.shape(upper) == (unknowns.size,) and np.any(lower > upper):
            raise ValueError(f"lower is above upper for {unknowns(np.argmax(lower > upper))}")
        if (scale := flat.get("x_scale")) is not None:
            scale = {"x": scale} if self.is_bare else scale
            flat["x_scale"] = unknowns.scales(scale)

    def _flatten_functions(self) -> None:
        flat = self.flat
        if self.jac is not None and not isinstance(self.jac, bool):
            self.jac = as_function(self.jac, "jac")
            flat["jac"] = self._jacobian
        for name, wrapper in ("project", self._project), ("callback", self._callback):
            if callable(flat.get(name)):
                flat[name] = partial(wrapper, flat[name])
        args = flat.get("args", ())
        args = args if isinstance(args, tuple) else (args,)
        if flat.get("sensitivity") and args and isinstance(args[0], Mapping):
            self.parameters = Layout(args[0], "args[0]")
            args = (self.parameters.pack(args[0], "args[0]"), *args[1:])
        flat["args"] = args

    def _jacobian(self, x: Array, *args: Any) -> Any:
        return self._matrix(self.jac(self.unpack(x), *self._named(args)))

    def _project(self, project: Function, x: Array) -> Array:
        return self.pack(project(self.unpack(x)), "project(x)")

    def _callback(self, callback: Function, state: Result) -> None:
        callback(self.restore(state))

    def _flatten_rows(self) -> None:
        flat = self.flat
        tol, pattern = flat.get("tol"), flat.get("jac_sparsity")
        if isinstance(tol, Mapping):
            flat["tol"] = self._known_rows().tolerances(tol)
        elif self.is_complex and tol is not None and np.ndim(tol):
            flat["tol"] = np.repeat(tol, 2)
        if isinstance(pattern, Mapping):
            pattern = assembled(pattern, self._known_rows(), self.unknowns, "jac_sparsity")
            flat["jac_sparsity"] = pattern
        if self.is_complex and pattern is not None:
            flat["jac_sparsity"] = sparse.kron(sparse.csr_array(pattern), np.ones((2, 2)), "csr")

    def _known_rows(self) -> Layout:
        """A call at the start shows them. The solve gets that value, so its count stays true."""
        flat = self.flat
        if self.rows is None:
            x = np.clip(
                flat["x0"], *checked_bounds(flat.get("lower"), flat.get("upper"), flat["x0"].shape)
            )
            x = flat["project"](x) if flat.get("project") else x
            self._first.append((x, self(x.copy(), *flat["args"])))
        assert self.rows is not None
        return self.rows
