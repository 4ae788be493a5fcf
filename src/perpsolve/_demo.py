"""`perpsolve demo`: each paper's method beside its NumPy prototype, then the default method."""

import time
from collections.abc import Callable
from functools import partial
from types import ModuleType

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint

import perpsolve

from . import problems, reference
from ._api import solve, solve_lcp, solve_mcp, solve_ncp
from ._binding import _machine
from ._result import Result
from ._types import Array

_SIDE = 1000
_PAPER_SIDE = 500  # the prototypes would keep the reader waiting at a million unknowns


def _market(x: Array) -> Array:
    """Marginal cost less marginal revenue of three Cournot firms."""
    return np.array([10, 20, 70]) + 0.1 * x**2 - (100 - x.sum() - x)


def _reaction_chain(x: Array) -> Array:
    f = 2 * x + np.expm1(x) - 1
    f[1:] -= x[:-1]
    f[:-1] -= x[1:]
    return f


def _membrane() -> Callable[[Array], Array]:
    """A nonlinear membrane over a flat obstacle, under a load of both signs."""
    line = sparse.csr_array(2 * np.eye(_SIDE) - np.eye(_SIDE, k=1) - np.eye(_SIDE, k=-1))
    stiffness = sparse.csr_array(sparse.kronsum(line, line))
    wave = np.sin(np.linspace(0, 20, _SIDE))
    load = np.outer(wave, wave).ravel()
    return lambda x: stiffness @ x + x + np.arctan(x) - load


def _shared_budget(module: ModuleType, n: int, method: str) -> Result:
    """A variational inequality: n players with congested costs share one budget."""
    gains = np.linspace(1, 3, n)
    budget = LinearConstraint(np.ones((1, n)), ub=n / 2)
    return module.solve_vi(
        lambda x: x + np.arctan(x) + x.mean() - gains,
        np.ones(n),
        lower=0,
        constraints=budget,
        method=method,
    )


def _papers() -> list[tuple[str, str, Callable[..., Result]]]:
    """Authors, method, and a task that takes `using` and `method`."""
    n = _PAPER_SIDE**2
    chain = problems.get("broyden-tridiagonal", n)
    planted = problems.get("planted-bidiagonal-ncp", n // 5)
    return [
        ("Tang, Zhou, Sun", "broyden", chain.solve),
        ("Morini, Porcelli, Toint", "pand-sr", partial(chain.solve, lower=-2, upper=0)),
        ("Morini, Porcelli, Toint", "pand-br", partial(chain.solve, lower=-2, upper=0)),
        ("Zhang, Peng", "modulus", problems.get("five-point-rational-ncp", n).solve),
        ("Tang, Zhou, Alcantara, Chen", "inexact-lm", partial(planted.solve, jac=planted.jac)),
        (
            "Yang, Li",
            "broyden-kkt",
            lambda using, method: _shared_budget(using, _PAPER_SIDE // 2, method),
        ),
    ]


def _timed(task: Callable[[], Result]) -> tuple[Result, float]:
    began = time.perf_counter()
    return task(), 1e3 * (time.perf_counter() - began)


def _failures(*results: Result) -> int:
    messages = [result.message for result in results if not result.success]
    for message in messages:
        print(message)
    return len(messages)


def _show_papers() -> int:
    print(
        f"{'paper':<29}{'method':<12}{'size':>8}{'residual':>10}{'time':>11}{'NumPy':>11}  speed-up"
    )
    failures = 0
    for authors, method, task in _papers():
        plain, slow = _timed(partial(task, using=reference, method=method))
        result, fast = _timed(partial(task, using=perpsolve, method=method))
        print(
            f"{authors:<29}{method:<12}{result.x.size:>8,}{result.residual:>10.1e}"
            f"{fast:>8.0f} ms{slow:>8.0f} ms{slow / fast:>9.1f}x",
            flush=True,
        )
        failures += _failures(plain, result)
    return failures


def _show_default() -> int:
    n, membrane = _SIDE**2, _membrane()
    tasks: dict[str, Callable[[], Result]] = {
        "equations": lambda: solve(lambda x: [x @ x - 4, np.exp(x[0]) - x[1]], [1, 1]),
        "LCP": lambda: solve_lcp([[2, 1], [1, 2]], [-4, 1]),
        "Cournot market (MCP)": lambda: solve_mcp(_market, [1, 1, 1], lower=0, upper=[15, 30, 30]),
        "bounded system": lambda: solve(_reaction_chain, np.ones(n), lower=0, upper=2),
        "sparse NCP": lambda: solve_ncp(membrane, np.zeros(n)),
    }
    print(f"{'problem':<22}{'size':>10}  {'method':<12}{'residual':>9}{'nfev':>6}{'time':>12}")
    failures = 0
    for name, task in tasks.items():
        result, milliseconds = _timed(task)
        print(
            f"{name:<22}{result.x.size:>10,}  {result.method:<12}{result.residual:>9.1e}"
            f"{result.nfev:>6}{milliseconds:>9.2f} ms",
            flush=True,
        )
        failures += _failures(result)
    return failures


def main() -> int:
    """Returns the exit status."""
    print(f"instruction set {_machine.instruction_set()}, {_machine.threads()} thread(s)")
    print("\nThe papers' methods, beside their NumPy prototypes in perpsolve.reference\n")
    failures = _show_papers()
    print("\nThe default method\n")
    return int(failures + _show_default() > 0)
