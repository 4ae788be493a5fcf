"""Tang, Zhou, Alcantara and Chen (2023). Their random LCPs are drawn anew, ten for each size."""

from typing import Any

from perpsolve import problems

from .common import Request, iterations, mean_iterations, table

AUTHORS = "Tang, Zhou, Alcantara and Chen"
THRESHOLD, LIMITS, INSTANCES = 1e-5, (8, 16, 32, 100), 10
LCP_SIZES, LARGE_SIZES = (1000, 2000, 3000), (5000, 6000, 7000, 8000)
# For each (p, q), the mean iterations at LCP_SIZES in family (i) and in family (ii).
TABLES_1_AND_2 = {
    (1.5, 2): ((3.8, 3.8, 4.2), (4.9, 4.9, 6.1)),
    (1.5, 2.5): ((4.2, 4.4, 4.9), (5.1, 5.7, 7.0)),
    (1.5, 3): ((5.0, 5.4, 5.7), (5.4, 6.2, 7.5)),
    (1.5, 4): ((6.3, 6.4, 7.1), (6.4, 6.9, 8.5)),
    (2, 2): ((3.0, 3.0, 3.9), (4.1, 4.7, 5.7)),
    (2, 2.5): ((4.1, 4.3, 4.7), (4.5, 5.1, 6.4)),
    (2, 3): ((5.0, 5.2, 5.8), (5.0, 5.4, 7.1)),
    (2, 4): ((6.3, 6.7, 7.1), (5.6, 6.5, 8.1)),
    (3, 3): ((5.3, 5.5, 5.9), (4.6, 5.3, 6.8)),
    (3, 3.5): ((5.9, 6.2, 6.6), (5.0, 5.6, 7.4)),
    (3, 4): ((6.5, 6.9, 7.3), (5.5, 6.0, 7.6)),
    (3, 5): ((7.6, 8.0, 8.2), (6.0, 6.9, 8.5)),
}
TABLE_3 = {(2, 2): ((3.0, 3.0, 3.0, 3.1), (4.3, 4.4, 5.2, 5.2))}
TABLE_4 = {
    "a": (15.8076, 2.5974, 0.3398, 0.0019, 3.2660e-08, 5.0250e-15),
    "b": (28.3128, 5.5398, 0.3643, 0.0042, 7.3018e-07, 2.1499e-14),
    "c": (14.2327, 4.9297, 0.7105, 0.0083, 1.5768e-06, 6.1935e-14),
    "d": (14.8954, 7.1101, 1.0330, 0.0298, 9.9516e-06, 1.5354e-12),
}
# Iterations and the last |H| at LARGE_SIZES.
TABLE_5 = {
    "a": ((5, 5.6812e-08), (5, 5.8987e-08), (5, 6.0467e-08), (5, 6.1401e-08)),
    "b": ((4, 1.2951e-10), (4, 1.6573e-10), (4, 2.0575e-10), (4, 8.2120e-14)),
    "c": ((5, 3.1020e-06), (5, 3.3193e-06), (5, 3.5074e-06), (5, 3.6727e-06)),
    "d": ((5, 3.8963e-12), (6, 4.1944e-12), (6, 4.4223e-12), (6, 4.5971e-12)),
}


def lcp_table(request: Request, numbers: str, printed: dict, sizes: tuple[int, ...]) -> str:
    rows = []
    for which, family in enumerate(("i", "ii")):
        for place, n in enumerate(sizes if request.full else sizes[:1]):
            histories: dict[Any, list[Any]] = {exponents: [] for exponents in printed}
            for seed in range(INSTANCES):
                problem = problems.get(f"TZAC-lcp-{family}", n, seed=seed, sparse=True)
                for (p, q), runs in histories.items():
                    options = {"p": p, "q": q}
                    runs.append(run(request, problem, options))
            rows += [
                [family, *exponents, n, printed[exponents][which][place], mean_iterations(runs)]
                for exponents, runs in histories.items()
            ]
    header = ["family", "p", "q", "n", "printed", "obtained"]
    return table(f"{AUTHORS}, {numbers}: mean iterations on the LCPs", header, rows)


def run(request: Request, problem: problems.Problem, options: dict, **keywords: Any) -> Any:
    """With q > 1 the threshold is met long before any tolerance, so the limit grows in stages."""
    for limit in LIMITS:
        keywords |= {"tol": 0, "max_iter": limit}
        history = request.history(problem, None, "inexact-lm", THRESHOLD, options, **keywords)
        if history is not None:
            return history
    return None


def tables_1_and_2(request: Request) -> str:
    return lcp_table(request, "Tables 1-2", TABLES_1_AND_2, LCP_SIZES)


def table_3(request: Request) -> str:
    return lcp_table(request, "Table 3", TABLE_3, LARGE_SIZES)


def digits(merit: float) -> str:
    return f"{merit:.4f}" if merit >= 1e-3 else f"{merit:.4e}"


def table_4(request: Request) -> str:
    rows = []
    for case, printed in TABLE_4.items():
        problem = problems.get(f"TZAC-{case}", 1000)
        keywords = {"method": "inexact-lm", "options": {"published": True, "y0": 1}, "tol": 0}
        result = problem.solve(using=request.using, jac=problem.jac, max_iter=6, **keywords)
        pairs = zip(printed, result.history["merit"][1:], strict=False)
        rows += [[case, k, *map(digits, pair)] for k, pair in enumerate(pairs, 1)]
    return table(f"{AUTHORS}, Table 4: |H|", ["NCP", "k", "printed", "obtained"], rows)


def table_5(request: Request) -> str:
    rows = []
    for case, printed in TABLE_5.items():
        for n, (count, merit) in zip(LARGE_SIZES, printed, strict=True):
            problem = problems.get(f"TZAC-{case}", n)
            history = run(request, problem, {"y0": 1}, jac=problem.jac)
            last = "" if history is None else f", {digits(history['merit'][-1])}"
            rows.append([case, n, f"{count}, {digits(merit)}", iterations(history) + last])
    title = f"{AUTHORS}, Table 5: iterations and the last |H|"
    return table(title, ["NCP", "n", "printed", "obtained"], rows)


TABLES = (tables_1_and_2, table_3, table_4, table_5)
