"""What users get: the installed C library, and the package's metadata."""

import importlib.metadata
import os
import re
import sys
import tomllib

import pytest
from c_programs import ROOT, call, configure

import perpsolve as ps

VERSION_PROGRAM = """
#include <perpsolve.h>
#include <stdio.h>
int main(void) {
    printf("%s %d.%d.%d", PS_VERSION, PS_VERSION_MAJOR, PS_VERSION_MINOR, PS_VERSION_PATCH);
}
"""


def read(name):
    return (ROOT / name).read_text(encoding="utf-8")


@pytest.mark.unsanitized
@pytest.mark.skipif(sys.platform != "linux", reason="reads the symbols of an ELF file")
def test_the_installed_c_library(tmp_path, monkeypatch):
    prefix, libraries = tmp_path / "prefix", tmp_path / "prefix/lib"
    configure(tmp_path / "build", f"--prefix={prefix}", "--libdir=lib")
    call("meson", "install", "-C", tmp_path / "build")
    monkeypatch.setenv("PKG_CONFIG_PATH", str(libraries / "pkgconfig"))
    monkeypatch.setenv("LD_LIBRARY_PATH", str(libraries), prepend=os.pathsep)

    def built(source, *options, linking=()):
        flags = call("pkg-config", "--cflags", "--libs", *options, "perpsolve").split()
        call("cc", source, *linking, *flags, "-lm", "-o", tmp_path / "program")
        return tmp_path / "program"

    header = re.sub(r"/\*.*?\*/", "", read("csrc/include/perpsolve.h"), flags=re.DOTALL)
    symbols = call("nm", "-D", "--defined-only", libraries / "libperpsolve.so").splitlines()
    declared = set(re.findall(r"\b(ps_\w+)\(", header))
    assert {line.split()[-1] for line in symbols} == declared > {"ps_solve"}

    example = ROOT / "examples/hanging_string.c"
    assert "SOLVED" in call(program := built(example))
    assert f"[libperpsolve.so.{ps.__version__.rpartition('.')[0]}]" in call(
        "readelf", "-d", program
    )
    assert "SOLVED" in call(built(example, "--static", linking=[libraries / "libperpsolve.a"]))

    (tmp_path / "version.c").write_text(VERSION_PROGRAM)
    assert call(built(tmp_path / "version.c")).split() == [ps.__version__] * 2
    assert call("pkg-config", "--modversion", "perpsolve").strip() == ps.__version__


def test_the_version_is_the_same_everywhere():
    assert importlib.metadata.version("perpsolve") == ps.__version__
    assert tomllib.loads(read("pyproject.toml"))["project"]["version"] == ps.__version__
    assert f"\nversion: {ps.__version__}\n" in read("CITATION.cff")


def test_the_metadata_suits_a_package_index():
    metadata = importlib.metadata.metadata("perpsolve")
    assert (metadata["License-Expression"], metadata["License-File"]) == ("BSD-3-Clause", "LICENSE")
    assert not [name for name in metadata.get_all("Classifier") if name.startswith("License")]
    description = metadata.json["description"]
    assert "solve_mcp" in description
    assert re.findall(r"\]\((?!https://).*?\)", description) == []  # an index has no other files
