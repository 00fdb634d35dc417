"""The explorer's two pictures: curves that are drawn at once, and clusters that need a run."""

from __future__ import annotations

import io
import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from ..clustering import ncut
from ..readers import from_frame
from ..results import plots
from ..simulation import simulate
from ..streams import Dataset
from . import paper
from .axes import HOLLOW, plain_heights, plain_ticks
from .explorer_runs import STEPS, nearest_run, sampler_at, total_costs
from .sketches import sparse_matrix

WIDTH = 10  # inches
DPI = 150
COST_RANGE = (300, 3e7)  # The axes hold still, so these ranges serve every position of the controls.
NCUT_RANGE = (0.003, 5)
SITE_TICKS = (1, 2, 4, 8, 15, 30, 60)
TIME_TICKS = (1, 3, 10, 30, 100, 300)


class Position(NamedTuple):
    """Where the controls stand."""

    dataset: Dataset
    s: int
    t: int
    time: int
    rate: float  # the factor on the fitted c
    seed: int
    algorithms: tuple[str, ...]  # those that have a curve
    shown: str  # the one whose clusters are drawn

    def rate_of(self, algorithm: str) -> float:
        """Return the factor on an algorithm's c. The slider is for Algorithm 1, so the baselines stay put."""
        return self.rate if algorithm in ("camp", "cabl") else 1


class Measured(NamedTuple):
    """One algorithm's runs, and its cost for every s and t."""

    runs: pd.DataFrame
    costs: np.ndarray  # Entry [s - 1, t - 1] is for s sites and t time points.

    @classmethod
    def of(cls, runs: pd.DataFrame, most_times: int) -> Measured:
        """Work out the costs."""
        return cls(runs, total_costs(runs, most_times))


class Curves:
    """Three panels whose axes hold still. They are drawn once, and each move only adds the lines."""

    def __init__(self, most_sites: int, most_times: int) -> None:
        self.published = paper.published().query("percent == 100")
        self.canvas = _blank_canvas(height=2.6)
        figure = self.canvas.figure
        margins = {"left": 0.085, "right": 0.985, "bottom": 0.17, "top": 0.78, "wspace": 0.36}
        self.by_s, self.by_t, self.quality = figure.subplots(1, 3, gridspec_kw=margins)
        _set_up_cost_panel(self.by_s, "sites s", SITE_TICKS, most_sites)
        _set_up_cost_panel(self.by_t, "time points t", TIME_TICKS, most_times)
        self.quality.set(
            xlabel="time, in % of the last time point", title="NCut", xlim=(0, 102), ylim=NCUT_RANGE
        )
        plain_heights(self.quality)

        # Empty lines give the legend its entries.
        for name in plots.NAMES:
            self.by_s.plot([], [], **plots.style(name))
        self.by_s.plot([], [], "ko", label="published", **HOLLOW)
        self.by_s.plot([], [], "k:", label="the sliders")
        figure.legend(loc="upper center", ncols=7, frameon=False)

        self.canvas.draw()
        self.background = self.canvas.copy_from_bbox(figure.bbox)

    def draw(self, now: Position, measured: dict[str, Measured]) -> bytes:
        """Return the cost against s and against t, and the NCut over time, as a PNG."""
        self.canvas.restore_region(self.background)
        _mark_slider(self.by_s, now.s)
        _mark_slider(self.by_t, now.t)
        _mark_slider(self.quality, 100 * now.time / now.t)
        for algorithm, own in measured.items():
            self._draw_ours(now, algorithm, own)
            as_in_the_paper = not now.dataset.stand_in and now.rate_of(algorithm) == 1
            if as_in_the_paper:
                self._draw_published(now, algorithm)
        return _png(self.canvas)

    def _draw_ours(self, now: Position, algorithm: str, measured: Measured) -> None:
        """Draw an algorithm's three curves. Each cost has one marker, where its slider stands."""
        look = plots.style(algorithm)
        along_s = measured.costs[:, now.t - 1]
        along_t = measured.costs[now.s - 1]
        _paint_line(self.by_s, np.arange(1, len(along_s) + 1), along_s, markevery=[now.s - 1], **look)
        _paint_line(self.by_t, np.arange(1, len(along_t) + 1), along_t, markevery=[now.t - 1], **look)
        run = nearest_run(measured.runs, now.s)
        _paint_line(self.quality, 100 * run["time"] / STEPS, run["ncut"], **look)

    def _draw_published(self, now: Position, algorithm: str) -> None:
        look = plots.style(algorithm) | HOLLOW
        rows = self.published
        rows = rows[(rows["dataset"] == now.dataset.name) & (rows["algorithm"] == algorithm)]
        along_s = rows[rows["times"] == 100]  # The paper varies s only at this t.
        along_t = rows[rows["sites"] == now.s]
        _paint_line(self.by_s, along_s["sites"], along_s["edges_sent"], **look)
        _paint_line(self.by_t, along_t["times"], along_t["edges_sent"], **look)


def _set_up_cost_panel(ax: Axes, label: str, ticks: tuple[int, ...], most: int) -> None:
    plain_ticks(ax, ticks)
    ax.set(xlabel=label, title="edges sent in all", xlim=(0.93, 1.07 * most), ylim=COST_RANGE)
    plain_heights(ax)


def _mark_slider(ax: Axes, x: float) -> None:
    _paint_line(ax, [x, x], ax.get_ylim(), color="k", ls=":", lw=1)


def _paint_line(ax: Axes, x: Any, y: Any, **look: Any) -> None:
    """Put a line into the canvas's pixels, and leave the figure without it."""
    (line,) = ax.plot(x, y, **look)
    ax.draw_artist(line)
    line.remove()


def clusters(now: Position) -> bytes:
    """Run CNTRL and the shown algorithm up to the chosen time point. Draw one site's edges, and both clusterings."""
    dataset = paper.instance(now.dataset, now.seed)
    rows = dataset.stream(sites=now.s, times=now.t, seed=now.seed).to_frame()
    seen = rows[rows["time"] <= now.time]
    graph = sparse_matrix(seen, len(dataset.nodes))
    central_labels, _ = run_so_far(now, "cntrl", seen)
    shown_labels, sent = run_so_far(now, now.shown, seen)

    canvas = _blank_canvas(height=2.7)
    margins = {"left": 0, "right": 1, "bottom": 0.01, "top": 0.83, "wspace": 0.02}
    site, central, shown = canvas.figure.subplots(1, 3, gridspec_kw=margins)
    like = (
        central_labels if dataset.truth is None else dataset.truth
    )  # Both pictures take their colours from it.
    for ax, algorithm, labels in ((central, "cntrl", central_labels), (shown, now.shown, shown_labels)):
        plots.clusters(dataset, labels, ax, like=like)
        heading = f"{plots.NAMES[algorithm]} at time point {now.time} of {now.t}"
        ax.set_title(f"{heading}\nNCut {ncut(graph, labels):.3f}", y=1)
    _draw_first_site(site, now, dataset, seen, sent)
    site.set(xlim=central.get_xlim(), ylim=central.get_ylim())
    canvas.draw()
    return _png(canvas)


def _draw_first_site(
    ax: Axes, now: Position, dataset: Dataset, seen: pd.DataFrame, sent: pd.DataFrame
) -> None:
    nodes = len(dataset.nodes)
    own_seen = seen[seen["site"] == 0]
    own_sent = sent[sent["site"] == 0]
    colour = plots.style(now.shown)["color"]
    plots.edges(dataset, sparse_matrix(own_seen, nodes), ax, color="#CCCCCC", alpha=1, lw=0.4)
    plots.edges(dataset, sparse_matrix(own_sent, nodes), ax, color=colour, alpha=1, lw=0.4)
    ax.set_title(f"one site of {now.s}\n{len(own_seen):,} edges seen, {len(own_sent):,} sampled", y=1)


def run_so_far(now: Position, algorithm: str, seen: pd.DataFrame) -> tuple[np.ndarray, pd.DataFrame]:
    """Return the clusters and the sample for the rows so far, which can all be played as one time point.

    A growing sample does not depend on how the time is cut, and a static one forgets the earlier time points.
    """
    labels = np.full(len(now.dataset.nodes), -1)
    k = now.dataset.k or 1
    arrived = np.union1d(seen["source"], seen["target"])
    if len(arrived) < k:
        return labels, seen[:0]
    stream = from_frame(seen).stream(times=1)
    sampler = sampler_at(now.dataset, algorithm, now.rate_of(algorithm))
    with warnings.catch_warnings(action="ignore"):  # The picture shows the nodes that have no sampled edge.
        run = simulate(stream, algorithm, k=k, sampler=sampler, seed=now.seed, score=False)
    labels[run.nodes] = run.clusters()
    return labels, run.sent


def _blank_canvas(height: float) -> Any:
    figure = Figure((WIDTH, height), DPI)
    figure.set_layout_engine("none")  # The margins are given, which saves most of the time of a drawing.
    return FigureCanvasAgg(figure)


def _png(canvas: FigureCanvasAgg) -> bytes:
    pixels = np.asarray(canvas.buffer_rgba())
    png = io.BytesIO()
    Image.fromarray(pixels).convert("RGB").save(png, "png", compress_level=1)  # the quickest compression
    return png.getvalue()
