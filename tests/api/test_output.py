"""What a solve prints, and how its result shows."""

import inspect

import numpy as np

import perpsolve as ps
from perpsolve import _demo


def test_a_long_solve_prints_a_short_table(implementation, capsys):
    problem = ps.problems.get("TZS5.1", 200)
    result = problem.solve(method="psane", max_iter=600, verbose=True, using=implementation)
    lines = capsys.readouterr().out.splitlines()
    assert lines[0].split() == ["iter", "nfev", "residual", "merit", "step", "time", "method"]
    assert [int(line.split()[0]) for line in lines[1:4]] == [0, 1, 2]
    assert int(lines[-2].split()[0]) == result.nit > 100
    assert lines[-1] == result.message
    assert len(lines) < 60


def test_a_large_result_prints_briefly():
    result = ps.solve(lambda x: x - 1, np.zeros(10_000))
    assert "status: SOLVED" in repr(result)
    assert len(repr(result).splitlines()) == len(result) - 1  # no rows are unresolved
    assert str(result) == repr(result)
    assert "<th>residual</th>" in result._repr_html_()


def test_the_reference_has_the_same_signatures():
    names = [name for name in ps.__all__ if name.startswith("solve")]
    assert len(names) == 7
    for name in names:
        twins = getattr(ps, name), getattr(ps.reference, name)
        assert inspect.signature(twins[0]) == inspect.signature(twins[1])
    assert set(ps.kernels.__all__) <= set(ps.reference.__all__)


def test_the_demo_shows_the_papers_and_ends_with_two_large_problems(capsys, monkeypatch):
    monkeypatch.setattr(_demo, "_PAPER_SIDE", 50)
    assert _demo.main() == 0
    lines = capsys.readouterr().out.splitlines()
    assert ps._binding._machine.instruction_set() in lines[0]
    papers = {line.split()[-8]: float(line.split()[-6]) for line in lines if line.endswith("x")}
    assert {"broyden", "pand-sr", "modulus", "inexact-lm", "broyden-kkt"} <= set(papers)
    assert max(papers.values()) <= 1e-8
    for line in lines[-2:]:
        assert "1,000,000" in line
        assert float(line.split()[-4]) <= 1e-8


def test_attributes_and_keys_are_the_same_fields():
    result = ps.solve_lcp([[2.0]], [-4.0])
    assert result.x is result["x"]
    result.x = "changed"
    assert result["x"] == result.x == "changed"
    del result.x
    assert "x" not in result and not hasattr(result, "x")
