"""Describes what a program can see of the installed perpsolve, as plain data."""

import ast
import inspect
import io
import math
import re
from contextlib import redirect_stdout
from functools import partial
from importlib import import_module
from pathlib import Path
from unittest.mock import patch

import numpy as np
from scipy.optimize import LinearConstraint

import perpsolve as ps
from perpsolve.__main__ import main

MODULES = ["", ".batch", ".kernels", ".problems", ".reference", ".reference.kernels"]


def signature(function):
    """The name, kind and default of each parameter."""
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def signatures():
    """Of each public function, class and method, by its dotted name."""
    found = {}
    for module in (import_module(f"perpsolve{suffix}") for suffix in MODULES):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.ismodule(value) or value in (ps.Result, ps.Status):
                found[path] = []
                continue
            found[path] = signature(value)
            for member, method in inspect.getmembers(value, inspect.isfunction):
                if not member.startswith("_") or member == "__matmul__":
                    found[f"{path}.{member}"] = signature(method)
    return found


def layer_signatures():
    """From the source of the layers, whose libraries need not be installed."""
    found = {}
    for library in "jax", "torch":
        source = Path(ps.__file__).with_name(f"{library}.py").read_text(encoding="utf-8")
        for node in ast.parse(source).body:
            if isinstance(node, ast.FunctionDef) and not node.name.startswith("_"):
                names = {"math": math}
                exec(f"from __future__ import annotations\n{ast.unparse(node)}", names)
                found[f"perpsolve.{library}.{node.name}"] = signature(names[node.name])
    return found


def attributes(value):
    """The public keys of a mapping, or else the public attributes."""
    names = value if isinstance(value, dict) else dir(value)
    return sorted(name for name in names if not name.startswith("_"))


def _refusal(call, **keywords):
    try:
        call(**keywords)
    except ValueError as error:
        return str(error)
    return ""


def methods():
    """Each method's options, as the errors list them, and the entry points that take it."""
    box, one = {"lower": 0, "upper": 2}, np.ones(1)
    calls = {
        "equations": partial(ps.solve, np.sin, one),
        "bounded equations": partial(ps.solve, np.sin, one, **box),
        "projected equations": partial(ps.solve, np.sin, one, project=np.abs),
        "ncp": partial(ps.solve_ncp, np.sin, one),
        "mcp": partial(ps.solve_mcp, np.sin, one, **box),
        "lcp": partial(ps.solve_lcp, [one], -one),
        "mixed lcp": partial(ps.solve_lcp, [one], -one, **box),
        "wlcp": partial(ps.solve_wlcp, [one], [-one], np.zeros((1, 0)), 0 * one, one),
        "inequalities": partial(ps.solve_inequalities, np.sin, one),
        "vi": partial(ps.solve_vi, np.sin, one, constraints=LinearConstraint([one], 0, 2)),
    }
    found = {}
    for method in _refusal(calls["equations"], method="?").split("methods are ")[1].split(", "):
        listed = _refusal(calls["equations"], method=method, options={"?": 0}).split("are: ")[1]
        found[f"{method} options"] = [name for name in listed.split(", ") if name != "none"]
        found[f"{method} solves"] = [
            name for name, call in calls.items() if not _refusal(call, method=method, max_iter=0)
        ]
    return found


def command(*arguments):
    """The exit status and the output of the `perpsolve` command."""
    output = io.StringIO()
    with patch("sys.argv", ["perpsolve", *map(str, arguments)]), redirect_stdout(output):
        return main(), output.getvalue()


def listings():
    """Lists to which a release may only add."""
    return methods() | {
        "command options": re.findall(r"^\S+", command("-=")[1], re.MULTILINE),
        "statuses": [f"{status.name} {status.value}" for status in ps.Status],
        "problems": ps.problems.names(),
        "full names": [ps.problems.full_name(label) for label in ps.problems.names()],
        "collections": list(ps.problems.collections()),
    }
