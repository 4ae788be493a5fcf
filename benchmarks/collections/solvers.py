"""Every solver under one limit of time, with the residual recomputed."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np

from ..peers import PeerFailed, Problem, Workers, kinsol, scipy
from .cases import Case

TOL = 1e-8
NONLIN = {"method": "", "fatol": TOL, "maxiter": 10**6}  # whose default norm is the maximum
PEERS = {
    "df-sane": scipy.df_sane(maxfev=10**7),
    "scipy-broyden1": partial(
        scipy.prepare, **NONLIN | {"method": "broyden1"}, jac_options={"max_rank": 20}
    ),
    "scipy-anderson": partial(scipy.prepare, **NONLIN | {"method": "anderson"}),
    "scipy-krylov": partial(scipy.prepare, **NONLIN | {"method": "krylov"}),
    "kinsol-anderson": kinsol.anderson(3),
}


@dataclass(frozen=True)
class Outcome:
    seconds: float = math.inf  # infinite unless solved
    evaluations: int = 0


class Limited:
    """F, which counts its calls and raises once the time is up."""

    def __init__(self, fun: Callable[[np.ndarray], np.ndarray], seconds: float) -> None:
        self.fun, self.calls, self.deadline = fun, 0, time.perf_counter() + seconds

    def __call__(self, x: np.ndarray) -> np.ndarray:
        if time.perf_counter() > self.deadline:
            raise TimeoutError
        self.calls += 1
        return self.fun(x)


def prepare_peer(name: str, problem: Any, fun: Limited, x0: np.ndarray) -> Callable[[], Any]:
    """Peers take no bounds: an NCP is min(x, F), and a root outside a box is a failure."""
    equations = fun if problem.kind == "equations" else lambda x: np.minimum(x, fun(x))
    return PEERS[name](Problem(x0, equations, tol=TOL))


def prepare_ours(
    name: str, problem: Any, fun: Limited, x0: np.ndarray, seconds: float
) -> Callable[[], Any]:
    import perpsolve as ps

    keywords = {"method": name, "tol": TOL, "time_limit": seconds}
    if problem.kind == "lcp":
        return lambda: ps.solve_lcp(problem.M, problem.q, x0=x0, **keywords).x
    if problem.kind == "ncp":
        jac = problem.jac if name == "inexact-lm" else None
        return lambda: ps.solve_ncp(fun, x0, jac=jac, **keywords).x
    return lambda: ps.solve(fun, x0, lower=problem.lower, upper=problem.upper, **keywords).x


@lru_cache(maxsize=1)
def built(case: Case) -> tuple[Any, np.ndarray]:
    """F may build a matrix at its first call, for which no solver should pay."""
    problem, x0 = case.build()
    problem.fun(x0)
    return problem, x0


def attempt(name: str, case: Case, seconds: float) -> Outcome:
    problem, x0 = built(case)
    fun = Limited(problem.fun, seconds)
    if name in PEERS:
        solve = prepare_peer(name, problem, fun, x0)
    else:
        solve = prepare_ours(name, problem, fun, x0, seconds)
    with np.errstate(all="ignore"):
        began = time.perf_counter()
        try:
            x = solve()
        except (TimeoutError, ArithmeticError, ValueError, RuntimeError):  # how peers give up
            return Outcome()
        spent = time.perf_counter() - began
        if problem.kind == "equations":
            residual = problem.residual(x)
        else:  # which forgives a peer an x that is negative within the tolerance
            residual = np.abs(np.minimum(x, problem.fun(x))).max()
    return Outcome(spent, fun.calls) if residual <= TOL and spent <= seconds else Outcome()


def run(workers: Workers, name: str, case: Case, seconds: float) -> Outcome:
    if not name.startswith("kinsol"):
        return attempt(name, case, seconds)
    try:
        return workers.call("sundials4py", attempt, name, case, seconds, timeout=seconds + 30)
    except PeerFailed:
        return Outcome()
