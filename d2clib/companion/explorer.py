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
from matplotlib.figure import Figure
from PIL import Image

from ..clustering.spectral import cluster
from ..numerics.threads import one_thread
from ..results import Run, plots
from ..simulation.setup import ALGORITHMS
from ..streams import Dataset
from . import paper

WIDTH = 9.6  # inches


class Explorer:
    """Controls, a status line and two pictures. Pictures are plain images, so errors are never swallowed."""

    def __init__(self, choices: dict[str, Dataset], s: int = 30, t: int = 10) -> None:
        slider = functools.partial(widgets.IntSlider, continuous_update=False)
        names = [(plots.NAMES[name], name) for name in ALGORITHMS if name != "cntrl"]
        self.dataset = widgets.Dropdown(options=list(choices.items()), description="data set")
        self.s = slider(value=s, min=1, max=max(60, s), description="sites s")
        self.t = slider(value=t, min=1, max=max(300, t), description="times t")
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
            s, t, seed = self.s.value, self.t.value, self.seed.value
            if t != self.time.max:
                self.time.max = self.play.max = t
                self.time.value = t
            chosen = dict.fromkeys(["cntrl", *self.algorithms.value, self.shown.value])
            # What CNTRL's coordinator holds does not depend on s or on the rate.
            settings = {name: (1, 1.0) if name == "cntrl" else (s, self.rate.value) for name in chosen}
            runs = {name: self._run(self.dataset.value, name, *settings[name], t, seed) for name in chosen}
            if rerun:
                self.curves.value = _curves(runs)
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

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        """Show the widget where one can run, and its pictures elsewhere."""
        bundle = self.box._repr_mimebundle_(**options) | {"text/plain": self.status.value}
        if self.maps.value and self.curves.value:
            parts = [np.asarray(Image.open(io.BytesIO(part.value))) for part in (self.maps, self.curves)]
            Image.fromarray(np.vstack(parts)).save(picture := io.BytesIO(), "png")
            bundle["image/png"] = base64.b64encode(picture.getvalue()).decode()
        return bundle


def _simulate(dataset: Dataset, algorithm: str, s: int, rate: float, t: int, seed: int) -> Run:
    sampler = paper.sampler(dataset.name, algorithm)
    sampler = sampler and replace(sampler, c=sampler.c * rate)
    return paper.run(dataset, algorithm, s, t, seed, sampler=sampler, at=paper.spread(t, 10))


def _maps(dataset: Dataset, central: Run, run: Run, time: int) -> bytes:
    figure, name = _blank(3.3), plots.NAMES[run.settings["algorithm"]]
    axes = figure.subplots(
        1, 3, gridspec_kw={"left": 0, "right": 1, "bottom": 0.01, "top": 0.9, "wspace": 0.02}
    )
    graphs, like = [central.graph(time), run.graph(time)], central.clusters()
    with one_thread():
        for ax, graph in zip(axes, graphs, strict=False):
            plots.clusters(
                dataset, cluster(graph, run.settings["k"], run.settings["seed"], {}), ax, like=like
            )
    plots.edges(dataset, graphs[0], axes[2], color="#DDDDDD", alpha=1, lw=0.5, antialiased=False)
    plots.edges(dataset, graphs[1], axes[2], color=plots.style(run.settings["algorithm"])["color"], lw=0.3)
    axes[2].set(xlim=axes[0].get_xlim(), ylim=axes[0].get_ylim())
    for ax, title in zip(
        axes, ("CNTRL's clusters", f"{name}'s clusters", f"{name}'s edges over the graph"), strict=True
    ):
        ax.set_title(title, y=1)
    return _png(figure)


def _curves(runs: dict[str, Run]) -> bytes:
    figure = _blank(2.7)
    axes = figure.subplots(1, 2, gridspec_kw={"left": 0.09, "right": 0.98, "bottom": 0.17, "top": 0.96})
    for ax, column in zip(axes, ("edges_sent", "ncut"), strict=True):
        plots.curves(runs, column, ax).set_ylim(bottom=0)
    return _png(figure)


def _blank(height: float) -> Figure:
    figure = Figure((WIDTH, height))
    figure.set_layout_engine("none")  # Fixed margins draw twice as fast.
    return figure


def _png(figure: Figure) -> bytes:
    figure.savefig(picture := io.BytesIO(), format="png", dpi=90, pil_kwargs={"compress_level": 1})
    return picture.getvalue()
