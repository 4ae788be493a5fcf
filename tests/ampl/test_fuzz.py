"""Builds the reader with the address and undefined-behaviour sanitizers, and fuzzes it.

PERPSOLVE_FUZZ_ROUNDS and PERPSOLVE_FUZZ_SEED choose a longer or another run.
"""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from ampl.nl_writer import Row, nl, showcase

HERE = Path(__file__).parent
SOURCES = HERE.parents[1] / "csrc" / "nl"
FLAGS = ["-std=c11", "-g", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
INSTRUMENTS = ["-fsanitize-coverage=trace-pc"] + [
    f"-D{name}=faulty_{name}" for name in ("malloc", "calloc", "realloc")
]


def run(folder, *command, **keywords):
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, **keywords)


def sanitizers_work(folder, compiler):
    (folder / "probe.c").write_text("int main(void) { return 0; }\n")
    built = run(folder, compiler, *FLAGS, "probe.c", "-o", "probe").returncode == 0
    return built and run(folder, "./probe").returncode == 0


def seeds():
    # Its defined variables are too wide to be expanded, and its workspace is off the stack.
    n = 40
    wide = nl(
        [Row(f"o54 300 {' '.join(['v0'] * 298)} v{n + 2} v{n + 1}")],
        bounds=[(0, 1)] * n,
        defined=[Row("n0", dict.fromkeys(range(n), 1)), Row(f"o41 v{n}"), Row(f"o44 v{n + 1}")],
        objective=Row("o5 v1 n2", {0: 1}),
    )
    return [showcase(), showcase("<"), showcase(">"), wide, nl([Row("o5 o5 v0 n2 n2")])]


def test_mutants_and_failed_allocations_do_no_harm(tmp_path):
    compiler = shutil.which(os.environ.get("CC", "cc"))
    if not (compiler and SOURCES.is_dir() and sanitizers_work(tmp_path, compiler)):
        pytest.skip("needs the C sources and a compiler with sanitizers")
    run(tmp_path, compiler, *FLAGS, *INSTRUMENTS, "-c", *SOURCES.glob("*.c"), check=True)
    parts = [HERE / "fuzz_reader.c", *sorted(tmp_path.glob("*.o"))]
    run(tmp_path, compiler, *FLAGS, f"-I{SOURCES}", *parts, "-lm", "-o", "fuzz", check=True)
    for index, contents in enumerate(seeds()):
        (tmp_path / f"seed{index}.nl").write_bytes(contents)

    rounds = os.environ.get("PERPSOLVE_FUZZ_ROUNDS", "5000")
    seed = os.environ.get("PERPSOLVE_FUZZ_SEED", "1")
    fuzzed = run(tmp_path, "./fuzz", rounds, seed, *sorted(tmp_path.glob("seed*.nl")))

    assert fuzzed.returncode == 0, f"see {tmp_path / 'crash.nl'}\n{fuzzed.stderr}"
    accepted = int(re.search(r"(\d+) accepted", fuzzed.stdout)[1])
    assert 0 < accepted < int(rounds)
