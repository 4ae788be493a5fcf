"""Times one problem with a NumPy F on one MPI rank and on two. It needs the extra `test-mpi`."""

import argparse
import json
import math
import os
import subprocess
import sys
from pathlib import Path
from statistics import median
from typing import Any

METHODS = ["auto", "broyden", "pand-sr", "pand-br", "psane", "modulus", "anderson", "newton-krylov"]
MODELLED_RANKS, NETWORK_SECONDS = 1000, 5e-6  # assumed, for one hop
TINY = 1000  # unknowns, at which a solve is nearly all messages and calls

Figures = dict[str, Any]


def launch(
    method: str, sizes: list[int], threads: int | None = None, system: str = "plain"
) -> Figures:
    environment = {k: v for k, v in os.environ.items() if k != "OMP_NUM_THREADS"}
    if threads:
        environment["OMP_NUM_THREADS"] = str(threads)
    command = [Path(sys.executable).with_name("mpiexec"), "-n", len(sizes), sys.executable]
    command += ["-m", "benchmarks.distributed.rank", method, system, *sizes]
    output = subprocess.check_output(list(map(str, command)), env=environment, text=True)
    return json.loads(output.splitlines()[-1])


def in_turns(method: str, system: str, n: int, rounds: int) -> list[Figures]:
    """One rank on one core, one rank on all cores, and two ranks."""
    setups = [([n], 1), ([n], None), ([n // 2, n - n // 2], None)]
    turns = [[launch(method, *setup, system) for setup in setups] for _ in range(rounds)]
    return [
        runs[0] | {"seconds": median(run["seconds"] for run in runs)}
        for runs in zip(*turns, strict=True)
    ]


def print_model(two: Figures, n: int) -> None:
    tiny = min((launch("auto", [TINY, TINY]) for _ in range(3)), key=lambda run: run["seconds"])
    local = tiny["seconds"] / tiny["messages"]
    stages = math.ceil(math.log2(MODELLED_RANKS))
    talk = two["messages"] * stages * (local + NETWORK_SECONDS) + two["nfev"] * 2 * NETWORK_SECONDS
    per_unknown = two["seconds"] / (n / 2)
    print(
        f"\nModel, not measured: `auto` on {MODELLED_RANKS} ranks. {two['messages']} messages of "
        f"{stages} stages, each {1e6 * local:.0f} us here and {1e6 * NETWORK_SECONDS:.0f} us on "
        f"the network; {1e9 * per_unknown:.0f} ns of work for each unknown.\n"
    )
    print("| unknowns | work, s | communication, s | efficiency |\n| --- | --- | --- | --- |")
    for total in (1e7, 1e8, 1e9, 1e10):
        work = per_unknown * total / MODELLED_RANKS
        print(f"| {total:.0e} | {work:.3g} | {talk:.2g} | {work / (work + talk):.0%} |")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.distributed", description=__doc__)
    parser.add_argument("--n", type=int, default=10_000_000)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--methods", nargs="+", default=METHODS[1:], help="beside auto")
    given = parser.parse_args()
    print(
        "| method | F | iterations | evaluations | messages | share in F | two ranks, s "
        f"| against one core | against one rank on all cores |\n{'| --- ' * 9}|"
    )
    measured = {}
    runs = [("auto", "sine"), *((method, "plain") for method in ["auto", *given.methods])]
    for method, system in runs:
        alone, threaded, two = measured[method] = in_turns(method, system, given.n, given.rounds)
        cells = [
            f"`{method}`",
            system,
            two["nit"],
            two["nfev"],
            two["messages"],
            f"{alone['in_f']:.0%}",
        ]
        cells += [f"{two['seconds']:.2f}"]
        cells += [f"{one['seconds'] / two['seconds']:.2f}x" for one in (alone, threaded)]
        print(f"| {' | '.join(map(str, cells))} |", flush=True)

    print("\n| slices | growth of each rank's peak memory under `auto`, MB |\n| --- | --- |")
    for parts in ([1], [1, 1], [1, 3], [1, 2, 5]):
        run = launch("auto", [given.n * part // sum(parts) for part in parts])
        print(
            f"| {' : '.join(map(str, parts))} | {', '.join(f'{m:.0f}' for m in run['megabytes'])} |"
        )
    print_model(measured["auto"][2], given.n)


if __name__ == "__main__":
    main()
