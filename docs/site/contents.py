"""The order of reading. The front page and the sidebar are both made from it."""

from __future__ import annotations

import json
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]

# A page is named by its path without the suffix. Those of the short path have a line on the front page.
SHORT_PATH = {
    "notebooks/00-index": "The primer: graphs, clusters and sparsifiers, from the start.",
    "notebooks/01-data-sets": "The paper's two graphs, and how their edges arrive.",
    "notebooks/02-the-sampler": "The code that decides which edges to send.",
    "docs/walkthrough": "That code at work on 30 nodes, one edge at a time, in your browser.",
    "notebooks/04-five-algorithms": "The paper's two algorithms against its three baselines.",
    "notebooks/05-tables": "Our numbers beside the published ones.",
    "notebooks/07-scorecard": "Which of the paper's claims hold.",
    "notebooks/08-explorer": "What more sites and more time points cost.",
    "docs/sliders": "The same experiment, to move in your browser.",
    "notebooks/09-theory": "Why no method can send much less on the worst input.",
    "notebooks/assignment/README": "For teachers: students write the sampler and D²-CAMP themselves.",
}
APPENDICES = [
    "notebooks/03-fitting-the-constants",
    "notebooks/06-ignored-deletions",
    "notebooks/10-other-samplers",
    "notebooks/11-spanners",
    "notebooks/12-deletions-and-repeats",
    "docs/notation",
    "docs/departures",
    "docs/references",
]
TOOLS = [
    "README",
    "notebooks/13-your-own-data",
    "notebooks/14-frontier",
    "notebooks/15-dask",
    "notebooks/16-benchmark",
    "notebooks/17-live",
]
MANUAL = [
    "docs/reference",
    "docs/input-formats",
    "docs/clustering",
    "docs/live",
    "docs/traffic",
    "docs/performance",
    "docs/across-machines",
    "docs/adding-a-sampler",
    "docs/architecture",
]
TITLES = {"README": "Installing and running: the README"}  # where a page's own heading would not do


def front_page(api: list[str]) -> str:
    """Return front.md with its lists filled in, and then the sidebar's tables of contents."""
    steps = [f"- {link(page)}. {summary}" for page, summary in SHORT_PATH.items()]
    text = (HERE / "front.md").read_text(encoding="utf-8")
    text = text.replace("../../", "")  # The page moves to the root.
    text = text.replace("<!-- short path -->", "\n".join(steps))
    text = text.replace("<!-- appendices -->", "\n".join(f"- {link(page)}" for page in APPENDICES))
    text = text.replace("<!-- tools -->", "\n".join(f"- {link(page)}" for page in TOOLS))
    parts = {"The short path": list(SHORT_PATH), "Appendices": APPENDICES, "Tools": TOOLS, "Manual": MANUAL}
    for caption, pages in parts.items():
        text += toctree(caption, [f"{title(page)} <{page}>" for page in pages])
    return text + toctree("Python API", api)


def toctree(caption: str, entries: list[str]) -> str:
    """Return one part of the sidebar."""
    return "\n".join(["", "```{toctree}", ":hidden:", f":caption: {caption}", *entries, "```", ""])


def link(page: str) -> str:
    """Return a link from the front page, in Markdown."""
    return f"[{title(page)}]({page}{file_of(page).suffix})"


def title(page: str) -> str:
    """Return a page's first heading. A notebook keeps its number, by which the others refer to it."""
    if page in TITLES:
        return TITLES[page]
    file = file_of(page)
    text = file.read_text(encoding="utf-8")
    if file.suffix == ".md":
        return text.splitlines()[0].strip("# ")
    first_cell = "".join(json.loads(text)["cells"][0]["source"])
    heading = first_cell.splitlines()[0].strip("# ")
    return f"{file.name[:2]} {heading}"


def file_of(page: str) -> Path:
    """Return a page's notebook, or else its Markdown file."""
    notebook = ROOT / f"{page}.ipynb"
    return notebook if notebook.exists() else ROOT / f"{page}.md"
