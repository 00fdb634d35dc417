"""The explorer: the paper's experiment behind sliders."""

from __future__ import annotations

import base64
import functools
import html
import io
from dataclasses import replace
from typing import Any

import ipywidgets as widgets
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from PIL import Image

from ..clustering.spectral import cluster
from ..graph.edges import Edges
from ..numerics.threads import one_thread
from ..protocol.static import STATIC
from ..results import Run, plots
from ..simulation.setup import ALGORITHMS
from ..streams import Dataset
from . import paper
from .drawings import HOLLOW, plain_ticks

WIDTH = 9.6  # inches


class Explorer:
    """Controls, a status line and two pictures. Pictures are plain images, so errors are never swallowed."""

    def __init__(self, choices: dict[str, Dataset], s: int = 30, t: int = 10) -> None:
        slider = functools.partial(widgets.IntSlider, continuous_update=False)
        names = [(plots.NAMES[name], name) for name in ALGORITHMS if name != "cntrl"]
        self.dataset = widgets.Dropdown(options=list(choices.items()), description="data set")
        self.s = slider(value=s, min=1, max=max(60, s), description="sites s")
        self.t = widgets.FloatLogSlider(
            t,
            min=0,
            max=np.log10(max(300, t)),
            step=0.02,
            description="times t",
            readout_format=".0f",
            continuous_update=False,
        )
        self.algorithms = widgets.SelectMultiple(
            options=names, value=("camp", "cabl"), rows=4, description="compare"
        )
        self.shown = widgets.Dropdown(options=names, description="draw")
        self.rate = widgets.FloatLogSlider(
            1, base=2, min=-4, max=2, step=0.5, description="rate × c", continuous_update=False
        )
        self.seed = slider(min=0, max=20, description="seed")
        self.time = slider(value=t, min=1, max=t, description="time point")
        self.play = widgets.Play(value=t, min=1, max=t, interval=400)
        self.status, self.maps, self.curves = (
            widgets.HTML(),
            widgets.Image(format="png"),
            widgets.Image(format="png"),
        )
        self._run, self._moving = functools.lru_cache(32)(_simulate), False
        self._cost, self._dearest = functools.cache(_cost), 1e5
        self._link = widgets.link((self.play, "value"), (self.time, "value"))
        settings = [self.dataset, self.s, self.t, self.rate, self.seed, self.algorithms, self.shown]
        for control in settings:
            control.observe(lambda _: self.refresh(), "value")
        self.time.observe(lambda _: self.refresh(rerun=False), "value")
        columns = widgets.HBox([widgets.VBox(settings[:4]), widgets.VBox(settings[4:])])
        self.box = widgets.VBox(
            [columns, widgets.HBox([self.time, self.play]), self.status, self.maps, self.curves]
        )
        self.refresh()

    def refresh(self, rerun: bool = True) -> None:
        """Bring the pictures up to date with the controls."""
        if self._moving:
            return
        self._moving, self.status.value = True, "<b>Working…</b>"
        try:
            s, t, seed = self.s.value, round(self.t.value), self.seed.value
            if t != self.time.max:
                self.time.max = self.play.max = t
                self.time.value = t
            chosen = dict.fromkeys(["cntrl", *self.algorithms.value, self.shown.value])
            # What CNTRL's coordinator holds does not depend on s or on the rate.
            settings = {name: (1, 1.0) if name == "cntrl" else (s, self.rate.value) for name in chosen}
            runs = {name: self._run(self.dataset.value, name, *settings[name], t, seed) for name in chosen}
            if rerun:
                self.curves.value = self._curves(runs, s, t)
            dataset, time = paper.instance(self.dataset.value, seed), self.time.value
            self.maps.value = _maps(dataset, runs["cntrl"], runs[self.shown.value], time)
            costs = (
                f"{plots.NAMES[name]} {run.metrics['edges_sent'][time - 1]:,}" for name, run in runs.items()
            )
            self.status.value = f"s = {s}, t = {t}. Edges sent by time point {time}: {'; '.join(costs)}."
        except Exception as error:  # A callback's traceback would go to the log, where no reader looks.
            self.status.value = f"<b style='color:#D55E00'>Error: {html.escape(str(error))}</b>"
        finally:
            self._moving = False

    def _curves(self, runs: dict[str, Run], s: int, t: int) -> bytes:
        """Draw the total cost against s and against t, and the NCut over time, on axes that hold still."""
        dataset, rate, seed = self.dataset.value, self.rate.value, self.seed.value
        figure = _blank(2.9)
        margins = {"left": 0.07, "right": 0.99, "bottom": 0.16, "top": 0.87, "wspace": 0.3}
        by_s, by_t, quality = figure.subplots(1, 3, gridspec_kw=margins)
        published = paper.published()
        published = published[(published["dataset"] == dataset.name) & (published["percent"] == 100)]
        for name, run in runs.items():
            look, static = plots.style(name), name in STATIC
            sites, times = ([], [1, 3]) if static else ([1, 15, 30, 60], [1, 10])
            along_s = {x: self._cost(dataset, name, _sites(name, x), rate, 1, seed) for x in sites}
            along_t = {x: self._cost(dataset, name, _sites(name, s), rate, x, seed) for x in times}
            for ax, costs, now, column in ((by_s, along_s, s, "sites"), (by_t, along_t, t, "times")):
                ax.plot(*zip(*sorted((costs | {now: len(run.sent)}).items()), strict=True), **look)
                ax.plot(now, len(run.sent), "o", color=look["color"], ms=9, alpha=0.6)
                theirs = published[(published["algorithm"] == name) & (not dataset.stand_in)]
                theirs = (
                    theirs[theirs["times"] == 100] if column == "sites" else theirs[theirs["sites"] == 30]
                )
                ax.plot(theirs[column], theirs["edges_sent"], **look | HOLLOW | {"label": None})
        if set(runs) & set(STATIC):  # The axes make room once, and stay so.
            self._dearest = 1e7
        heights = {"yscale": "log", "ylim": (300, self._dearest)}
        by_s.set(xlabel="sites s", ylabel="edges sent in all", xlim=(-1, self.s.max + 3), **heights)
        by_t.set(xlabel="time points t", xlim=(0.8, 1.3 * 10**self.t.max), **heights)
        plain_ticks(by_t, [1, 3, 10, 30, 100, 300])
        plots.curves(runs, "ncut", quality).set(yscale="log", ylim=(0.003, 5))
        quality.get_legend().remove()
        by_s.plot([], [], "ko", label="published", **HOLLOW)
        figure.legend(*by_s.get_legend_handles_labels(), loc="upper center", ncols=6, frameon=False)
        return _png(figure)

    def picture(self) -> bytes:
        """Return both pictures as one PNG. An error is raised here, so that no headless run stores it as a result."""
        if "Error" in self.status.value:
            raise RuntimeError(self.status.value)
        parts = [np.asarray(Image.open(io.BytesIO(part.value))) for part in (self.maps, self.curves)]
        Image.fromarray(np.vstack(parts)).save(picture := io.BytesIO(), "png")
        return picture.getvalue()

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        """Show the widget where one can run, and its pictures elsewhere."""
        still = {"text/plain": self.status.value, "image/png": base64.b64encode(self.picture()).decode()}
        return self.box._repr_mimebundle_(**options) | still


def _simulate(
    dataset: Dataset, algorithm: str, s: int, rate: float, t: int, seed: int, **options: Any
) -> Run:
    sampler = paper.sampler(dataset.name, algorithm)
    sampler = sampler and replace(sampler, c=sampler.c * rate)
    return paper.run(dataset, algorithm, s, t, seed, sampler=sampler, at=paper.spread(t, 10), **options)


def _sites(algorithm: str, s: int) -> int:
    """Let settings of equal cost share a run: that of CNTRL and D²-CABL cannot depend on s, as notebook 05 checks."""
    return 1 if algorithm in ("cntrl", "cabl") else s


def _cost(dataset: Dataset, algorithm: str, s: int, rate: float, t: int, seed: int) -> int:
    return int(_simulate(dataset, algorithm, s, rate, t, seed, k=None).metrics["edges_sent"].iloc[-1])


def _maps(dataset: Dataset, central: Run, run: Run, time: int) -> bytes:
    figure, settings = _blank(3.3), run.settings
    axes = figure.subplots(
        1, 3, gridspec_kw={"left": 0, "right": 1, "bottom": 0.01, "top": 0.9, "wspace": 0.02}
    )
    with one_thread():
        for ax, source in zip(axes[1:], (central, run), strict=True):
            labels = cluster(source.graph(time), settings["k"], settings["seed"], {})
            plots.clusters(dataset, labels, ax, like=central.clusters())
            ax.set_title(f"{plots.NAMES[source.settings['algorithm']]}'s clusters", y=1)
    stream = dataset.stream(sites=settings["sites"], times=settings["times"], seed=settings["seed"])
    seen, sent = (_of_first_site(rows, time) for rows in (stream.to_frame(), run.sent))
    colour = plots.style(settings["algorithm"])["color"]
    plots.edges(dataset, seen.graph(len(dataset.nodes)), axes[0], color="#CCCCCC", alpha=1, lw=0.5)
    plots.edges(dataset, sent.graph(len(dataset.nodes)), axes[0], color=colour, alpha=1, lw=0.6)
    axes[0].set(xlim=axes[1].get_xlim(), ylim=axes[1].get_ylim())
    axes[0].set_title(f"one site: {len(seen):,} seen, {len(sent):,} sent", y=1)
    return _png(figure)


def _of_first_site(rows: pd.DataFrame, time: int) -> Edges:
    own = rows[(rows["site"] == 0) & (rows["time"] <= time)]
    return Edges(own["source"], own["target"])


def _blank(height: float) -> Figure:
    figure = Figure((WIDTH, height))
    figure.set_layout_engine("none")  # Fixed margins draw twice as fast.
    return figure


def _png(figure: Figure) -> bytes:
    figure.savefig(picture := io.BytesIO(), format="png", dpi=90, pil_kwargs={"compress_level": 1})
    return picture.getvalue()
