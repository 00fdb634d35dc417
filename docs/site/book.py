"""Build the offline site from its front page, the README, the docs, the stored notebooks and the docstrings."""

from __future__ import annotations

import inspect
import json
import shutil
import sys
import tempfile
from importlib.resources import files
from pathlib import Path

import contents
import slider_data
from sphinx.cmd.build import build_main

import d2clib
from d2clib.companion import walkthrough

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
LINKED = ("docs", "notebooks", "figures", "data", "d2clib", "README.md", "LICENSE", "CITATION.cff")
FONT = "STIXTwoMath-Regular.ttf"  # Not every system has a font for maths, so the site takes ziamath's.
SOLUTION = "solution"  # A file with this in its name is never copied, so no link can publish it.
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
        left_out = shutil.ignore_patterns("__pycache__", ".*", f"*{SOLUTION}*")
        for part in LINKED:
            if (ROOT / part).is_dir():
                shutil.copytree(ROOT / part, source / part, ignore=left_out)
            else:
                shutil.copy(ROOT / part, source)
        pages = {f"api/{topic.split()[0].strip(',').lower()}.rst": api_page(topic) for topic in API}
        pages["index.md"] = contents.front_page([page.removesuffix(".rst") for page in pages])
        sliders = json.dumps(slider_data.everything(), separators=(",", ":"), allow_nan=False)
        pages["static/explorer-data.js"] = f"const EXPLORER = {sliders};"
        pages["static/walkthrough.js"] = walkthrough.script_for_site()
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


if __name__ == "__main__":
    sys.exit(main())
