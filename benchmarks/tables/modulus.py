"""Zhang and Peng (2020), the column MBNLS. The method starts from u = x0 / 2."""

from typing import Any

from perpsolve import problems

from .common import Request, mean_iterations, table

THRESHOLD, MOST_ITERATIONS, RUNS = 1e-4, 10_000, 5
FIRST_TRY = 200  # iterations: at a singular solution, a run would crawl on long after the threshold
LARGEST_BY_DEFAULT = 50_000
LARGE = (5_000, 50_000, 500_000)
# Sizes, and the mean iterations over five random starts.
PRINTED = {
    "5.1": ((2_500, 10_000), (25.2, 25.4)),
    "5.2": ((2_500, 10_000), (29.4, 27.8)),
    "5.3": ((5_000, 10_000), (21, 22)),
    "5.4": ((5_000, 10_000), (3, 2)),
    "5.5": (LARGE, (40, 81, 170)),
    "5.6": (LARGE, (12, 14, 20)),
    "5.7": (LARGE, (4, 4, 3)),
    "5.8": (LARGE, (3, 3, 3)),
    "5.9": (LARGE, (5, 3, 3)),
    "5.10": (LARGE, (40, 81, 170)),
    "5.11": (LARGE, (76.6, 89.4, 16)),
    "5.12": (LARGE, (156.2, 116.2, 45)),
    "5.13": (LARGE, (19.4, 21, 20)),
    "5.14": (LARGE, (3, 3, 3)),
    "5.15": ((5_000, 50_000, 300_000), (7.8, 8, 8)),
}


def run(request: Request, problem: problems.Problem) -> Any:
    history = request.history(problem, None, "modulus", THRESHOLD, max_iter=FIRST_TRY)
    if history is None:
        return request.history(problem, None, "modulus", THRESHOLD, max_iter=MOST_ITERATIONS)
    return history


def tables_3_and_4(request: Request) -> str:
    rows = []
    for example, (sizes, counts) in PRINTED.items():
        for n, printed in zip(sizes, counts, strict=True):
            if n > LARGEST_BY_DEFAULT and not request.full:
                continue
            runs = (problems.get(f"ZP{example}", n, seed=seed) for seed in range(RUNS))
            rows.append([example, n, printed, mean_iterations([run(request, p) for p in runs])])
    title = "Zhang and Peng, Tables 3-4: mean iterations from five random starts"
    return table(title, ["example", "n", "printed", "obtained"], rows)


TABLES = (tables_3_and_4,)
