"""A notebook's surroundings: its checked parameters, its data, and where its results go."""

from __future__ import annotations

import base64
import html
import io
import os
import re
import warnings
from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeVar

import matplotlib.pyplot as plt
import pandas as pd
from IPython import get_ipython
from IPython.display import DisplayHandle, Image, display
from matplotlib.figure import Figure
from PIL import Image as Picture

from .. import datasets
from ..communities.coverage import CoverageWarning
from ..graph.errors import InputError, whole_number
from ..numerics.threads import one_thread
from ..streams import Dataset
from .paths import PROGRESS, STAND_IN, scratch

T = TypeVar("T")
SHARED = {"s", "t", "seeds"}  # parameters that one may pass to all notebooks in a loop
MOST_SEEDS = 1_000
LARGEST_COUNT = 10_000  # for a parameter such as s or t
PARAMETER = re.compile(r"(?m)^(\w+) =")  # the name that a line of a cell assigns to

DPI = 110
FRAME_MILLISECONDS = 700  # of an animation
LAST_FRAME_MILLISECONDS = 3_000
STYLE: dict[Any, Any] = {
    "axes.spines.top": False,
    "axes.spines.right": False,
    "figure.constrained_layout.use": True,
    "font.size": 9,
    "legend.frameon": False,
}
LATEX_SIGNS = {"±": r"$\pm$", "²": "$^2$", "–": "--"}


class Page:
    """Checks the parameters, which papermill may pass as text, and saves figures and tables.

    Results go to the folder that ``d2c reproduce`` names in D2C_OUT, and otherwise to scratch/. So running a
    notebook by hand never replaces a committed file.
    """

    def __init__(self, quick: Any, seeds: Any = 1, **counts: Any) -> None:
        _check_parameter_names()
        self.quick = self.flag("quick", quick)
        self.stand_in = False  # whether any data set that was loaded is a stand-in
        seed_count = whole_number("seeds", seeds, 1, MOST_SEEDS)
        self.seeds = range(1 if self.quick else seed_count)
        for name, value in counts.items():
            whole_number(name, value, 1, LARGEST_COUNT)
        self.out = Path(os.environ.get("D2C_OUT") or scratch())
        _set_up_process()

    @staticmethod
    def flag(name: str, value: Any) -> bool:
        """Return a parameter that is True or False, perhaps as text."""
        text = str(value).lower()
        if text not in ("true", "false"):
            raise InputError(f"{name} must be True or False, not {value!r}")
        return text == "true"

    def size(self, full: T, quick: T) -> T:
        """Choose between a full and a quick setting."""
        return quick if self.quick else full

    def load(self, name: str, **options: Any) -> Dataset:
        """Load a data set, and say so if a stand-in had to take its place."""
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*using a stand-in")
            dataset = getattr(datasets, name)(**options)
        if dataset.stand_in:
            self.stand_in = True
            self.path(STAND_IN).touch()
            self.say(
                f"> **Running on a stand-in.** The file for `{name}` is not in `D2C_DATA` and was not downloaded, so "
                "data from scikit-learn takes its place. These results are not compared with the paper."
            )
        return dataset

    @staticmethod
    def title(dataset: Dataset) -> str:
        """Return a data set's name for a heading."""
        name = dataset.name.capitalize()
        return f"{name} (stand-in)" if dataset.stand_in else name

    @staticmethod
    def say(text: str) -> None:
        """Show Markdown. Its plain form is the same text, so that nbval compares it."""
        display({"text/markdown": text, "text/plain": text}, raw=True)

    @staticmethod
    def progress(steps: Iterable[T], what: str) -> Iterator[T]:
        """Go through a long loop under a progress bar, whose text ``d2c reproduce`` prints too."""
        steps = list(steps)
        bar = DisplayHandle()
        for done, step in enumerate(steps):
            text = f"{what}, {done} of {len(steps)} done"
            shown = f"<progress value='{done}' max='{len(steps)}'></progress> {html.escape(text)}"
            show = bar.display if done == 0 else bar.update
            show({"text/html": shown}, raw=True, metadata={PROGRESS: text})  # nbval does not compare HTML.
            yield step
        bar.update({"text/html": ""}, raw=True, metadata={PROGRESS: ""})

    def check(self, holds: Any, claim: str) -> None:
        """Show a claim with its computed verdict."""
        verdict = "Holds" if holds else "Does not hold"
        self.say(f"- **{verdict}:** {claim}")

    def figure(self, figure: Figure, name: str, show: bool = True, caption: str = "") -> None:
        """Save a figure as PNG and PDF, and show it."""
        if self.stand_in:
            figure.text(1, 0, "stand-in data", color="#D55E00", ha="right", va="bottom")
        png = self.path(f"figures/{name}.png")
        figure.savefig(png, dpi=DPI)
        figure.set_layout_engine("none")  # It is laid out already.
        undated = {"CreationDate": None}  # so that the same figure gives the same file
        figure.savefig(png.with_suffix(".pdf"), dpi=DPI, metadata=undated)
        plt.close(figure)
        if show:
            display(_in_256_colours(png))
            _show_caption(caption)

    @staticmethod
    def show(caption: str = "") -> None:
        """Show the current figure, and save nothing."""
        png = io.BytesIO()
        plt.savefig(png, format="png", dpi=DPI)
        plt.close()
        display(_in_256_colours(png))
        _show_caption(caption)

    def animation(self, frames: list[Picture.Image], name: str, caption: str = "") -> None:
        """Save frames as a GIF that rests on the last one, and show it."""
        pauses = [FRAME_MILLISECONDS] * (len(frames) - 1) + [LAST_FRAME_MILLISECONDS]
        path = self.path(f"figures/{name}.gif")
        frames[0].save(path, save_all=True, append_images=frames[1:], duration=pauses, loop=0)
        encoded = base64.b64encode(path.read_bytes()).decode()
        image = f'<img src="data:image/gif;base64,{encoded}" alt="{name}">'
        display({"text/html": image, "text/plain": f"<{name}.gif>"}, raw=True)
        _show_caption(caption)

    @staticmethod
    def embed(document: str, name: str) -> None:
        """Show a page of HTML in a frame of its own."""
        attributes = 'sandbox="allow-scripts" width="100%" height="700"'
        frame = f'<iframe title="{name}" {attributes} srcdoc="{html.escape(document)}"></iframe>'
        display({"text/html": f"<div>{frame}</div>", "text/plain": f"<{name}>"}, raw=True)

    def table(self, frame: pd.DataFrame, name: str, latex: pd.DataFrame | None = None) -> None:
        """Save a table as CSV and, if a form for print is given, as LaTeX."""
        frame.to_csv(self.path(f"figures/tables/{name}.csv"), index=False)
        if latex is not None:
            text = latex.to_latex(escape=True, multirow=False, multicolumn_format="c")
            for sign, command in LATEX_SIGNS.items():
                text = text.replace(sign, command)
            self.path(f"figures/tables/{name}.tex").write_text(text, encoding="utf-8")

    def path(self, name: str) -> Path:
        """Return where a result goes, given its place in the checkout."""
        path = self.out / name
        path.parent.mkdir(parents=True, exist_ok=True)
        return path


def _set_up_process() -> None:
    """Make the global settings that all notebooks share."""
    one_thread()  # Notebooks run side by side, where BLAS threads would wait for each other.
    warnings.simplefilter("ignore", CoverageWarning)  # The experiments starve samplers on purpose.
    plt.rcParams.update(STYLE)
    for limit in ("max_rows", "max_columns", "max_colwidth"):
        pd.set_option(f"display.{limit}", None)


def _check_parameter_names() -> None:
    """Refuse a parameter that the notebook does not have. Papermill would run on with the defaults."""
    shell = get_ipython()
    cells = shell.user_ns.get("In", []) if shell else []  # the source of each cell that has run
    for declared, injected in pairwise(cells):
        if not injected.startswith("# Parameters\n"):  # Papermill puts this cell after the notebook's own.
            continue
        known = PARAMETER.findall(declared)
        for name in PARAMETER.findall(injected):
            if name in known:
                continue
            fault = f"this notebook has no parameter {name}; its parameters are {', '.join(known)}"
            if name not in SHARED:
                raise InputError(fault)
            Page.say(f"> **Ignored:** {fault}.")


def _show_caption(caption: str) -> None:
    if caption:
        Page.say(f"> **Figure.** {caption}")


def _in_256_colours(png: Path | io.BytesIO) -> Image:
    """Return a picture with a palette, which makes a notebook a third of the size."""
    picture = Picture.open(png).convert("RGB")
    reduced = picture.quantize(method=Picture.Quantize.MAXCOVERAGE, kmeans=2)
    small = io.BytesIO()
    reduced.save(small, "png")
    return Image(small.getvalue())
