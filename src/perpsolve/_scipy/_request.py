"""SciPy's method names and options, translated."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import OptimizeWarning

from .._binding._core import OWN_UNITS

# SciPy's default.
XTOL = 1.49012e-8

# SciPy takes its last step, of size xtol, and so ends about this much closer to the root.
MARGIN = 1e-4
FINEST = 2e-15

# Our nearest method, without bounds and with them.
NEAREST = {
    "hybr": ("newton", "newton"),
    "lm": ("newton", "newton"),
    "broyden1": ("broyden", "pand-br"),
    "broyden2": ("broyden", "pand-br"),
    "anderson": ("anderson", "anderson"),
    "linearmixing": ("anderson", "anderson"),
    "excitingmixing": ("anderson", "anderson"),
    "diagbroyden": ("pand-sr", "pand-sr"),
    "krylov": ("newton-krylov", "newton-krylov"),
    "df-sane": ("pand-sr", "pand-sr"),
}
MINPACK = ("hybr", "lm")

KNOWN_OPTIONS = {
    "hybr": {"col_deriv", "xtol", "maxfev", "band", "eps", "factor", "diag"},
    "lm": {"col_deriv", "xtol", "ftol", "gtol", "maxiter", "eps", "factor", "diag"},
    "df-sane": {
        "ftol", "fatol", "maxfev", "fnorm", "disp", "M", "eta_strategy", "sigma_eps", "sigma_0",
        "line_search",
    },
}  # fmt: skip
INEXACT_NEWTON_OPTIONS = {
    "nit", "disp", "maxiter", "ftol", "fatol", "xtol", "xatol", "tol_norm", "line_search",
    "jac_options",
}  # fmt: skip


def maximum_norm(values: Any) -> float:
    return float(np.abs(values).max())


@dataclass(frozen=True)
class Request:
    """What the caller asked for. An infinite tolerance, or a limit of None, is not used."""

    method: str
    xtol: float = math.inf
    xatol: float = math.inf
    ftol: float = math.inf
    fatol: float = math.inf
    norm: Callable[[Any], Any] = maximum_norm
    max_nfev: int | None = None
    max_iter: int | None = None
    run_to_limit: bool = False
    display: bool = False
    col_deriv: bool = False
    band: tuple[int, int] | None = None
    noise: float = 0.0
    preconditioner: Any = None

    @property
    def tests_steps(self) -> bool:
        return self.xtol < math.inf or self.xatol < math.inf

    def norm_limit(self, first: Any) -> float:
        """SciPy's bound on the norm of F, given F at the start."""
        if self.ftol == math.inf:
            return float(self.fatol)
        relative = self.ftol * float(self.norm(first.flatten()))
        if not math.isfinite(relative):
            return 0.0
        adds = self.method == "df-sane" and self.fatol < math.inf
        return float(self.fatol + relative if adds else min(self.fatol, relative))

    def own_units(self, x: Any) -> tuple[float, float]:
        """The two numbers of the test of success. Only an xtol above SciPy's own loosens them."""
        absolute, relative = OWN_UNITS
        if not self.tests_steps:
            return absolute, relative
        xtol = self.xtol
        if self.xatol < math.inf:
            xtol = min(xtol, self.xatol / max(maximum_norm(x), 1.0))
        return (xtol if xtol > XTOL else absolute), min(max(MARGIN * xtol, FINEST), 1.0)


USUAL = Request("hybr", xtol=XTOL)


def translate(method: str, tol: float | None, options: dict[str, Any]) -> Request:
    name = method.lower() if isinstance(method, str) else method
    if name not in NEAREST:
        raise ValueError(f"Unknown solver {method}; choose from {', '.join(NEAREST)}")
    known = KNOWN_OPTIONS.get(name, INEXACT_NEWTON_OPTIONS)
    if unknown := [str(key) for key in options if key not in known]:
        message = f"Unknown solver options: {', '.join(unknown)}"
        warnings.warn(message, OptimizeWarning, stacklevel=3)
    given = {key: value for key, value in options.items() if key in known and value is not None}
    if tol is not None and not tol >= 0:
        raise ValueError(f"tol must be 0 or more, not {tol!r}")
    for key in ("xtol", "xatol", "ftol", "fatol", "maxfev", "maxiter", "nit"):
        if key in given and not given[key] >= 0:
            raise ValueError(f"{key} must be 0 or more, not {given[key]!r}")
    if name in MINPACK:
        return _minpack(name, tol, given)
    return _df_sane(tol, given) if name == "df-sane" else _inexact_newton(name, tol, given)


def _whole(limit: float | None) -> int | None:
    return None if limit is None or limit == math.inf else int(limit)


def _minpack(name: str, tol: float | None, given: dict[str, Any]) -> Request:
    band = given.get("band")
    # MINPACK reads a negative width as no band.
    banded = band is not None and min(band[:2]) >= 0
    return Request(
        name,
        xtol=min(given.get("xtol", XTOL if tol is None else tol), 1.0),
        max_nfev=_whole(given.get("maxfev" if name == "hybr" else "maxiter")) or None,
        col_deriv=bool(given.get("col_deriv")),
        band=(int(band[0]), int(band[1])) if band is not None and banded else None,
        noise=given.get("eps", 0.0),
    )


def _df_sane(tol: float | None, given: dict[str, Any]) -> Request:
    _check_line_search(given.get("line_search", "cruz"), ("cruz", "cheng"))
    return Request(
        "df-sane",
        ftol=given.get("ftol", math.inf if tol is None else tol),
        fatol=given.get("fatol", math.inf),
        norm=given.get("fnorm", np.linalg.norm),
        max_nfev=None if (most := _whole(given.get("maxfev"))) is None else max(most, 1),
        display=bool(given.get("disp")),
    )


def _inexact_newton(name: str, tol: float | None, given: dict[str, Any]) -> Request:
    _check_line_search(given.get("line_search", True), ("armijo", "wolfe", True, False))
    limits = [_whole(given[key]) for key in ("nit", "maxiter") if key in given]
    return Request(
        name,
        xtol=given.get("xtol", math.inf if tol is None else tol),
        xatol=given.get("xatol", math.inf),
        ftol=given.get("ftol", math.inf),
        fatol=given.get("fatol", math.inf),
        norm=given.get("tol_norm", maximum_norm),
        max_iter=min((limit for limit in limits if limit is not None), default=None),
        run_to_limit="nit" in given,
        display=bool(given.get("disp")),
        preconditioner=given.get("jac_options", {}).get("inner_M") if name == "krylov" else None,
    )


def _check_line_search(value: Any, valid: tuple[Any, ...]) -> None:
    if value not in valid:
        raise ValueError(f"Invalid value {value!r} for 'line_search'; choose from {valid}")
