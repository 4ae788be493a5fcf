"""Counts false successes on problems whose truth is known by construction.

    python -m benchmarks.truth [--runs 100000] [--first 0] [--show failed]

Half have one planted solution, and half provably none. It returns 1 after a false success.
"""

import argparse
import sys
from collections import Counter

from .cases import case
from .judging import NOT_ROUNDING, RIGHT, UNFLAGGED, verdict


def group_of(family: str, way: str) -> str:
    if family != "planted":
        return "no solution"
    return "planted, one method" if way in ("named", "reference") else "planted, the default method"


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=100_000)
    parser.add_argument("--first", type=int, default=0, help="seed")
    parser.add_argument("--step", type=int, default=1, help="2 keeps to the even or the odd seeds")
    parser.add_argument("--show", nargs="*", default=[], help="list verdicts that begin so too")
    options = parser.parse_args(arguments)
    counts: Counter[tuple[str, str]] = Counter()
    for seed in range(options.first, options.first + options.step * options.runs, options.step):
        problem = case(seed)
        found = verdict(problem, result := problem.solve())
        group = group_of(problem.family, problem.way)
        counts[group, found] += 1
        counts[group, "right, with unresolved rows"] += (
            found == RIGHT and len(getattr(result, "unresolved", ())) > 0
        )
        if found.startswith(("FALSE", *options.show)):
            print(f"{found}: {problem}", flush=True)
    for (group, found), count in sorted((+counts).items()):
        print(f"{group:30}{found:36}{count:7}")
    return any(found in (NOT_ROUNDING, UNFLAGGED) for _, found in counts)


if __name__ == "__main__":
    sys.exit(main())
