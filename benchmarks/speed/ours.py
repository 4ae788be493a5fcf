"""perpsolve with its default method and options, behind the peers' interface."""

import os
from functools import partial

import numpy as np

from ..peers import Problem, Solver
from ..peers.interface import Solve


def prepare(problem: Problem, compiled: bool = False, batch: bool = False) -> Solve:
    import perpsolve as ps

    if batch:
        solve_all = partial(ps.batch.solve_lcp, workers=os.cpu_count())
        return lambda: solve_all(problem.matrix, problem.offset).x
    if problem.x0.ndim == 2:
        pairs = list(zip(problem.matrix, problem.offset, strict=True))
        return lambda: [ps.solve_lcp(matrix, offset).x for matrix, offset in pairs]
    bounds = {"lower": problem.lower, "upper": problem.upper}
    fun = problem.fun.callback if compiled else problem.fun
    if fun is None:
        call = partial(ps.solve_lcp, problem.matrix, problem.offset, **bounds)
    elif problem.bounded:
        call = partial(ps.solve_mcp, fun, problem.x0, jac=problem.jac, **bounds)
    else:
        call = partial(ps.solve, fun, problem.x0, jac=problem.jac)

    def solve() -> np.ndarray:
        result = call()
        solve.evaluations = result.nfev
        return result.x

    return solve if compiled else lambda: call().x


def auto(**settings: bool) -> Solver:
    return Solver("perpsolve", "perpsolve", prepare, settings)
