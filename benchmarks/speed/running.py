"""Runs one workload, and judges it against its target."""

import math
from dataclasses import dataclass

from ..peers import Problem, Workers
from ..timing import Measurement, measure
from .workloads import Workload

SMOKE_SIZE = 400
BUDGET = 3.0  # seconds after which a solver gets no further turn
HEADLINE_BUDGET = 25.0


@dataclass
class Outcome:
    workload: Workload
    ours: Measurement
    peers: list[Measurement]
    scaled: dict[float, Measurement]  # ours, at multiples of the size
    count: int  # of problems in a solve

    @property
    def fastest(self) -> Measurement | None:
        """Of the peers that count and solved the problem."""
        pairs = zip(self.workload.peers, self.peers, strict=True)
        solved = [result for peer, result in pairs if peer.counts and not result.problem]
        return min(solved, key=lambda result: result.seconds, default=None)

    @property
    def ratio(self) -> float:
        return self.fastest.seconds / self.ours.seconds if self.fastest else math.nan

    @property
    def growth(self) -> float:
        """Our time over that at the smaller size which the target names."""
        smaller = self.scaled.get(self.workload.growth[0]) if self.workload.growth else None
        return self.ours.seconds / smaller.seconds if smaller else math.nan

    @property
    def verdict(self) -> str:
        workload = self.workload
        if self.ours.problem:
            return "FAILED"
        if workload.evaluations:
            return "met" if self.ours.evaluations <= workload.evaluations else "short"
        if not self.fastest:
            return "no peer"
        grows = workload.growth and self.growth > workload.growth[1]
        verdict = "short" if grows or self.ratio < workload.ratio else "met"
        pairs = zip(workload.peers, self.peers, strict=True)
        incomplete = any(peer.counts and result.problem == "missing" for peer, result in pairs)
        return verdict + (", a peer missing" if incomplete else "")


def problem_count(problem: Problem) -> int:
    return len(problem.x0) if problem.x0.ndim == 2 else 1


def run(workers: Workers, workload: Workload, rounds: int, smoke: bool, scaling: bool) -> Outcome:
    size = min(workload.size, SMOKE_SIZE) if smoke else workload.size
    problem = workload.make(size)
    entries = [(workload.solver, problem)]
    entries += [(peer.solver, peer.make(size) if peer.make else problem) for peer in workload.peers]
    scales = workload.scales if scaling else ()
    # Smaller sizes join the rounds, as a target may rest on them. Larger ones need the memory.
    smaller = [scale for scale in scales if scale < 1]
    entries += [(workload.solver, workload.make(round(scale * size))) for scale in smaller]
    results = measure(workers, entries, rounds, HEADLINE_BUDGET if workload.growth else BUDGET)
    ours, *peers = results[: 1 + len(workload.peers)]
    scaled = dict(zip(smaller, results[1 + len(peers) :], strict=True))
    for scale in scales[len(smaller) :]:
        entry = workload.solver, workload.make(round(scale * size))
        (scaled[scale],) = measure(workers, [entry], min(rounds, 3), BUDGET / 3)
    return Outcome(workload, ours, peers, scaled, problem_count(problem))
