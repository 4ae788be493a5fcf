"""Times ps.read_nl against Pyomo's writing of the same sparse model, at growing sizes.

python benchmarks/read_nl.py [VARIABLES ...]
"""

import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import pyomo.environ as pyomo
from pyomo.mpec import Complementarity, complements

import perpsolve as ps

SIZES = (25_000, 50_000, 100_000, 200_000)
READS = 5


def ring(n: int) -> pyomo.ConcreteModel:
    """n conditions, which Pyomo writes with 2 n variables."""
    model = pyomo.ConcreteModel()
    model.x = x = pyomo.Var(range(n))
    model.ring = Complementarity(
        range(n),
        rule=lambda _, i: complements(
            x[i] >= 0, 3 * x[i] + x[i] ** 3 - x[(i - 1) % n] - x[(i + 1) % n] + (-1) ** i >= 0
        ),
    )
    pyomo.TransformationFactory("mpec.nl").apply_to(model)
    return model


def cpu_seconds(function: Callable[[str], object], path: Path) -> float:
    began = time.process_time()
    function(str(path))
    return time.process_time() - began


def main() -> None:
    print(f"{'variables':>10} {'MB':>6} {'write, s':>9} {'read, s':>8} {'read, us each':>14}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "ring.nl")
        for size in list(map(int, sys.argv[1:])) or SIZES:
            write = cpu_seconds(ring(size // 2).write, path)
            read = min(cpu_seconds(ps.read_nl, path) for _ in range(READS))
            megabytes, each = path.stat().st_size / 1e6, read / size * 1e6
            print(f"{size:>10} {megabytes:>6.1f} {write:>9.2f} {read:>8.3f} {each:>14.2f}")


if __name__ == "__main__":
    main()
