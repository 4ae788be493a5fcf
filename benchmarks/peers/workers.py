"""A process for each package, so that a crash or a hang of one is only a result."""

import contextlib
import os
import pickle
import select
import subprocess
import sys
from collections.abc import Callable
from importlib import import_module, metadata
from pathlib import Path
from typing import Any

import numpy as np

from .channel import send
from .interface import Problem, Solver, solve_once

ROOT = Path(__file__).parents[2]
SERVE = "from benchmarks.peers.channel import answer_calls; answer_calls()"


class PeerMissing(Exception):
    """The package, or the interpreter that should have it, is not installed."""


class PeerFailed(Exception):
    """The call raised, crashed or ran out of time."""


def interpreter_of(package: str) -> str:
    if package in ("petsc4py", "siconos"):
        return os.environ.get("PERPSOLVE_SYSTEM_PYTHON", "/usr/bin/python3")
    if package == "sundials4py":
        return os.environ.get("PERPSOLVE_KINSOL_PYTHON", sys.executable)
    return sys.executable


def version_of(package: str) -> str:
    module = import_module(package)
    with contextlib.suppress(metadata.PackageNotFoundError):
        return metadata.version(package)
    version = str(getattr(module, "__version__", ""))
    return version if "." in version else ""


class Workers(contextlib.AbstractContextManager):
    """Starts a package's process on first need, and again after it has died."""

    def __init__(self) -> None:
        self.processes: dict[str, subprocess.Popen] = {}
        self.versions: dict[str, str] = {}
        self.missing: dict[str, str] = {}

    def __exit__(self, *_: object) -> None:
        for package in list(self.processes):
            self.stop(package)

    def solve(self, solver: Solver, problem: Problem, timeout: float | None = None) -> np.ndarray:
        """The solver's last point, unchecked."""
        return self.call(solver.package, solve_once, solver, problem, timeout=timeout)

    def call(
        self, package: str, function: Callable, *arguments: Any, timeout: float | None = None
    ) -> Any:
        """Runs a module's function in the package's process."""
        self.require(package)
        process = self.processes[package]
        try:
            send(process.stdin, (function, arguments))
            if not select.select([process.stdout], [], [], timeout)[0]:
                self.stop(package)
                raise PeerFailed(f"no answer in {timeout:g} s")
            succeeded, value = pickle.load(process.stdout)
        except (EOFError, BrokenPipeError, pickle.UnpicklingError):
            self.stop(package)
            raise PeerFailed("the process died") from None
        if not succeeded:
            raise PeerFailed(value)
        return value

    def require(self, package: str) -> None:
        """Raises PeerMissing unless the package can be imported."""
        if package not in self.processes and package not in self.missing:
            try:
                self.start(package)
            except (OSError, PeerFailed) as error:
                self.stop(package)
                self.missing[package] = str(error)
        if package in self.missing:
            raise PeerMissing(self.missing[package])

    def start(self, package: str) -> None:
        environment = dict(os.environ)
        for folder in sorted(Path("/usr/lib/petscdir").glob("*/*-real")):  # Debian's layout
            environment.setdefault("PETSC_DIR", str(folder))
        self.processes[package] = subprocess.Popen(
            [interpreter_of(package), "-c", SERVE],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            cwd=ROOT,
            env=environment,
        )
        self.versions[package] = self.call(package, version_of, package)

    def stop(self, package: str) -> None:
        if process := self.processes.pop(package, None):
            process.kill()
            with contextlib.suppress(BrokenPipeError), process:  # closes the pipes and waits
                pass
