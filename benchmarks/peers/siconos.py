"""Siconos's solvers for dense LCPs with the bounds 0 and infinity."""

from itertools import starmap

import numpy as np
from scipy import sparse

from .interface import Problem, Solve, Solver


def prepare(problem: Problem, method: str, most_iterations: int, prebuilt: bool) -> Solve:
    from siconos import numerics

    if not problem.nonnegative:
        raise ValueError("Siconos's LCP solvers take only the bounds 0 and infinity")
    matrix = problem.matrix.toarray() if sparse.issparse(problem.matrix) else problem.matrix
    n = problem.x0.shape[-1]
    offsets = problem.offset.reshape(-1, n)
    pairs = zip(matrix.reshape(-1, n, n), offsets, strict=True)
    pairs = [(np.asfortranarray(m), q.copy()) for m, q in pairs]
    built = list(starmap(numerics.LCP, pairs)) if prebuilt else None
    options = numerics.SolverOptions(getattr(numerics, f"SICONOS_LCP_{method}"))
    options.iparam[numerics.SICONOS_IPARAM_MAX_ITER] = most_iterations
    # Its error is a 2-norm divided by that of q, so this is at least as strict as ours.
    options.dparam[numerics.SICONOS_DPARAM_TOL] = problem.tol / (
        1 + np.linalg.norm(offsets, axis=1).max()
    )

    def solve() -> np.ndarray:
        points, values = problem.x0.reshape(-1, n).copy(), np.zeros(n)
        for lcp, x in zip(built or starmap(numerics.LCP, pairs), points, strict=True):
            numerics.linearComplementarity_driver(lcp, x, values, options)
        return points.reshape(problem.x0.shape)

    return solve


def lcp(method: str, most_iterations: int = 10000, prebuilt: bool = False) -> Solver:
    """`method` ends the name of a SICONOS_LCP_ constant, such as "LEMKE" or "PGS".

    With `prebuilt`, making Siconos's own objects from the arrays is not timed.
    """
    settings = {"method": method, "most_iterations": most_iterations, "prebuilt": prebuilt}
    return Solver(f"Siconos {method.lower()}", "siconos", prepare, settings)
