"""QuantEcon's Lemke method, on LCPs along a leading axis."""

import numpy as np

from .interface import Problem, Solve, Solver


def prepare(problem: Problem, compiled_loop: bool) -> Solve:
    import numba
    from quantecon.optimize import lcp_lemke

    lcp_lemke(problem.matrix[0], problem.offset[0])  # compiles it
    if not compiled_loop:
        pairs = list(zip(problem.matrix, problem.offset, strict=True))
        return lambda: [lcp_lemke(matrix, offset).z for matrix, offset in pairs]

    @numba.njit(parallel=True)
    def solve_all(matrices: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        points = np.empty_like(offsets)
        for k in numba.prange(len(offsets)):
            points[k] = lcp_lemke(matrices[k], offsets[k]).z
        return points

    solve_all(problem.matrix[:1], problem.offset[:1])
    return lambda: solve_all(problem.matrix, problem.offset)


def lemke(compiled_loop: bool = False) -> Solver:
    name = "QuantEcon lcp_lemke" + (" in numba.prange" if compiled_loop else "")
    return Solver(name, "quantecon", prepare, {"compiled_loop": compiled_loop})
