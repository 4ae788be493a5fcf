"""Outcomes as text and as Markdown."""

import math
import os
import platform
import re
from pathlib import Path

from ..peers import Workers
from ..timing import Measurement
from .running import Outcome

NOTHING = "-"
DETAILS = ["time", "ratio", "runs", "evaluations", "in F", "peak memory", "residual"]


def three_digits(value: float) -> str:
    return f"{float(f'{value:.3g}'):g}"


def duration(seconds: float) -> str:
    unit, size = ("s", 1) if seconds >= 1 else ("ms", 1e-3) if seconds >= 1e-3 else ("µs", 1e-6)
    return NOTHING if math.isnan(seconds) else f"{three_digits(seconds / size)} {unit}"


def times(ratio: float) -> str:
    return NOTHING if math.isnan(ratio) else f"{three_digits(ratio)}x"


def memory(result: Measurement) -> str:
    return NOTHING if result.peak_bytes is None else f"{max(result.peak_bytes, 0) / 1e6:.1f} MB"


def work(result: Measurement) -> list[str]:
    if result.evaluations is None:
        return [NOTHING, NOTHING]
    return [str(result.evaluations), f"{min(result.share_in_f, 1):.0%}"]


def target(outcome: Outcome) -> str:
    workload = outcome.workload
    return f"{workload.evaluations} evaluations" if workload.evaluations else times(workload.ratio)


def details(outcome: Outcome, result: Measurement) -> list[str]:
    if result.problem:
        return [result.problem, *[""] * (len(DETAILS) - 1)]
    ratio = "" if result is outcome.ours else times(result.seconds / outcome.ours.seconds)
    timing = [duration(result.seconds / outcome.count), ratio, str(len(result.samples))]
    return [*timing, *work(result), memory(result), f"{result.residual:.0e}"]


def solver_rows(outcome: Outcome) -> list[list[str]]:
    counted = [True] + [peer.counts for peer in outcome.workload.peers]
    return [
        [result.solver.name + ("" if counts else " (not counted)"), *details(outcome, result)]
        for result, counts in zip([outcome.ours, *outcome.peers], counted, strict=True)
    ]


def summary_rows(outcomes: list[Outcome]) -> list[list[str]]:
    rows = [["", "workload", "perpsolve", "fastest peer", "its time", "ratio", "target", "verdict"]]
    for outcome in outcomes:
        peer, workload = outcome.fastest, outcome.workload
        ours = duration(outcome.ours.seconds / outcome.count)
        theirs = (
            [peer.solver.name, duration(peer.seconds / outcome.count)] if peer else [NOTHING] * 2
        )
        verdict = [times(outcome.ratio), target(outcome), outcome.verdict]
        rows.append([workload.label, workload.title, ours, *theirs, *verdict])
    return rows


def scaling_rows(outcomes: list[Outcome]) -> list[list[str]]:
    def cell(result: Measurement | None) -> str:
        if result is None:
            return NOTHING
        return result.problem or f"{duration(result.seconds)}, {memory(result)}"

    return [["", "a tenth of the size", "the size", "ten times the size"]] + [
        [each.workload.label, *map(cell, [each.scaled.get(0.1), each.ours, each.scaled.get(10)])]
        for each in outcomes
        if each.scaled
    ]


def growth_remarks(outcomes: list[Outcome]) -> list[str]:
    return [
        f"{outcome.workload.label} takes {times(outcome.growth)} its time at "
        f"{outcome.workload.growth[0]:.0%} of the unknowns; "
        f"the target is at most {times(outcome.workload.growth[1])}."
        for outcome in outcomes
        if not math.isnan(outcome.growth)
    ]


def setting(workers: Workers) -> str:
    information = Path("/proc/cpuinfo")
    model = information.exists() and re.search(r"model name\s*: (.*)", information.read_text())
    versions = [f"{name} {version}".strip() for name, version in workers.versions.items()]
    versions += [f"{name} missing" for name in workers.missing]
    threads = os.environ.get("OMP_NUM_THREADS")
    cores = f"{os.cpu_count()} cores" + (f", OMP_NUM_THREADS={threads}" if threads else "")
    return f"{model[1] if model else platform.machine()}, {cores}; {', '.join(versions)}."


def as_text(rows: list[list[str]], indent: str = "") -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(indent + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def as_markdown(rows: list[list[str]]) -> str:
    ruled = [rows[0], ["---"] * len(rows[0]), *rows[1:]]
    return "\n".join(f"| {' | '.join(row)} |" for row in ruled)


def outcome_text(outcome: Outcome) -> str:
    workload = outcome.workload
    heading = f"{workload.label}: {workload.title}. Target {target(outcome)}: {outcome.verdict}"
    return f"{heading}\n{as_text([['', *DETAILS], *solver_rows(outcome)], '  ')}\n"


def summary_text(outcomes: list[Outcome], workers: Workers) -> str:
    tables = [
        as_text(rows) for rows in (scaling_rows(outcomes), summary_rows(outcomes)) if rows[1:]
    ]
    return "\n\n".join([*tables, *growth_remarks(outcomes), setting(workers)])


def markdown(outcomes: list[Outcome], workers: Workers) -> str:
    every = [[each.workload.label, *row] for each in outcomes for row in solver_rows(each)]
    parts = [as_markdown(summary_rows(outcomes)), *growth_remarks(outcomes), setting(workers)]
    parts += ["### Every solver", as_markdown([["", "solver", *DETAILS], *every])]
    if any(outcome.scaled for outcome in outcomes):
        parts += ["### Time and peak memory by size", as_markdown(scaling_rows(outcomes))]
    return "\n\n".join(parts) + "\n"
