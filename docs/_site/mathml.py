"""Typesets formulas as MathML, which a browser shows without a script or the network."""

import re

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.util.typing import ExtensionMetadata
from sphinx.writers.html5 import HTML5Translator

logger = logging.getLogger(__name__)

# A browser takes the space around a symbol from its tag, which the converter often mistakes.
SPACING = {
    r"<mo>(&#x0007C;|&#x0002F;|&#x02207;|&#x02202;|min|max)</mo>": (  # | / nabla partial
        r'<mo lspace="0" rspace="0" stretchy="false">\1</mo>'
    ),
    r"<mi>(&#x027C2;|&#x000B1;)</mi>": r"<mo>\1</mo>",  # perp pm
    r"(?<=</mo>)(?<!&#x00029;</mo>)(?<!&#x0007C;</mo>)<mo>(&#x02212;)</mo>": (  # a sign
        r'<mo form="prefix">\1</mo>'
    ),
}


def typeset(node: nodes.Element, display: str) -> str:
    markup = convert(node.astext(), display=display)
    # The converter passes on a command that it does not know.
    if unknown := re.search(r"\\[A-Za-z]+", markup):
        logger.warning("unknown command %s in a formula", unknown[0], location=node)
    for pattern, replacement in SPACING.items():
        markup = re.sub(pattern, replacement, markup)
    return markup


def visit_inline(translator: HTML5Translator, node: nodes.math) -> None:
    translator.body.append(typeset(node, "inline"))
    raise nodes.SkipNode


def visit_block(translator: HTML5Translator, node: nodes.math_block) -> None:
    translator.body.append(f'<div class="formula">{typeset(node, "block")}</div>')
    raise nodes.SkipNode


def setup(app: Sphinx) -> ExtensionMetadata:
    app.add_html_math_renderer("mathml", (visit_inline, None), (visit_block, None))
    return {"parallel_read_safe": True}
