"""Measures `continuation`.

    python -m benchmarks.continuation [families] [networks] [bratu] [--side 316] [--rounds 3]

`networks` needs PERPSOLVE_DATA. `bratu` includes PyCont-Lite if it is installed. Times are the
process's CPU time, so set OMP_NUM_THREADS=1.
"""

import argparse
import statistics
import time
from collections.abc import Callable
from contextlib import suppress
from itertools import product
from typing import Any

import numpy as np
from scipy.sparse.linalg import splu

from ..models.power_flow import networks
from .models import FAMILIES, Model, bratu, nose


def families(seeds: int) -> None:
    print("| Family | Units | Runs | No first point | Wrong | Worst error | Most points |")
    for family, decades in product(FAMILIES, (0, 9)):
        errors, points, unsolved = [], [], 0
        for seed in range(seeds):
            random = np.random.default_rng(seed)
            model = family(random).rescaled(random, decades)
            for jac in {model.jac, None}:
                branch = model.follow(jac=jac)
                unsolved += "no first point" in branch.message
                errors += [] if "no first point" in branch.message else [model.error(branch)]
                points.append(branch.parameter.size)
        worst = max(filter(np.isfinite, errors))
        row = family.__name__, f"1e±{decades}", len(points), unsolved, np.isinf(errors).sum()
        print("|", " | ".join(map(str, [*row, f"{worst:.0e}", max(points)])), "|", flush=True)


def noses() -> None:
    for path in networks():
        model, began = nose(path), time.process_time()
        branch = model.follow()
        seconds, points = time.process_time() - began, branch.parameter.size
        print(f"{path.stem}: {model.x0.size} unknowns, {points} points, {seconds:.2f} s\n{branch}")


class PastFold(Exception):
    pass


def by_perpsolve(model: Model, jac: Any) -> float:
    loads = [0.0]

    def stop_after_fold(state: Any) -> None:
        if state.parameter < loads[-1]:
            raise StopIteration
        loads.append(state.parameter)

    return model.follow(jac=jac, callback=stop_after_fold).events[0].parameter


def by_hand(model: Model) -> float:
    """Secant steps of a tuned length, and Newton's method by block elimination on SuperLU."""
    n = model.x0.size
    weights = np.r_[np.full(n, 1 / n), 1 / 49]
    point, tangent = np.zeros(n + 1), np.r_[np.zeros(n), 7.0]
    options = {"diag_pivot_thresh": 0.01, "options": {"SymmetricMode": True}}
    while True:
        z, normal = point + 0.06 * tangent, weights * tangent
        for _ in range(10):
            if abs(f := model.fun(z[:-1], z[-1])).max() < 1e-8:
                break
            factors = splu(model.jac(z[:-1], z[-1]).tocsc(), "MMD_AT_PLUS_A", **options)
            step, rate = np.r_[factors.solve(-f), 0], np.r_[factors.solve(np.exp(z[:-1])), 1]
            z += step - rate * (normal @ step) / (normal @ rate)
        if z[-1] < point[-1]:
            return point[-1]
        point, tangent = z, (z - point) / np.sqrt(weights @ (z - point) ** 2)


def by_pycont(model: Model, patience: float) -> float:
    """It takes no Jacobian. Returns the largest load at which its residual was small."""
    import pycont

    deadline, loads, size = time.process_time() + patience, [0.0], np.sqrt(model.x0.size)

    def fun(u: np.ndarray, load: float) -> np.ndarray:
        f = model.fun(u, load)
        if abs(f).max() < 1e-6:
            loads.append(load)
        if time.process_time() > deadline or loads[-1] < max(loads) - 0.01:
            raise PastFold
        return f

    settings = {"tolerance": 1e-7, "initial_directions": "increase_p", "nk_maxiter": 20}
    settings |= {"bifurcation_detection": False, "analyze_stability": False}
    with suppress(PastFold):
        steps = 1e-6, 0.06 * size, 0.01 * size
        pycont.arclengthContinuation(fun, model.x0, 0.0, *steps, 1000, settings, "off")
    return max(loads)


def race(side: int, rounds: int, patience: float) -> None:
    model = bratu(side, 2)
    model = Model(model.fun, model.x0, (0, 7), model.events, model.jac)
    entrants: dict[str, Callable[[], float]] = {
        "perpsolve": lambda: by_perpsolve(model, model.jac),
        "perpsolve, F alone": lambda: by_perpsolve(model, None),
        "loop on splu": lambda: by_hand(model),
        "PyCont-Lite": lambda: by_pycont(model, patience),
    }
    times: dict[str, list[float]] = {name: [] for name in entrants}
    for turn, (name, run) in product(range(rounds), entrants.items()):
        if turn and name == "PyCont-Lite":
            continue
        with suppress(ImportError):
            began = time.process_time()
            load = run()
            times[name].append(time.process_time() - began)
            median = statistics.median(times[name])
            print(f"{name}: load {load:.9f}, {times[name][-1]:.2f} s, median {median:.2f} s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["families", "networks", "bratu"])
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--side", type=int, default=316)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--patience", type=float, default=60, help="seconds for PyCont-Lite")
    given = parser.parse_args()
    np.seterr(all="ignore")
    if "families" in given.parts:
        families(given.seeds)
    if "networks" in given.parts:
        noses()
    if "bratu" in given.parts:
        race(given.side, given.rounds, given.patience)
