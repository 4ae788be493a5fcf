"""Times solvers side by side. Each runs, and reads its clock, in its package's own process."""

import ctypes
import gc
import math
import re
import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from .peers import PeerFailed, PeerMissing, Problem, Solver, Workers

SHORTEST_SAMPLE = 0.03  # seconds; quicker solves are repeated
PAUSE = 0.04  # lets the last solver's BLAS threads stop spinning
SLOW = 2.0  # a solve this long needs no warming up
LONGEST_SOLVE = 300.0


@dataclass
class Measurement:
    solver: Solver
    samples: list[float] = field(default_factory=list)
    residual: float = 0.0  # the worst of all samples, recomputed outside the solver's process
    evaluations: int | None = None
    share_in_f: float | None = None
    peak_bytes: float | None = None
    problem: str = ""  # why there is no time

    @property
    def seconds(self) -> float:
        return math.nan if self.problem else statistics.median(self.samples)


def measure(
    workers: Workers, entries: list[tuple[Solver, Problem]], rounds: int, budget: float
) -> list[Measurement]:
    """Gives each solver a turn in each round, until it has used `budget` seconds."""
    results = [Measurement(solver) for solver, _ in entries]
    for turn in range(rounds):
        for key, (result, (solver, problem)) in enumerate(zip(results, entries, strict=True)):
            if result.problem or (turn > 0 and sum(result.samples) >= budget):
                continue
            try:
                call = (sample, key) if turn else (first_sample, key, solver, problem)
                time.sleep(PAUSE)
                x, seconds, facts = workers.call(solver.package, *call, timeout=LONGEST_SOLVE)
            except PeerMissing:
                result.problem = "missing"
            except PeerFailed as error:
                result.problem = f"failed: {error}"
            else:
                vars(result).update(facts)
                result.samples.append(seconds)
                residual = problem.residual(x)
                result.residual = max(residual, result.residual)
                if not residual <= problem.tol:
                    result.problem = f"failed: residual {residual:.1e}"
    for package in {solver.package for solver, _ in entries} & set(workers.processes):
        workers.call(package, forget)
    return results


# ---- In the solver's process ----

PREPARED: dict[int, tuple[Callable[[], Any], int]] = {}
Sample = tuple[np.ndarray, float, dict[str, Any]]


class Watched:
    """A function that counts its calls and adds up their time."""

    def __init__(self, function: Any) -> None:
        self.function, self.calls, self.seconds = function, 0, 0.0

    def __call__(self, x: np.ndarray) -> Any:
        start = time.perf_counter()
        value = self.function(x)
        self.seconds += time.perf_counter() - start
        self.calls += 1
        return value


def resident_bytes(name: str) -> float:
    return 1024.0 * int(re.search(rf"{name}:\s*(\d+)", Path("/proc/self/status").read_text())[1])


def reset_peak_memory() -> float | None:
    """The resident size that the peak starts from; None off Linux."""
    gc.collect()
    try:
        ctypes.CDLL(None).malloc_trim(0)
        Path("/proc/self/clear_refs").write_text("5")
        return resident_bytes("VmRSS")
    except (AttributeError, OSError):
        return None


def timed(solve: Callable[[], Any], repeats: int = 1) -> tuple[Any, float]:
    start = time.perf_counter()
    for _ in range(repeats):
        x = None  # so that two answers are never held at once
        x = solve()
    return x, (time.perf_counter() - start) / repeats


def repeats_for(seconds: float) -> int:
    return math.ceil(SHORTEST_SAMPLE / seconds)


def watched_solve(solver: Solver, problem: Problem, repeats: int) -> Sample:
    """Also finds the peak memory, the evaluations of F, and the share of F and its Jacobian."""
    fun, jac, facts = Watched(problem.fun), Watched(problem.jac), {}
    compiled = solver.settings.get("compiled")  # which cannot be watched from Python
    watching = replace(problem, fun=problem.fun and fun, jac=problem.jac and jac)
    solve = solver(problem if compiled else watching)
    jac.seconds = 0.0  # a solver may have asked for the pattern
    before = reset_peak_memory()
    x, seconds = timed(solve, repeats)
    if before is not None:
        facts["peak_bytes"] = resident_bytes("VmHWM") - before
    if compiled:
        share = solve.evaluations * problem.fun.seconds_per_call(problem.x0) / seconds
        facts |= {"evaluations": solve.evaluations, "share_in_f": share}
    elif problem.fun:
        share = (fun.seconds + jac.seconds) / (repeats * seconds)
        facts |= {"evaluations": fun.calls // repeats, "share_in_f": share}
    return np.asarray(x), seconds, facts


def first_sample(key: int, solver: Solver, problem: Problem) -> Sample:
    """Prepares the solver and warms it up, unless it is too slow for that to matter."""
    for function in filter(None, [problem.fun, problem.jac]):
        function(problem.x0)  # which may compile it
    x, seconds, facts = watched_solve(solver, problem, 1)
    solve, repeats = solver(problem), 1
    if seconds < SHORTEST_SAMPLE * 3:
        repeats = repeats_for(min(timed(solve)[1] for _ in range(3)))
        facts = watched_solve(solver, problem, repeats)[2]
    PREPARED[key] = solve, repeats
    if seconds < SLOW:
        x, seconds = timed(solve, repeats)
    return np.asarray(x), seconds, facts


def sample(key: int) -> Sample:
    x, seconds = timed(*PREPARED[key])
    return np.asarray(x), seconds, {}


def forget() -> None:
    PREPARED.clear()
