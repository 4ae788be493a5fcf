"""Compiles and runs C programs against the core's library."""

import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LIBRARY = "csrc/libperpsolve.a"


def call(*command):
    if not shutil.which(command[0]):
        pytest.skip(f"needs {command[0]}")
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def configure(build, *options):
    call("meson", "setup", build, "-Dpython=false", "-Doptimization=0", *options)


def _library(folder):
    """One that is up to date, as that of `make test` is; or else one built in `folder`."""
    sources = [path for path in (ROOT / "csrc").rglob("*.[ch]") if path.parent.name != "nl"]
    changed = max(path.stat().st_mtime for path in sources)
    for library in (ROOT / "build").glob(f"*/{LIBRARY}"):
        if library.stat().st_mtime >= changed:
            return library
    if not (folder / "core").exists():
        configure(folder / "core")
        call("ninja", "-C", folder / "core", LIBRARY)
    return folder / "core" / LIBRARY


def run_c(source, folder, *flags):
    """The output of a program, which is built in `folder`."""
    program, library = folder / source.stem, _library(folder)
    call("cc", "-Icsrc/include", *flags, source, library, "-lm", "-pthread", "-o", program)
    return call(program)
