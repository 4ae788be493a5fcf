"""What the commits in RELEASES released keeps working. A release may add, never take away."""

import gzip
import json
import math
import pickle
import pkgutil
import shutil
import tomllib
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from c_programs import ROOT, run_c
from release import record, surface

import perpsolve as ps
from benchmarks import outcomes

RELEASES = [Path(__file__).with_name(name) for name in ("8bd0f6b", "ad96c6b", "0600755")]
FIRST, SECOND, THIRD = RELEASES
SIGNATURES, LISTINGS = (
    {release: json.loads((release / name).read_text()) for release in RELEASES}
    for name in ("signatures.json", "listings.json")
)
ROOT_2 = pytest.approx(2**0.5)

every_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
later_releases = pytest.mark.parametrize("release", RELEASES[1:], ids=lambda release: release.name)


def unpickled(release, name):
    return pickle.loads(gzip.decompress((release / f"{name}.pickle.gz").read_bytes()))


@cache
def signatures_today():
    return surface.signatures() | surface.layer_signatures()


def test_the_version_is_the_same_everywhere():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert project["version"] == ps.__version__
    assert f" version: '{ps.__version__}'," in (ROOT / "meson.build").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("release", "path"),
    [pytest.param(r, path, id=f"{r.name}-{path}") for r in RELEASES for path in SIGNATURES[r]],
)
def test_every_released_call_is_still_valid(release, path):
    released, today = SIGNATURES[release][path], signatures_today()[path]
    by_name = {name: (kind, default) for name, kind, default in today}
    for name, kind, default in released:
        kind_today, default_today = by_name.pop(name)
        assert kind_today == kind or (kind, kind_today) == ("KEYWORD_ONLY", "POSITIONAL_OR_KEYWORD")
        assert default in (None, default_today) or (name, default_today) == ("tol", "None"), name
    positional = [name for name, kind, _ in released if kind.startswith("POSITIONAL")]
    assert [name for name, *_ in today[: len(positional)]] == positional
    assert all(default or kind.startswith("VAR") for kind, default in by_name.values())


def test_no_method_option_status_problem_or_field_is_gone():
    today = surface.listings()
    today |= {f"{name} has": surface.attributes(each) for name, each in record.outcomes().items()}
    for listings in LISTINGS.values():
        lost = {key: set(names) - set(today.get(key, ())) for key, names in listings.items()}
        assert {key: names for key, names in lost.items() if names} == {}


def test_collections_list_the_same_labels():
    labels = ["A", "B", "C", "D", "VI", "ZP", "TZS", "TZAC", "MPT"]
    listed = [name for label in labels for name in ps.problems.names(label)]
    for released in (listings["problems"] for listings in LISTINGS.values()):
        assert [name for name in listed if name in released] == released


def test_labels_keep_their_full_names():
    released = LISTINGS[SECOND]
    assert list(map(ps.problems.full_name, released["problems"])) == released["full names"]


@pytest.mark.parametrize("flag", ["-h", "-?", "--help", "-v", "--version", "-="])
def test_flags_that_inform(flag):
    status, output = surface.command(flag)
    assert status == 0 and ("perpsolve" in output or "tol" in output)


@every_release
@pytest.mark.parametrize("flag", ["-AMPL", "-s", "wantsol=1"])
def test_every_option_of_the_command_is_taken(release, flag, tmp_path, monkeypatch):
    stub = Path(shutil.copy(record.MODEL, tmp_path))
    values = {"method": "newton", "tol": 1e-9, "convergence_tolerance": 1e-9}
    values |= {"feastol": 1e-9, "logfile": tmp_path / "log", "objno": 0, "timing": 1, "version": 1}
    names = set(LISTINGS[release]["command options"]) - {"wantsol", "method.NAME"}
    options = [f"{name}={values.get(name, 100)}" for name in sorted(names)]
    monkeypatch.setenv("perpsolve_options", "crash_method=none")
    assert surface.command(stub, flag, *options)[0] == 0
    assert stub.with_suffix(".sol").read_text().endswith("objno 0 0\n")
    assert surface.command(stub, "method=broyden", "method.tau=1")[0] == 0


@pytest.mark.unsanitized
def test_programs_for_the_released_headers(tmp_path):
    flags = "-std=c11", "-Wall", "-Werror"
    for release in FIRST, SECOND:  # the third's header declares what the second's does
        assert run_c(release / "program.c", tmp_path, *flags) == "every check holds\n"


def assert_whole(result):
    assert type(result.status) is ps.Status and result.success == (result.status == 0)
    assert result.x.size and result.residual >= 0 and len(result.history) == result.nit + 1
    assert result.message in repr(result)


def test_the_first_pickle_opens_whole():
    kept = pickle.loads((FIRST / "results.pickle").read_bytes())
    assert list(kept) == ["solve", "failed", "wlcp", "vi", "root", "batch", "problem"]
    for name in "solve", "failed", "wlcp", "vi":
        assert_whole(kept[name])
    assert kept["failed"].status is ps.Status.MAX_ITER
    assert kept["wlcp"].s.shape == kept["wlcp"].x.shape and "multipliers" in kept["vi"]
    assert kept["root"].success and kept["root"].message in repr(kept["root"])
    assert kept["batch"].success.all() and "active-set" in repr(kept["batch"])
    problem = kept["problem"]
    assert problem.name == "B11" and problem.residual(problem.solve().x) <= 1e-8


@every_release
def test_pickled_outcomes_hold_their_fields_and_pickle_again(release):
    kept = unpickled(release, "outcomes")
    for each in kept, pickle.loads(pickle.dumps(kept)):
        for name, outcome in each.items():
            assert set(surface.attributes(outcome)) >= set(LISTINGS[release][f"{name} has"]), name
            assert repr(outcome)
    for name in "solve", "ncp", "mcp", "lcp", "infeasible", "wlcp", "inequalities", "vi":
        assert_whole(kept[name])
    for name in "solve", "ncp", "reference", "root", "root lm":
        assert kept[name].x == ROOT_2
    assert isinstance(kept["batch"].errors[1], ValueError)
    assert not kept["check"] and kept["check"].wrong[0].given == 2
    assert kept["inverse"] @ [2, 1] == pytest.approx([1, 0])


@later_releases
def test_pickled_searches_workspaces_and_layers_are_whole(release):
    kept = unpickled(release, "outcomes")
    assert kept["not square"].x == ROOT_2 and kept["not square"].fun.shape == (4,)
    assert kept["vectorized"].x == ROOT_2 and kept["vectorized"].success.all()
    assert [abs(result.x) for result in kept["searched"]] == [ROOT_2] * 2
    assert kept["enumerated"].complete and len(kept["enumerated"]) == 3
    for result in *kept["searched"], *kept["enumerated"]:
        assert_whole(result)
    assert ps.solve(record.squares, [1.0], workspace=kept["workspace"]).x == ROOT_2
    assert kept["layer"]._fields == ("x", "success", "residual") and kept["layer"].success


@pytest.mark.parametrize(
    ("name", "first_column"),
    [
        ("dense", [0.5, 0]),
        ("sparse", [0.5, 0]),
        ("held", [-0.5, 0]),
        ("singular", [0.25, 0.25]),
        ("sparse singular", [0.25, 0.25]),
        ("deferred", np.eye(1, 5001)[0] + 1 / 5001),
    ],
)
@later_releases
def test_a_pickled_sensitivity_multiplies(release, name, first_column):
    sensitivity = unpickled(release, "sensitivities")[name].sensitivity
    first = np.eye(1, len(first_column))[0]
    np.testing.assert_allclose(sensitivity @ first, first_column, atol=1e-6)
    if name != "deferred":  # whose transpose takes a call of F for each parameter
        np.testing.assert_allclose(sensitivity.T @ first, first_column, atol=1e-6)


@every_release
def test_a_pickled_model_is_solved(release):
    model = unpickled(release, "outcomes")["model"]
    result = ps.solve_mcp(model)
    assert result.success and model.jac(result.x).shape == (3, 3)
    assert result.x == pytest.approx([math.log(2), 0, (8 - math.log(2)) ** (1 / 3)], abs=1e-7)
    assert model.fun(result.x) == pytest.approx(0, abs=1e-7)


@every_release
def test_pickled_functions_are_today_s(release):
    for path, function in unpickled(release, "functions").items():
        assert function is pkgutil.resolve_name(path)


@every_release
def test_pickled_problems_are_the_same_problems(release):
    for problem, value in unpickled(release, "problems"):
        np.testing.assert_allclose(problem.fun(problem.x0), value, rtol=1e-9, atol=1e-12)
        today = ps.problems.get(problem.name, problem.n)
        assert (today.name, today.kind) == (problem.name, problem.kind)
        np.testing.assert_allclose(today.starts, problem.starts, rtol=1e-14)


@pytest.mark.parametrize("name", ["morini-porcelli-toint", "more-garbow-hillstrom", "mcplib"])
def test_what_the_last_release_solved_is_solved(name):
    released = outcomes.read(THIRD / "outcomes.csv.gz")
    for run in outcomes.SETS[name]():
        outcome = outcomes.outcome_of(run)
        assert released[name, run.name].status == outcome.status == "SOLVED", run.name
        assert outcome.residual <= 1e-8, run.name
