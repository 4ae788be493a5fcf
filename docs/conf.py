"""How Sphinx builds the manual: `make docs`, then open build/docs/index.html."""

import sys
from pathlib import Path

import perpsolve

sys.path.insert(0, str(Path(__file__).parent / "_site"))

project = "perpsolve"
author = "The perpsolve developers"
release = perpsolve.__version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "gallery",
    "mathml",
    "repository_links",
]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
smartquotes_action = "D"  # Only dashes: a prime is no apostrophe.

default_role = "py:obj"
autodoc_member_order = "bysource"
autodoc_mock_imports = ["jax", "torch"]
autodoc_typehints = "none"  # The docstrings give the types in words.
napoleon_google_docstring = False
# These two let several names share one description.
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_param = False
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"{project} {release}"
html_math_renderer = "mathml"
html_static_path = ["_site/style.css"]
html_css_files = ["style.css"]
html_copy_source = False
html_show_copyright = False
