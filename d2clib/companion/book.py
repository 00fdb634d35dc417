"""Build the offline site from the README, the docs, the stored notebooks and the docstrings."""

from __future__ import annotations

import inspect
import shutil
import sys
import tempfile
from importlib.resources import files
from pathlib import Path
from typing import Any

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.cmd.build import build_main

import d2clib

from . import sliders
from .paths import ROOT

LINKED = ("docs", "notebooks", "figures", "data", "d2clib", "LICENSE", "CITATION.cff")
SETTINGS = {
    "project": "d2clib",
    "html_title": "d2clib",
    "author": "the d2clib developers",
    "html_theme": "sphinx_book_theme",
    "html_theme_options": {"use_download_button": False, "navbar_persistent": []},
    "html_show_copyright": False,
    "html_show_search_summary": False,  # A browser may not fetch summaries from local files.
    "html_math_renderer": "mathml",
    "extensions": ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "d2clib.companion.book"],
    "include_patterns": ["*.md", "*.rst", "docs/*.md", "notebooks/*.ipynb"],
    "nb_execution_mode": "off",
    "myst_enable_extensions": ["dollarmath"],
    "myst_heading_anchors": 3,
    "default_role": "literal",
    "napoleon_use_ivar": True,
    "autodoc_typehints": "none",
    "html_extra_path": ["extra"],
    "html_static_path": ["static"],
    "html_css_files": ["site.css"],
}
FONT = "STIXTwoMath-Regular.ttf"  # Not every system has a font for maths, so the site takes ziamath's.
STYLE = f"""
@font-face {{ font-family: maths; src: url({FONT}) }}
math {{ font-family: maths; font-size: 1.12em }}
.bd-page-width {{ max-width: 104rem }}
.bd-article pre {{ font-size: 12.5px; white-space: pre-wrap }}
.bd-article table.dataframe {{ font-size: 13px }}
"""
CONTENTS = {"Notebooks": "notebooks/*", "Try it": "explorer", "Manual": "docs/*\napi"}


def main() -> int:
    """Build the site, and return the exit status."""
    out = ROOT / "site"
    with tempfile.TemporaryDirectory() as name:
        source = Path(name)
        for part in LINKED:
            if (ROOT / part).is_dir():
                shutil.copytree(
                    ROOT / part, source / part, ignore=shutil.ignore_patterns("__pycache__", ".*")
                )
            else:
                shutil.copy(ROOT / part, source)
        trees = [
            f"```{{toctree}}\n:hidden:\n:glob:\n:caption: {title}\n{pages}\n```"
            for title, pages in CONTENTS.items()
        ]
        pages = {
            "index.md": "\n".join([(ROOT / "README.md").read_text(encoding="utf-8"), *trees]),
            "api.rst": _api(),
            "explorer.md": sliders.page(source / "extra"),
        }
        for file, text in pages.items():
            (source / file).write_text(text, encoding="utf-8")
        status = build(source, out)
    if not status:
        print(f"open {out / 'index.html'}")
    return status


def build(source: Path, out: Path) -> int:
    """Run Sphinx on a folder. Any warning, such as a broken link, makes it fail."""
    (source / "static").mkdir()
    (source / "static" / "site.css").write_text(STYLE)
    (source / "static" / FONT).write_bytes((files("ziamath") / "fonts" / FONT).read_bytes())
    (source / "conf.py").write_text(f"globals().update({SETTINGS!r})", encoding="utf-8")
    with tempfile.TemporaryDirectory() as work:  # MyST-NB leaves files beside its output.
        status = build_main(["-q", "-W", "-d", f"{work}/trees", str(source), f"{work}/html"])
        if not status:
            shutil.rmtree(out, ignore_errors=True)
            shutil.copytree(f"{work}/html", out)
    return status


def _api() -> str:
    """Return a page with the docstring of every public name."""
    lines = ["Python API", "==========", ""]
    for name in sorted(set(d2clib.__all__) - {"__version__"}, key=str.lower):
        thing = getattr(d2clib, name)
        members = [f"{name}.{member}" for member in thing.__all__] if inspect.ismodule(thing) else [name]
        kind = "autoclass" if inspect.isclass(thing) else "autofunction"
        for member in members:
            lines += [f".. {kind}:: d2clib.{member}", "   :members:" * inspect.isclass(thing), ""]
    return "\n".join(lines)


def setup(app: Sphinx) -> None:
    """Typeset the maths as MathML, which browsers draw with no script and no network."""
    app.add_html_math_renderer("mathml", (_write_maths, None), (_write_maths, None))


def _write_maths(writer: Any, node: nodes.Element) -> None:
    block = isinstance(node, nodes.math_block)
    maths = convert(node.astext(), display="block" if block else "inline")
    writer.body.append(f"<p>{maths}</p>" if block else maths)
    raise nodes.SkipNode


if __name__ == "__main__":
    sys.exit(main())
