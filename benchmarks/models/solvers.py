"""perpsolve and its peers on equations with a sparse Jacobian. Each stops at the same residual."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..peers import Problem, Solver
from ..peers.interface import Solve
from ..peers.petsc import csr_arrays, run_snes, with_stored_diagonal
from .power_flow import PowerFlow

LOAD_CHANGES = 20


def prepare_ours(problem: Problem) -> Solve:
    import perpsolve as ps

    bounds = {"lower": problem.lower, "upper": problem.upper}
    return lambda: ps.solve(problem.fun, problem.x0, jac=problem.jac, **bounds).x


def prepare_petsc(problem: Problem, most: int, **options: str) -> Solve:
    """The matrix keeps its pattern where the model's does, so that PETSc analyses it once."""
    from petsc4py import PETSc

    def arrays(x: np.ndarray) -> tuple[np.ndarray, ...]:
        rows = problem.jac(x)
        return csr_arrays(rows if has_diagonal else with_stored_diagonal(sparse.csr_matrix(rows)))

    def function(_: Any, x: Any, f: Any) -> None:
        f.array = problem.fun(x.array_r)

    def jacobian(_: Any, x: Any, out: Any, __: Any) -> None:
        out.zeroEntries()
        out.setValuesCSR(*arrays(x.array_r))
        out.assemble()

    def is_solved(_: Any) -> bool:
        return np.abs(values.array_r).max() <= problem.tol

    def solve() -> np.ndarray:
        x = PETSc.Vec().createWithArray(problem.x0.copy())
        return run_snes(x, (function, values), (jacobian, matrix), is_solved, settings)

    settings = {"ksp_type": "preonly", "pc_type": "lu", "snes_stol": 0, "snes_max_it": most}
    settings |= options
    somewhere = problem.x0 + np.random.default_rng(0).uniform(0, 1e-3, problem.x0.size)
    has_diagonal = problem.jac(somewhere).diagonal().all()
    matrix = PETSc.Mat().createAIJ(2 * problem.x0.shape, csr=arrays(somewhere))
    values = PETSc.Vec().createSeq(problem.x0.size)
    return solve


def prepare_loop(problem: Problem, most: int, search: bool) -> Solve:
    """Newton's steps, clipped to the bounds; with `search`, halved until the residual falls."""

    def solve() -> np.ndarray:
        x, f = problem.x0, problem.fun(problem.x0)
        for _ in range(most):
            if not problem.tol < np.abs(f).max() < np.inf:
                break
            step = splu(problem.jac(x).tocsc()).solve(f)
            for length in 0.5 ** np.arange(40):
                y = np.clip(x - length * step, problem.lower, problem.upper)
                g = problem.fun(y)
                if not search or g @ g < (1 - 1e-4 * length) * (f @ f):
                    break
            x, f = y, g
        return x

    return np.errstate(all="ignore")(solve)


def changing_loads(problem: Problem, model: PowerFlow, solve_from: Callable) -> Solve:
    """Solves for loads changed by up to 1%, each from the last solution, and last for the model's.

    One round before the clock starts lets each solver make its factors.
    """
    loads = [model.changed_loads(0.01, seed) for seed in range(1, LOAD_CHANGES)]
    loads.append(model.injections)
    x = model.stored

    def solve() -> np.ndarray:
        nonlocal x
        for model.injections in loads:
            x, f = solve_from(x)
            if not np.abs(f).max() <= problem.tol:
                raise ArithmeticError("a load was left unsolved")
        return x

    solve()
    return solve


def prepare_ours_warm(problem: Problem, model: PowerFlow) -> Solve:
    import perpsolve as ps

    workspace = ps.Workspace()

    def solve_from(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        result = ps.solve(model.fun, x, jac=model.jac, workspace=workspace)
        return result.x, result.fun

    return changing_loads(problem, model, solve_from)


def prepare_one_lu(problem: Problem, model: PowerFlow) -> Solve:
    factors = splu(model.jac(model.stored).tocsc())

    def solve_from(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        for _ in range(100):
            if np.abs(f := model.fun(x)).max() <= problem.tol:
                break
            x = x - factors.solve(f)
        return x, f

    return changing_loads(problem, model, solve_from)


OURS = Solver("perpsolve", "perpsolve", prepare_ours)


def petsc(factors: str, search: str = "bt", most: int = 20) -> Solver:
    settings = {"pc_factor_mat_solver_type": factors, "snes_linesearch_type": search, "most": most}
    return Solver(f"PETSc {factors}, {search}", "petsc4py", prepare_petsc, settings)


def loop(search: bool, most: int = 30) -> Solver:
    name = "splu loop" + " with a search" * search
    return Solver(name, "scipy", prepare_loop, {"most": most, "search": search})


def warm(model: PowerFlow) -> list[Solver]:
    return [
        Solver("perpsolve", "perpsolve", prepare_ours_warm, {"model": model}),
        Solver("loop on one LU", "scipy", prepare_one_lu, {"model": model}),
    ]
