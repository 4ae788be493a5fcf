"""Branches have the events that are known by other means, and only points that solve."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, sparse
from scipy.sparse.linalg import aslinearoperator, splu
from support import natural_residual

import perpsolve as ps
from benchmarks.continuation import models


def follow(fun, x0, span, entry=ps.solve, **keywords):
    return ps.continuation(entry, fun, x0, span, **keywords)


def events_of(branch):
    return [(event.kind, round(event.parameter, 7)) for event in branch.events]


def largest_residual(model, branch):
    lower, upper = model.bounds.get("lower", -np.inf), model.bounds.get("upper", np.inf)
    points = zip(branch.x, branch.parameter, strict=True)
    return max(natural_residual(x, model.fun(x, p), lower, upper) for x, p in points)


@pytest.mark.filterwarnings("ignore:overflow")  # in the first solve
@pytest.mark.parametrize("decades", [0, 9])
@pytest.mark.parametrize("family", models.FAMILIES)
def test_the_events_are_the_same_in_any_units(family, decades):
    for seed in [*range(6), 34]:
        plain = family(random := np.random.default_rng(seed))
        model = plain.rescaled(random, decades)
        for jac in {model.jac, None}:
            branch = model.follow(jac=jac)
            has_crossing = any(kind == "branch" for kind, _ in model.events)
            assert model.error(branch) < (1e-5 if has_crossing else 1e-10), (seed, branch)
            assert branch.parameter[-1] in model.span
            assert decades or largest_residual(model, branch) <= 1e-8


@pytest.mark.parametrize(("dimensions", "side"), [(1, 400), (2, 24)])
def test_bratu_folds_where_the_equation_does(dimensions, side):
    sides = side - 1, 2 * side - 1
    coarse, fine = (models.bratu(k, dimensions).follow().events[0].parameter for k in sides)
    exact, error = [(3.513830719, 1e-9), (6.808124, 1e-5)][dimensions - 1]
    assert (4 * fine - coarse) / 3 == pytest.approx(exact, abs=error)


def test_any_source_of_derivatives_gives_the_fold():
    model = models.bratu(14, 2)
    branches = [
        model.follow(),
        model.follow(jac=None),
        model.follow(jac=None, jac_sparsity=model.jac(model.x0, 1)),
        model.follow(jac=lambda u, p: model.jac(u, p).toarray()),
        replace(model, fun=lambda u, p: (model.fun(u, p), model.jac(u, p))).follow(jac=True),
    ]
    for branch in branches:
        assert events_of(branch) == events_of(branches[0]) and branch.nfev < 3000
    line = models.bratu(110, 1)
    operator = line.follow(jac=lambda u, p: aslinearoperator(line.jac(u, p)))
    assert events_of(operator) == events_of(line.follow())


def test_a_solve_beyond_the_fold_suggests_continuation():
    model = models.bratu(50, 1)
    near = ps.solve(model.fun, model.x0, args=(3.5,), jac=model.jac).x
    beyond = ps.solve(model.fun, near, args=(3.53,), jac=model.jac, options={"effort": 0})
    assert not beyond.success and "continuation" in beyond.message


def test_the_nose_of_a_network(data_folder):
    model = models.nose(data_folder / "power" / "case2869pegase.npz")
    branch = model.follow()
    (fold,) = branch.events
    assert branch.success and largest_residual(model, branch) <= 1e-8
    assert fold.parameter == branch.parameter.max() and branch.parameter[-1] == 1

    def growth(x):
        return abs(splu(sparse.csc_array(model.jac(x, 1))).solve(np.ones(x.size))).max()

    assert growth(fold.x) > 1e6 * growth(branch.x[0])


def test_the_whole_core_periphery_diagram():
    model = models.core_periphery()
    costs = [1.5, 1.7, 1.75, 2.0]
    other = replace(model, x0=np.array([0.0, 1, 1]), span=model.span[::-1])
    branches = [each.follow(at=costs, stability=-1) for each in (model, other)]
    assert all(branch.success for branch in branches)
    grid = np.linspace(0, 1, 101)
    for cost in costs:

        def gap(share, cost=cost):
            wages = optimize.fsolve(lambda w: model.fun(np.r_[share, w], cost)[1:], [1, 1])
            return model.fun(np.r_[share, wages], cost)[0]

        gaps = np.array([gap(share) for share in grid])
        changes = np.flatnonzero(np.diff(np.sign(gaps)))
        shares = [optimize.brentq(gap, grid[k], grid[k + 1]) for k in changes]
        shares += [0] * (gaps[0] >= 0).item() + [1] * (gaps[-1] <= 0).item()
        found = np.concatenate([branch.x[branch.parameter == cost, 0] for branch in branches])
        assert sorted(found) == pytest.approx(sorted(shares), abs=1e-7)
    stable, (fold, bound) = branches[0].stable, branches[0].events
    assert stable[fold.index - 1] and stable[bound.index + 1 :].all()
    assert not stable[fold.index : bound.index].any() and list(bound.unknowns) == [0]


def pitchfork(x, p):
    return p * x - x**3


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
@pytest.mark.parametrize("exact", [False, True])
def test_both_halves_of_a_pitchfork(unit, exact):
    def fun(x, p):
        return pitchfork(x / unit, p)

    jac = (lambda x, p: (p - 3 * (x / unit) ** 2) / unit) if exact else None
    (event,) = follow(fun, 0.0, (-1, 1), jac=jac).events
    assert event.kind == "branch" and abs(event.parameter) < 1e-9
    halves = [follow(fun, event, (-1, 1), jac=jac, direction=side) for side in (1, -1)]
    assert sorted(half.x[-1] / unit for half in halves) == pytest.approx([-1, 1])
    for half in halves:
        assert half.parameter == pytest.approx((half.x / unit) ** 2, abs=1e-9)


def test_a_pitchfork_is_no_fold_from_its_bent_branch():
    branch = follow(pitchfork, 1.0, (1, -1))
    assert events_of(branch) == [("branch", 0)] and branch.x[-1] == pytest.approx(-1)
    zeros = follow(pitchfork, branch.events[0], (-1, 1))
    assert zeros.success and abs(zeros.x).max() < 1e-9
    assert events_of(follow(pitchfork, 0.3, (-1, 1), tol=1e-4)) == [("branch", 0)]


@pytest.mark.parametrize("seed", range(8))
def test_the_branch_that_crosses_at_an_angle(seed):
    model = models.crossing(np.random.default_rng(seed))
    first = model.follow()
    halves = [follow(model.fun, first.events[0], (-1, 1), direction=side) for side in (1, -1)]
    assert sorted(half.parameter[-1] for half in halves) == [-1, 1]
    for half in halves:
        assert largest_residual(model, half) <= 1e-8 and not half.events
        assert abs(half.x[-1] - first.x[0 if half.parameter[-1] < 0 else -1]).max() > 0.05


@pytest.mark.parametrize("value", [-1e-7, 0, 1e-7])
def test_a_value_that_is_asked_for_next_to_a_branch_point(value):
    branch = follow(pitchfork, 0.0, (-1, 1), at=value)
    assert value in branch.parameter and events_of(branch) == [("branch", 0)]
    assert follow(pitchfork, 0.0, (-1, value)).parameter[-1] == value


def test_close_branches_are_kept_apart():
    rings = follow(lambda x, p: np.sin(300 * (np.hypot(x, p) - 1)), 1.0, (-2, 2), start=0)
    assert rings.success and np.hypot(rings.x, rings.parameter) == pytest.approx(1)
    imperfect = follow(lambda x, p: pitchfork(x, p) + 1e-9, 0.0, (-1, 1))
    assert not imperfect.events and imperfect.x[-1] == pytest.approx(1)
    pair = follow(lambda x, p: pitchfork(x, p - np.array([0.3, 0.31])), np.zeros(2), (-1, 1))
    assert events_of(pair) == [("branch", 0.3), ("branch", 0.31)]


def test_no_fold_of_many_is_missed():
    branch = follow(lambda x, p: np.sin(x) + x / 10 - p, 0.0, (-5, 10), start=0)
    places = 2 * np.pi * np.arange(16)[:, None] + np.arccos(-0.1) * np.array([-1, 1])
    assert [event.x for event in branch.events] == pytest.approx(places.ravel()[1:-1], abs=1e-4)


def circle(x, p):
    return x**2 + p**2 - 1


def test_a_loop_closes_and_lands_where_asked():
    branch = follow(circle, 1.0, (-2, 2), start=0, at=np.linspace(-2, 2, 9))
    assert branch.success and "loop" in branch.message
    assert events_of(branch) == [("fold", 1), ("fold", -1)]
    assert branch.x[branch.parameter == 0.5] == pytest.approx([0.75**0.5, -(0.75**0.5)])
    assert (branch.x[-1], branch.parameter[-1]) == (pytest.approx(1), 0)
    assert follow(circle, 1.004, (-2, 2), start=0, tol=1e-2).success
    backwards = follow(circle, 1.0, (-2, 2), start=0, direction=-1)
    assert events_of(backwards) == [("fold", -1), ("fold", 1)]


@pytest.mark.parametrize(
    ("fun", "x0", "span", "end"),
    [
        (circle, 1.0, (0, 1), 0),  # the span ends on a fold
        (lambda x, p: x**2 - p, 1e-5, (1e-10, 1), 1),
        (lambda x, p: x - np.sqrt(p), 0.0, (0, 1), 1),
        (lambda x, p: np.log(x) + p, 1.0, (0, 40), np.exp(-40)),
        (lambda x, p: x**3 - p, -1.0, (-1, 8), 2),
        (lambda x, p: x + abs(x) / 2 - p, -1.0, (-1, 3), 2),
        (lambda x, p: x - 1, 0.0, (0, 1), 1),
    ],
)
def test_awkward_curves_without_events(fun, x0, span, end):
    branch = follow(fun, x0, span)
    assert branch.success and branch.parameter[-1] == span[1] and not branch.events
    assert branch.x[-1] == pytest.approx(end, rel=1e-7, abs=1e-6 * (end == 0))


@pytest.mark.parametrize(
    ("fun", "x0", "span", "end", "events"),
    [
        (lambda x, p: x - p * np.array([1, 2, -1]), np.zeros(3), (0, 2), [2, 4, 0], []),
        (lambda x, p: x - p**2, 0.0, (0, 2), 4, []),
        (lambda x, p: -x - p, np.zeros(2), (-1, 1), [1, 1], [0]),  # both turn back at once
        (lambda x, p: np.sqrt(x) - p, 1.0, (1, -1), 0, [0]),
        (lambda x, p: 1 - p + 0 * x, 0.0, (0, 2), 5, [1, 1]),  # x crosses its box at one p
    ],
)
def test_degenerate_bounds(fun, x0, span, end, events):
    branch = follow(fun, x0, span, ps.solve_mcp, lower=0, upper=5)
    assert branch.success and branch.x[-1] == pytest.approx(end)
    assert events_of(branch) == [("bound", p) for p in events]


@pytest.mark.parametrize("seed", range(12))
def test_a_monotone_ncp_agrees_with_plain_solves(seed):
    random = np.random.default_rng(seed)
    n = random.integers(2, 25)
    root, skew = random.normal(size=(2, n, n))
    matrix, (q, slope) = root @ root.T / n + skew - skew.T, random.normal(size=(2, n))

    def fun(x, p):
        return matrix @ x + x**3 + q + np.sin(p) * slope

    values = np.linspace(0, 6, 7)
    branch = follow(fun, np.zeros(n), (0, 6), ps.solve_ncp, at=values)
    assert branch.success and {event.kind for event in branch.events} <= {"bound"}
    plain = [ps.solve_ncp(fun, np.zeros(n), args=(p,), tol=1e-12).x for p in values]
    assert branch.x[np.isin(branch.parameter, values)] == pytest.approx(np.array(plain), abs=1e-7)
    for event in branch.events:
        both = np.c_[event.x, fun(event.x, event.parameter)][event.unknowns]
        assert both.size and abs(both).max() < 1e-8


@pytest.mark.parametrize(
    ("fun", "keywords", "words", "last"),
    [
        (lambda x, p: (1 - p) * x - 1, {}, "runs away", 1),
        (lambda x, p: x + np.sign(x - 2) - p, {}, "jump", 1),
        (lambda x, p: x - p, {"upper": 1.5}, "leaves the bounds", 1.5),
    ],
)
def test_a_branch_that_ends_is_no_success(fun, keywords, words, last):
    branch = follow(fun, 1.0, (0, 4), **keywords)
    assert branch.status == ps.Status.STALLED and not branch.success and words in branch.message
    assert branch.parameter[-1] == pytest.approx(last, abs=1e-5)
    assert abs(fun(branch.x, branch.parameter)).max() <= 1e-8


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize(("heat", "end"), [(16, 1e3), (20, 1e4), (22, 10), (22, 1e4), (30, 1e4)])
def test_folds_far_below_the_span(heat, end, exact):
    def tank(x, p):
        rate = p * (1 - x[0]) * np.exp(x[1])
        return [rate - x[0], heat * rate - x[1]]

    def jac(x, p):
        return p * np.exp(x[1]) * np.outer([1, heat], [-1, 1 - x[0]]) - np.eye(2)

    branch = follow(tank, [0, 0], (0, end), jac=jac if exact else None)
    assert branch.success and branch.parameter[-1] == end
    assert [event.kind for event in branch.events] == ["fold", "fold"]
    x = (1 + np.array([-1, 1]) * np.sqrt(1 - 4 / heat)) / 2
    folds = x / (1 - x) * np.exp(-heat * x)
    assert [event.parameter for event in branch.events] == pytest.approx(folds, rel=1e-8, abs=0)


@pytest.mark.parametrize(
    ("fun", "n", "span", "end"),
    [
        (lambda x, p: x - p**3, 1, (0, 1), 1),
        (lambda x, p: x - (p - 1) ** 3, 1, (1, 2), 1),
        (lambda x, p: 1e9 * x - p**8, 1, (0, 1), 1e-9),
        (lambda x, p: p**4 / (1 + p**4) - x, 1, (0, 5), 625 / 626),
        (lambda x, p: x - 1 + np.cos(p), 1, (0, 3), 1 - np.cos(3)),
        (lambda x, p: [x[0] - p, x[1] - x[0] ** 3], 2, (0, 1), 1),
        (lambda x, p: [np.sin(x[0]) - p, x[1] - 1 + np.cos(x[0])], 2, (0, 0.8), 0.4),
    ],
)
def test_an_unknown_that_sets_out_with_no_rate(fun, n, span, end):
    branch = follow(fun, np.zeros(n), span)
    assert branch.success and branch.parameter[-1] == span[1] and not branch.events
    assert branch.x[-1, -1] == pytest.approx(end, rel=1e-7, abs=0)


@pytest.mark.parametrize("offset", [0, 1e7])
def test_plain_folds_are_passed_and_resolved(offset):
    branch = follow(lambda x, p: x**3 - x - (p - offset), -2.0, (offset - 3, offset + 3))
    assert branch.success and not branch.unresolved.size
    folds = [event.parameter - offset for event in branch.events]
    assert folds == pytest.approx([2 / 27**0.5, -2 / 27**0.5], abs=1e-6)


def test_a_row_of_branch_points_closer_than_the_longest_step():
    places = 1.03 * np.arange(1, 21)
    branch = follow(lambda x, p: pitchfork(x, p - places), np.zeros(20), (0, 22))
    assert [event.parameter for event in branch.events] == pytest.approx(places)


def test_stability_of_a_large_sparse_problem():
    branch = models.bratu(300, 1).follow(stability=-1)
    assert list(branch.stable) == [k < branch.events[0].index for k in range(len(branch.stable))]
    # Far past the first branch point, the unstable eigenvalues are not those nearest to 0.
    matrix = models.laplacian(250)
    rod = follow(lambda x, p: p * x - matrix @ x, np.zeros(250), (0, 2000), stability=1)
    assert list(rod.stable) == [k < rod.events[0].index for k in range(len(rod.stable))]
