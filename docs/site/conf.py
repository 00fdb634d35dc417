"""Sphinx's settings for the site."""

from typing import Any

from docutils import nodes
from latex2mathml.converter import convert

project = html_title = "d2clib"
author = "the d2clib developers"
extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx.ext.viewcode",
    "sphinx_copybutton",
]
# A star matches no slash, so the README is the only page in the assignment's folder.
include_patterns = ["*.md", "api/*.rst", "docs/*.md", "notebooks/*.ipynb", "notebooks/assignment/README.md"]
default_role = "literal"

nb_execution_mode = "off"
nb_render_markdown_format = "myst"
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
napoleon_use_ivar = True
autodoc_typehints = "none"

html_theme = "sphinx_book_theme"
html_theme_options = {"use_download_button": False, "navbar_persistent": []}
html_show_copyright = False
html_math_renderer = "mathml"
html_static_path = ["static"]
html_css_files = ["site.css"]
# Search results have excerpts where the site is served. A browser may not fetch them from local files.
html_js_files: list[Any] = [
    (None, {"body": "DOCUMENTATION_OPTIONS.SHOW_SEARCH_SUMMARY = location.protocol != 'file:'"})
]
html_js_files += [("site.js", {"defer": "defer"})]


def setup(app: Any) -> None:
    """Typeset the maths as MathML, which browsers draw with no script and no network."""
    app.add_html_math_renderer("mathml", (_write_maths, None), (_write_maths, None))


def _write_maths(writer: Any, node: nodes.Element) -> None:
    block = isinstance(node, nodes.math_block)
    maths = convert(node.astext(), display="block" if block else "inline")
    writer.body.append(f'<p class="formula">{maths}</p>' if block else maths)
    raise nodes.SkipNode
