"""The outcome and the counts of every problem in the benchmarks, called with no `tol`.

    python -m benchmarks.outcomes [SET ...] [--write FILE] [--against FILE] [--tightest]

`--against` compares with a file that `--write` made, such as a release's in tests/release.
`--tightest` compares the iterations with those of the tightest `tol`, down to 1e-8, that is met.
"""

import argparse
import csv
import gzip
import io
import statistics
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import perpsolve as ps

from . import peers
from .collections.cases import COLLECTIONS, Perturbation
from .equilibria.families import families
from .models.__main__ import FAMILIES
from .robustness import sets
from .speed.workloads import WORKLOADS


class Run(NamedTuple):
    name: str
    solve: Callable[..., Any]
    residual: Callable[[Any], float]


class Outcome(NamedTuple):
    status: str
    residual: float  # recomputed here
    nit: int
    nfev: int
    njev: int


Outcomes = dict[tuple[str, str], Outcome]  # by set and name


def _of_peers(name: str, problem: peers.Problem) -> Run:
    bounds = {"lower": problem.lower, "upper": problem.upper}
    if problem.fun is None:
        solve = partial(ps.solve_lcp, problem.matrix, problem.offset, **bounds)
    elif problem.bounded:
        solve = partial(ps.solve_mcp, problem.fun, problem.x0, jac=problem.jac, **bounds)
    else:
        solve = partial(ps.solve, problem.fun, problem.x0, jac=problem.jac)
    return Run(name, solve, problem.residual)


def _robustness(make: Callable[[], Iterable[Any]]) -> Iterator[Run]:
    return (Run(each.name, partial(each.solve, jac=each.jac), each.residual) for each in make())


def _files(folder: str) -> Iterator[Run]:
    return (_of_peers(*file) for file in sets.lcp_files(folder))


def _collection(name: str) -> Iterator[Run]:
    make, solvers, _ = COLLECTIONS[name]
    for case in make(None, Perturbation(0)):
        problem, x0 = case.build()
        for method in solvers.replace("df-sane", "").split():
            solve = partial(problem.solve, x0, method=method)
            yield Run(f"{case} {method}", solve, problem.residual)


def _sparse_models() -> Iterator[Run]:
    for name, (models, _) in FAMILIES.items():
        if name != "warm-power-flow":
            yield from (_of_peers(model.name, model.problem()) for model in models())


def _equilibria() -> Iterator[Run]:
    for name, cases in families(12).items():
        yield from (Run(f"{name} {case.name}", case.solve, case.residual) for case in cases())


def _workloads() -> Iterator[Run]:
    for workload in WORKLOADS:
        if "compiled" in workload.label or "batch" in workload.label:
            continue
        problem = workload.make(workload.size)
        if problem.x0.ndim == 1:
            yield _of_peers(workload.label, problem)
            continue
        for k, (matrix, q) in enumerate(zip(problem.matrix, problem.offset, strict=True)):
            one = replace(problem, x0=problem.x0[k], matrix=matrix, offset=q)
            yield _of_peers(f"{workload.label}/{k}", one)


SETS: dict[str, Callable[[], Iterator[Run]]] = {
    **{name: partial(_robustness, make) for name, make in sets.nonlinear_sets(100).items()},
    **{folder: partial(_files, folder) for folder in sets.LCP_FOLDERS},
    **{name: partial(_collection, name) for name in COLLECTIONS},
    "sparse-models": _sparse_models,
    "equilibria": _equilibria,
    "workloads": _workloads,
}


def outcome_of(run: Run, **keywords: Any) -> Outcome:
    with warnings.catch_warnings(action="ignore"):
        result = run.solve(**keywords)
        residual = float(f"{run.residual(result.x):.2g}")
    return Outcome(result.status.name, residual, result.nit, result.nfev, result.njev)


def tightest(run: Run, seconds: float) -> Outcome | None:
    """The outcome with the first of 1e-8, 1e-7, ... that the solve meets."""
    for tol in np.logspace(-8, -3, 6):
        if (outcome := outcome_of(run, tol=float(tol), time_limit=seconds)).status == "SOLVED":
            return outcome
    return None


def write(outcomes: Outcomes, path: Path) -> None:
    text = io.StringIO()
    rows = [(*key, *outcome) for key, outcome in outcomes.items()]
    csv.writer(text, lineterminator="\n").writerows([("set", "name", *Outcome._fields), *rows])
    path.write_bytes(gzip.compress(text.getvalue().encode(), mtime=0))


def read(path: Path) -> Outcomes:
    _, *rows = csv.reader(io.StringIO(gzip.decompress(path.read_bytes()).decode()))
    return {(a, b): Outcome(c, float(d), *map(int, counts)) for a, b, c, d, *counts in rows}


def compare(now: Outcomes, before: Outcomes, count: str) -> None:
    """Prints what was solved before and is not now, and the ratios of one count."""
    ratios = {}
    for key in (key for key in now if key in before and before[key].status == "SOLVED"):
        if now[key].status == "SOLVED":
            ratios[key[1]] = max(getattr(now[key], count), 1) / max(getattr(before[key], count), 1)
        else:
            print(f"    lost {key[1]}: {tuple(now[key])}, was {tuple(before[key])}")
    if ratios:
        mean, median = statistics.geometric_mean(ratios.values()), np.median([*ratios.values()])
        worst = ", ".join(f"{k} {ratios[k]:.2f}" for k in sorted(ratios, key=ratios.get)[:-4:-1])
        print(f"    {count}: geometric mean {mean:.2f}, median {median:.2f}; worst {worst}")


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sets", nargs="*", help=f"any of {', '.join(SETS)}; by default all")
    parser.add_argument("--write", type=Path)
    parser.add_argument("--against", type=Path)
    parser.add_argument("--tightest", action="store_true")
    parser.add_argument("--seconds", type=float, default=30, help="the limit on one solve")
    options = parser.parse_args(arguments)
    if unknown := set(options.sets) - set(SETS):
        parser.error(f"unknown set {min(unknown)}")
    before, every = read(options.against) if options.against else {}, {}
    for name in options.sets or SETS:
        now, with_tol = {}, {}
        for run in SETS[name]():
            key = name, run.name + "'" * ((name, run.name) in now)
            now[key] = outcome_of(run, time_limit=options.seconds)
            if options.tightest and (outcome := tightest(run, options.seconds)):
                with_tol[key] = outcome
        solved = [outcome for outcome in now.values() if outcome.status == "SOLVED"]
        above = sum(not outcome.residual <= 1e-8 for outcome in solved)
        print(f"{name}: {len(solved)} of {len(now)} solved, {above} above 1e-8", flush=True)
        compare(now, before, "nfev")
        compare(now, with_tol, "nit")
        every |= now
        if options.write:
            write(every, options.write)


if __name__ == "__main__":
    main()
