"""Gives each example that examples.md lists a page in docs/gallery, with its output and picture."""

import ast
import contextlib
import io
import re
import runpy
import shutil
import textwrap
from pathlib import Path
from unittest import mock

import matplotlib
from matplotlib import pyplot
from sphinx.application import Sphinx
from sphinx.util.typing import ExtensionMetadata

ENTRY = re.compile(r"^- \[(?P<title>.+)\]\((?P<path>\.\./examples/(?P<stem>\w+)\.\w+)\)", re.M)


def description_and_code(script: Path) -> tuple[str, str]:
    """The opening docstring or comment as Markdown, and the rest."""
    text = script.read_text(encoding="utf-8")
    if script.suffix == ".c":
        comment, code = text.split("*/", 1)
        return re.sub(r"^[/ ]\* ?", "", comment, flags=re.M), code.strip()
    return ast.get_docstring(ast.parse(text)) or "", text.split('"""', 2)[2].strip()


def runs_alone(script: Path) -> bool:
    return script.suffix == ".py" and "mpi4py" not in script.read_text(encoding="utf-8")


def run(script: Path, picture: Path) -> str:
    """Saves what the script shows, and returns what it prints."""
    with (
        mock.patch.object(pyplot, "show", lambda: pyplot.savefig(picture, dpi=130)),
        contextlib.redirect_stdout(io.StringIO()) as printed,
    ):
        runpy.run_path(str(script), run_name="__main__")
    pyplot.close("all")
    return printed.getvalue()


def fenced(text: str, language: str) -> str:
    return f"```{language}\n{text.rstrip()}\n```"


def write_page(title: str, script: Path, folder: Path) -> None:
    description, code = description_and_code(script)
    parts = [f"# {title}"]
    for paragraph in description.strip().split("\n\n"):
        indented = paragraph.startswith("    ")
        parts.append(fenced(textwrap.dedent(paragraph), "text") if indented else paragraph)
    if runs_alone(script):
        picture = folder / f"{script.stem}.png"
        printed = run(script, picture)
        parts += [f"![{title}]({picture.name})", "## Output", fenced(printed, "text")]
    parts += [
        "## Code",
        f"{{download}}`examples/{script.name} <../../examples/{script.name}>`",
        fenced(code, "c" if script.suffix == ".c" else "python"),
    ]
    (folder / f"{script.stem}.md").write_text("\n\n".join(parts) + "\n", encoding="utf-8")


def write_pages(app: Sphinx) -> None:
    matplotlib.use("Agg")
    folder = app.srcdir / "gallery"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    for entry in ENTRY.finditer((app.srcdir / "examples.md").read_text(encoding="utf-8")):
        write_page(entry["title"], app.srcdir / entry["path"], folder)


def illustrate_list(app: Sphinx, page: str, source: list[str]) -> None:
    def with_picture(entry: re.Match[str]) -> str:
        picture = f"gallery/{entry['stem']}.png"
        if not (app.srcdir / picture).exists():
            return entry[0]
        return f"- [![]({picture}){entry['title']}]({entry['path']})"

    if page == "examples":
        pages = "".join(f"gallery/{entry['stem']}\n" for entry in ENTRY.finditer(source[0]))
        contents = fenced(f":hidden:\n{pages}", "{toctree}")
        source[0] = f"{ENTRY.sub(with_picture, source[0])}\n{contents}\n"


def setup(app: Sphinx) -> ExtensionMetadata:
    app.connect("builder-inited", write_pages)
    app.connect("source-read", illustrate_list, priority=100)  # before its links are redirected
    return {"parallel_read_safe": True}
