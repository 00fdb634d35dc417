"""Build the offline site from the README, the docs, the stored notebooks and the docstrings."""

from __future__ import annotations

import inspect
import json
import shutil
import sys
import tempfile
from importlib.resources import files
from pathlib import Path

from sphinx.cmd.build import build_main

import d2clib
from d2clib.companion import explorer_runs
from d2clib.protocol.static import STATIC

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
LINKED = ("docs", "notebooks", "figures", "data", "d2clib", "LICENSE", "CITATION.cff")
FONT = "STIXTwoMath-Regular.ttf"  # Not every system has a font for maths, so the site takes ziamath's.
FIRST_BEYOND = 13  # the first notebook that is not about the paper
MANUAL = "reference input-formats clustering live traffic performance across-machines adding-a-sampler architecture"
API = {  # topic -> its introduction, and its names
    "Textbook": (
        "The whole paper in one plain module, for graphs of a few thousand nodes.",
        "textbook",
    ),
    "Running the algorithms": (
        "Pass a stream to ``simulate``, and read the result from the ``Run`` that it returns.",
        "simulate Run save_run load_run StreamClustering stream_on_workers InputError",
    ),
    "Graphs and streams": (
        "Each of these makes a ``Dataset``, whose ``stream`` deals its edges out to sites and time points.",
        "read from_frame from_matrix from_networkx from_points from_image Dataset Stream datasets",
    ),
    "Samplers": (
        "A sampler decides which edges a site sends. ``Leverage`` is the paper's Algorithm 1.",
        "Leverage Sketch BSS Spanner Quota Degree Balanced Uniform Sampler View Edges",
    ),
    "Clusters, scores and plots": (
        "These work on any adjacency matrix, or on a finished run.",
        "spectral_clustering ncut conductance spectral_error certify ConvergenceWarning plots",
    ),
    "Sites and coordinators": (
        "The parties of the protocol, for a transport of your own. The live ones need no list of nodes.",
        "Site Coordinator Blackboard Message LiveSite LiveCoordinator",
    ),
}


def main() -> int:
    """Build the site, and return the exit status."""
    out = ROOT / "site"
    print("building the site, which takes under a minute", flush=True)
    with tempfile.TemporaryDirectory() as name:
        source = Path(name)
        for part in LINKED:
            if (ROOT / part).is_dir():
                shutil.copytree(
                    ROOT / part, source / part, ignore=shutil.ignore_patterns("__pycache__", ".*")
                )
            else:
                shutil.copy(ROOT / part, source)
        pages = {f"api/{topic.split()[0].strip(',').lower()}.rst": api_page(topic) for topic in API}
        readme = (ROOT / "README.md").read_text(encoding="utf-8")
        pages["index.md"] = readme + sidebar([page.removesuffix(".rst") for page in pages])
        pages["static/explorer-data.js"] = f"const EXPLORER = {json.dumps(explorer_data(), separators=',:')};"
        for file, text in pages.items():
            (source / file).parent.mkdir(exist_ok=True)
            (source / file).write_text(text, encoding="utf-8")
        status = build(source, out)
    if not status:
        print(f"open {out / 'index.html'}")
    return status


def build(source: Path, out: Path) -> int:
    """Run Sphinx on a folder. Any warning, such as a broken link, makes it fail."""
    shutil.copy(HERE / "conf.py", source)
    shutil.copytree(HERE / "static", source / "static", dirs_exist_ok=True)
    (source / "static" / FONT).write_bytes((files("ziamath") / "fonts" / FONT).read_bytes())
    with tempfile.TemporaryDirectory() as work:  # MyST-NB leaves files beside its output.
        status = build_main(["-q", "-W", "-d", f"{work}/trees", str(source), f"{work}/html"])
        if not status:
            shutil.rmtree(out, ignore_errors=True)
            shutil.copytree(f"{work}/html", out)
    return status


def sidebar(api: list[str]) -> str:
    """Return the tables of contents, in which each notebook keeps its number."""
    notebooks = []
    for path in sorted(ROOT.glob("notebooks/*.ipynb")):
        title = json.loads(path.read_bytes())["cells"][0]["source"][0].strip("# \n")
        notebooks.append(f"{path.name[:2]} {title} <notebooks/{path.stem}>")
    parts = {
        "The paper": [
            "docs/sliders",
            *notebooks[:FIRST_BEYOND],
            "docs/notation",
            "docs/references",
            "docs/departures",
        ],
        "Beyond the paper": notebooks[FIRST_BEYOND:],
        "Manual": [f"docs/{page}" for page in MANUAL.split()],
        "Python API": api,
    }
    trees = (
        f"\n```{{toctree}}\n:hidden:\n:caption: {title}\n" + "\n".join(pages)
        for title, pages in parts.items()
    )
    return "".join(f"{tree}\n```\n" for tree in trees)


def api_page(topic: str) -> str:
    """Return a page with the docstrings of one topic."""
    introduction, names = API[topic]
    lines = [topic, "=" * len(topic), "", introduction, ""]
    for name in names.split():
        thing = getattr(d2clib, name)
        members = [f"{name}.{member}" for member in thing.__all__] if inspect.ismodule(thing) else [name]
        kind = "autoclass" if inspect.isclass(thing) else "autofunction"
        for member in members:
            lines += [f".. {kind}:: d2clib.{member}", "   :members:" * inspect.isclass(thing), ""]
    return "\n".join(lines)


def explorer_data() -> dict[str, list[dict]]:
    """Return, per data set and algorithm, the cost for each s and t and the NCut over time for each s."""
    data: dict[str, list[dict]] = {}
    for (dataset, algorithm), runs in explorer_runs.stored().items():
        costs = explorer_runs.total_costs(runs)[:, : None if algorithm in STATIC else 1]
        look = d2clib.plots.style(algorithm)
        line = {
            "name": look["label"],
            "colour": "currentColor" if algorithm == "cntrl" else look["color"],
            "costs": [[int(float(f"{cost:.3g}")) for cost in row] for row in costs],
            "ncuts": [explorer_runs.nearest_run(runs, s)["ncut"].tolist() for s in range(1, len(costs) + 1)],
        }
        data.setdefault(dataset, []).append(line)
    return data


if __name__ == "__main__":
    sys.exit(main())
