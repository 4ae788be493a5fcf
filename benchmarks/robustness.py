"""The share of problems that the default method solves, beside SciPy, PETSc and Siconos.

    python -m benchmarks.robustness [SET ...] [--starts 100] [--no-peers] [--figure FILE]

Every answer is judged by a residual computed here. A false success is an answer that the solver
calls a solution, with a residual above 1e-8 (for SciPy, whose tests differ, above 1e-4). The figure
holds the performance profiles of Dolan and More (2002).
"""

import argparse
import math
import time
import warnings
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import root

import perpsolve as ps
from perpsolve.problems import Problem

from . import peers
from . import robustness_sets as sets
from .peers import petsc, siconos
from .peers.scipy import maximum_norm
from .robustness_clock import timed_solve
from .robustness_models import models

TOL, GROSSLY_WRONG = 1e-8, 1e-4
OURS = "perpsolve"
SCIPY_OPTIONS = {
    "hybr": {"xtol": 1e-13},
    "lm": {"xtol": 1e-15, "ftol": 1e-15},
    "df-sane": {"ftol": 0, "fatol": TOL, "fnorm": maximum_norm, "maxfev": 5000},
}
# PETSc's plain LU stops at a zero pivot. It is credited with the best of four runs on each problem.
PETSC_FACTORS = [{"pc_factor_shift_type": "nonzero"}, {"pc_factor_mat_solver_type": "umfpack"}]
LCP_PEERS = {
    "PETSc, best of four settings": [
        petsc.newton(kind, **factors) for kind in ("rsls", "ssls") for factors in PETSC_FACTORS
    ],
    "Siconos Lemke": [siconos.lcp("LEMKE")],
}
DRAWN_SETS = ["random", "random-B", "rescaled"]
LCP_FOLDERS = ["siconos", "contact", "maros-meszaros"]


class Outcome(NamedTuple):
    cost: float  # infinite if unsolved
    false_success: bool = False


Table = dict[str, dict[str, Outcome]]  # by solver, and then by run


def nonlinear_sets(starts: int) -> dict[str, Callable[[], Iterable[Problem]]]:
    return {name: partial(sets.listed, name) for name in "ABCD"} | {
        "random": lambda: sets.random_starts(sets.small_classics(), starts),
        "random-B": lambda: sets.random_starts(sets.small_versions(), starts),
        "rescaled": lambda: sets.rescaled(starts),
        "models": models,
    }


def run_ours(problem: Problem, seconds: float) -> Outcome:
    result = problem.solve(jac=problem.jac, time_limit=seconds)
    solved = problem.residual(result.x) <= TOL
    return Outcome(result.nfev if solved else math.inf, result.success and not solved)


def run_scipy(method: str, problem: Problem, seconds: float) -> Outcome:
    """SciPy has no bounds: it sees the natural residual, and its answer is clipped into the box."""
    lower, upper = sets.bounds(problem)
    calls, deadline = 0, time.monotonic() + seconds

    def fun(x: np.ndarray) -> np.ndarray:
        nonlocal calls
        calls += 1
        if time.monotonic() > deadline:
            raise TimeoutError
        value = problem.fun(x)
        return value if problem.kind == "equations" else np.clip(value, x - upper, x - lower)

    with warnings.catch_warnings(action="ignore"):
        try:
            result = root(fun, problem.x0, method=method, options=SCIPY_OPTIONS[method])
        except (TimeoutError, ValueError, ArithmeticError):
            return Outcome(math.inf)
        cost = calls if problem.residual(np.clip(result.x, lower, upper)) <= TOL else math.inf
        return Outcome(cost, result.success and not np.abs(result.fun).max() <= GROSSLY_WRONG)


def run_nonlinear(runs: Iterable[Problem], methods: list[str], seconds: float) -> Table:
    solvers = {OURS: run_ours} | {f"SciPy {name}": partial(run_scipy, name) for name in methods}
    runs = list(runs)
    return {
        name: {run.name: solve(run, seconds) for run in runs} for name, solve in solvers.items()
    }


def run_our_lcp(problem: peers.Problem, seconds: float) -> Outcome:
    keywords = {"lower": problem.lower, "upper": problem.upper, "tol": problem.tol}
    began = time.perf_counter()
    result = ps.solve_lcp(problem.matrix, problem.offset, time_limit=seconds, **keywords)
    cost = time.perf_counter() - began
    solved = problem.residual(result.x) <= problem.tol
    return Outcome(cost if solved else math.inf, result.success and not solved)


def run_peer(
    workers: peers.Workers, solver: peers.Solver, problem: peers.Problem, seconds: float
) -> Outcome:
    try:
        x, cost = workers.call(solver.package, timed_solve, solver, problem, timeout=seconds)
    except peers.PeerFailed:
        return Outcome(math.inf)
    return Outcome(cost if problem.residual(x) <= problem.tol else math.inf)


def run_lcps(folder: str, with_peers: bool, seconds: float) -> Table:
    files = dict(sets.lcp_files(folder))
    table = {OURS: {name: run_our_lcp(problem, seconds) for name, problem in files.items()}}
    with peers.Workers() as workers:
        for peer, solvers in LCP_PEERS.items() if with_peers and files else ():
            try:
                workers.require(solvers[0].package)
            except peers.PeerMissing:
                print(f"  {peer} is missing")
                continue
            table[peer] = {
                name: min(run_peer(workers, solver, problem, seconds) for solver in solvers)
                for name, problem in files.items()
                if problem.nonnegative or solvers[0].package != "siconos"  # it has no other bounds
            }
    return table


def report(table: Table) -> None:
    for solver, outcomes in table.items():
        unsolved = [name for name, outcome in outcomes.items() if math.isinf(outcome.cost)]
        total, wrong = len(outcomes), sum(outcome.false_success for outcome in outcomes.values())
        solved = total - len(unsolved)
        share = f"{solved:5} of {total:<5} {solved / total:6.1%}" if total else "no problem to run"
        print(f"  {solver:34}{share}" + (f"   {wrong} false success(es)" if wrong else ""))
        if solver == OURS and unsolved:
            print(f"    unsolved: {', '.join(unsolved[:20])}{' ...' * (len(unsolved) > 20)}")


def profile(table: Table) -> dict[str, np.ndarray]:
    """Each solver's costs over the least of any solver, sorted. What it did not run is unsolved."""
    costs = np.array([
        [outcomes[run].cost if run in outcomes else math.inf for run in table[OURS]]
        for outcomes in table.values()
    ])  # fmt: skip
    least = costs.min(axis=0)
    return dict(zip(table, np.sort(costs / np.where(np.isinf(least), 1, least)), strict=True))


def draw(tables: dict[str, Table], path: Path) -> None:
    from matplotlib.figure import Figure

    rows, columns = math.ceil(len(tables) / 4), min(len(tables), 4)
    figure = Figure(figsize=(4.2 * columns, 3.4 * rows), layout="constrained")
    for k, (name, table) in enumerate(tables.items()):
        axes = figure.add_subplot(rows, columns, k + 1)
        for solver, ratios in profile(table).items():
            factors = np.geomspace(1, 1000, 400)
            shares = np.searchsorted(ratios, factors, side="right") / ratios.size
            axes.step(factors, shares, where="post", label=solver)
        cost = "time" if name in LCP_FOLDERS else "evaluations"
        axes.set(title=name, xscale="log", ylim=(0, 1.02), ylabel="share solved")
        axes.set_xlabel(f"{cost}, relative to the best solver")
        axes.legend(loc="lower right", fontsize="small")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path)
    print(f"The performance profiles are in {path}")


def main(arguments: list[str] | None = None) -> int:
    """Returns 1 if perpsolve has claimed a false success."""
    every = [*nonlinear_sets(0), *LCP_FOLDERS]
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sets", nargs="*", help=f"any of {', '.join(every)}; by default all")
    parser.add_argument("--starts", type=int, default=100, help="random draws for each problem")
    parser.add_argument("--seconds", type=float, default=60, help="the limit on one solve")
    parser.add_argument("--no-peers", action="store_true")
    parser.add_argument("--figure", type=Path, default=Path("build/robustness.png"))
    options = parser.parse_args(arguments)
    if unknown := set(options.sets) - set(every):
        parser.error(f"unknown set {min(unknown)}; the sets are {', '.join(every)}")
    tables = {}
    for name in options.sets or every:
        print(name, flush=True)
        if name in LCP_FOLDERS:
            table = run_lcps(name, not options.no_peers, options.seconds)
        else:
            runs = nonlinear_sets(options.starts)[name]()
            # On thousands of runs, the failures of df-sane alone would take many minutes.
            methods = ["hybr", "lm"] if name in DRAWN_SETS else list(SCIPY_OPTIONS)
            table = run_nonlinear(runs, [] if options.no_peers else methods, options.seconds)
        if table[OURS]:
            report(tables.setdefault(name, table))
        else:
            print("  skipped: it is empty, or PERPSOLVE_DATA does not name its files")
    if tables and not options.no_peers:
        try:
            draw(tables, options.figure)
        except ImportError:
            print("The performance profiles need matplotlib.")
    return any(run.false_success for table in tables.values() for run in table[OURS].values())


if __name__ == "__main__":
    raise SystemExit(main())
