"""The Python blocks of the README and the manual run, and so do the docstrings' examples.

Those that import JAX or PyTorch are left to tests/layers, and those that need MPI to tests/mpi.
"""

import doctest
import importlib
import re
from pathlib import Path

import pytest

import perpsolve
from perpsolve._binding._methods import METHODS

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(DOCS.glob("*.md"))]
BLOCK = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)
LINK = re.compile(r"\]\((?!\w+:)([^)#\s]+)[^)]*\)")
LIBRARY = re.compile(r"^[ >]*(?:import|from) (?:perpsolve\.)?(jax|torch|mpi4py)\b", re.MULTILINE)
matplotlib = pytest.importorskip("matplotlib")


def read(path):
    return path.read_text(encoding="utf-8")


def library_of(source):
    found = LIBRARY.search(source)
    return found and found[1]


def blocks(page, library=None):
    text = read(page)
    for block in BLOCK.finditer(text):
        if library_of(block[1]) == library:
            # The blank lines make a traceback point into the page.
            yield "\n" * text.count("\n", 0, block.start(1)) + block[1]


def run_blocks(page, library=None):
    namespace = {"__name__": "__main__"}
    for source in blocks(page, library):
        exec(compile(source, str(page), "exec"), namespace)


def run_examples(name):
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    outcome = doctest.testmod(importlib.import_module(name), optionflags=flags, verbose=False)
    assert outcome.attempted and not outcome.failed


def modules_with_examples():
    for path in sorted((ROOT / "src").rglob("*.py*")):
        if path.suffix in (".py", ".pyx") and ">>>" in read(path) and not library_of(read(path)):
            parts = path.relative_to(ROOT / "src").with_suffix("").parts
            yield ".".join(parts).removesuffix(".__init__")


@pytest.fixture(autouse=True)
def no_windows_or_stray_files(monkeypatch, tmp_path):
    matplotlib.use("Agg")
    from matplotlib import pyplot

    monkeypatch.setattr(pyplot, "show", lambda: None)
    monkeypatch.chdir(tmp_path)
    yield
    pyplot.close("all")


@pytest.mark.parametrize("page", [p for p in PAGES if any(blocks(p))], ids=lambda p: p.name)
def test_python_blocks_run(page):
    run_blocks(page)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", read(page), flags=re.DOTALL)
    assert [link for link in LINK.findall(prose) if not (page.parent / link).exists()] == []


@pytest.mark.parametrize("name", list(modules_with_examples()))
def test_docstring_examples(name):
    run_examples(name)


def test_public_functions_have_examples():
    public = {name: getattr(perpsolve, name) for name in perpsolve.__all__}
    functions = {k: v for k, v in public.items() if callable(v) and not isinstance(v, type)}
    assert [name for name, function in functions.items() if ">>>" not in function.__doc__] == []


def test_the_api_reference_has_every_public_name():
    pages = "".join(map(read, (DOCS / "api").glob("*.md")))
    listed = set(re.findall(r"^\.\. auto\w+:: (?:perpsolve\.)?(\w+)", pages, re.MULTILINE))
    assert listed == {*perpsolve.__all__, "jax", "torch", "LayerResult"}


def test_the_readme_leads_to_every_page():
    linked = {ROOT / link for link in LINK.findall(read(ROOT / "README.md"))}
    only_in_the_site = {"index.md", "changelog.md", "contributing.md"}
    assert {page.name for page in DOCS.glob("*.md") if page not in linked} == only_in_the_site


@pytest.mark.parametrize("method", METHODS)
def test_the_manual_names_every_option(method):
    page = read(DOCS / "methods.md")
    assert f"`{method}`" in page
    own = [text for text in page.split("\n## ") if f"`{method}`" in text.partition("\n")[0]]
    text = own[0] if own else read(DOCS / "default-method.md")
    options = set(METHODS[method].parameters) - {"published"}
    assert {name for name in options if f"`{name}`" not in text} == set()
