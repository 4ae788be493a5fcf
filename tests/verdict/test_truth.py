"""A quick share of benchmarks/truth, whose truth is known by construction."""

from collections import defaultdict

from benchmarks.truth.cases import case
from benchmarks.truth.judging import FAILED, NOT_ROUNDING, RIGHT, UNFLAGGED, verdict

RUNS = 600
ONE_METHOD = ("named", "reference")


def problems_by_verdict(seeds):
    """The verdict recomputes the residual, in the units in which the problem is of order 1."""
    found = defaultdict(list)
    for problem in map(case, seeds):
        del problem.keywords["time_limit"]  # so that a busy machine gives the same counts
        found[verdict(problem, problem.solve())].append(problem)
    return found


def false_successes(found):
    return [f"{kind}: {problem}" for kind in (NOT_ROUNDING, UNFLAGGED) for problem in found[kind]]


def test_planted_solutions_are_found_and_no_other_point_passes():
    found = problems_by_verdict(range(0, RUNS, 2))
    assert not false_successes(found)
    ways = [problem.way for problems in found.values() for problem in problems]
    solved = [problem.way for problem in found[RIGHT]]
    alone, solved_alone = (sum(way in ONE_METHOD for way in each) for each in (ways, solved))
    assert len(solved) - solved_alone >= 0.98 * (len(ways) - alone)
    assert solved_alone >= 0.75 * alone


def test_problems_without_a_solution_have_no_false_success():
    found = problems_by_verdict(range(1, RUNS, 2))
    assert not false_successes(found)
    assert len(found[FAILED]) >= 0.98 * RUNS / 2  # the rest say that they are in doubt
