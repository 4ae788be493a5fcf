"""Links that leave docs/ are written for a repository browser. This points them into the site.

MyST offers any other file as a download.
"""

import re
from pathlib import Path

from sphinx.application import Sphinx
from sphinx.util.typing import ExtensionMetadata

LINK = re.compile(r"\]\((?!\w+:)([^)#\s]+)")
PAGES = {
    "README.md": "index.md",
    "CHANGELOG.md": "changelog.md",
    "CONTRIBUTING.md": "contributing.md",
    "examples": "examples.md",
}


def redirected(text: str, folder: Path, docs: Path) -> str:
    """`text`, whose links start from `folder`, with links that start from the site's root."""

    def redirect(link: re.Match[str]) -> str:
        target = (folder / link[1]).resolve()
        if not target.exists():  # Code such as f[i](x), or a broken link, which MyST reports.
            return link[0]
        name = target.relative_to(docs.parent).as_posix()
        if target.is_relative_to(docs):
            return f"](/{name.removeprefix('docs/')}"
        if target.parent.name == "examples":
            return f"](/gallery/{target.stem}.md"
        return f"](/{PAGES.get(name, f'../{name}')}"

    return LINK.sub(redirect, text)


def in_page(app: Sphinx, page: str, source: list[str]) -> None:
    source[0] = redirected(source[0], (app.srcdir / page).parent, Path(app.srcdir))


def in_included_file(app: Sphinx, path: Path, page: str, source: list[str]) -> None:
    source[0] = redirected(source[0], (app.srcdir / path).parent, Path(app.srcdir))


def setup(app: Sphinx) -> ExtensionMetadata:
    app.connect("source-read", in_page)
    app.connect("include-read", in_included_file)
    return {"parallel_read_safe": True}
