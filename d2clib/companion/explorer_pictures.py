"""The explorer's two pictures: curves that are drawn at once, and clusters that need a run."""

from __future__ import annotations

import functools
import io
import math
import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator
from PIL import Image

from ..clustering import ncut
from ..protocol.static import STATIC
from ..readers import from_frame
from ..results import plots
from ..simulation import simulate
from ..streams import Dataset
from . import paper
from .axes import HOLLOW, plain_heights, plain_ticks
from .explorer_runs import NAMES, STEPS, ari, nearest_run, protocol_of, sampler_at, total_costs
from .sketches import sparse_matrix

WIDTH = 10  # inches
DPI = 150
SITE_TICKS = (1, 4, 15, 60)
TIME_TICKS = (1, 10, 30, 100, 300)
DYNAMIC = ("camp", "cabl", "coin")  # The rate acts on these, and the first panel is scaled to them.
HEADROOM = 1.15  # the factor by which an axis passes its curves, so that no marker is cut
LEAST_NCUT = 1e-4  # the least that a run stores, apart from 0
KEPT_BACKGROUNDS = 12  # sets of drawn axes, of 2 MB each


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
        """Return the factor on an algorithm's c. The coin follows D²-CABL, and the baselines stay put."""
        return self.rate if algorithm in DYNAMIC else 1


class Measured(NamedTuple):
    """One algorithm's runs, and its cost for every s and t."""

    runs: pd.DataFrame
    costs: np.ndarray  # Entry [s - 1, t - 1] is for s sites and t time points.

    @classmethod
    def of(cls, runs: pd.DataFrame, most_times: int) -> Measured:
        """Work out the costs."""
        return cls(runs, total_costs(runs, most_times))


class Limits(NamedTuple):
    """The ranges of the vertical axes. They serve every s and t, so those sliders move only the curves."""

    dynamic_cost: tuple[float, float]
    cost: tuple[float, float]
    ncut: tuple[float, float]

    @classmethod
    def spanning(cls, curves: list[tuple[str, Measured]]) -> Limits:
        """Return round limits around the given algorithms' curves."""
        dynamic_costs = [1.0]
        costs = []
        ncuts = []
        for algorithm, measured in curves:
            if algorithm in DYNAMIC:
                dynamic_costs.append(measured.costs.max())
            costs += [measured.costs.min(), measured.costs.max()]
            values = measured.runs["ncut"].to_numpy()
            ncuts += list(values[values >= LEAST_NCUT])
        top = float(f"{HEADROOM * max(dynamic_costs):.2g}")
        return cls((0, top), _round_range(costs), _round_range(ncuts))


def _round_range(values: list[float]) -> tuple[float, float]:
    """Return limits for a logarithmic axis, at thirds of a decade.

    Examples
    --------
    >>> _round_range([130, 800])
    (100.0, 1000.0)
    """
    if not values:
        return 1, 10
    low = math.floor(3 * math.log10(min(values) / HEADROOM))
    high = math.ceil(3 * math.log10(max(values) * HEADROOM))
    return 10 ** (low / 3), 10 ** (high / 3)


class Curves:
    """Four panels. Their axes are drawn once for each set of limits, and each move only adds the lines."""

    def __init__(self, most_sites: int, most_times: int) -> None:
        self.published = paper.published().query("percent == 100")
        self.canvas = _blank_canvas(height=2.5)
        figure = self.canvas.figure
        margins = {"left": 0.05, "right": 0.985, "bottom": 0.18, "top": 0.77, "wspace": 0.3}
        self.by_s, self.by_t, self.quality, self.agreement = figure.subplots(1, 4, gridspec_kw=margins)
        _set_up_cost_panel(self.by_s, "sites s", SITE_TICKS, most_sites)
        _set_up_cost_panel(self.by_t, "time points t", TIME_TICKS, most_times)
        self.by_s.set_title("edges sent against s (linear)")
        self.by_s.yaxis.set_major_locator(MaxNLocator(5, integer=True))
        self.by_t.set(title="edges sent against t", yscale="log")
        self.quality.set(title="NCut (lower is better)", yscale="log")
        self.agreement.set(title="ARI (1 is best)", ylim=(-0.05, 1.08))
        for ax in (self.quality, self.agreement):
            ax.set(xlabel="time, in % of the last", xlim=(0, 105))

        # Empty lines give the legend its entries.
        for name in NAMES:
            label = "coin, at D²-CABL's cost" if name == "coin" else NAMES[name]
            self.by_s.plot([], [], **_look(name) | {"label": label})
        self.by_s.plot([], [], "ko", label="published", **HOLLOW)
        self.by_s.plot([], [], "k:", label="the sliders")
        figure.legend(loc="upper center", ncols=len(NAMES) + 2, frameon=False, columnspacing=1.2)
        self._background = functools.lru_cache(KEPT_BACKGROUNDS)(self._draw_background)

    def _draw_background(self, limits: Limits, has_groups: bool) -> Any:
        """Return the pixels of the empty panels."""
        self._set_limits(limits)
        plain_heights(self.by_t)
        plain_heights(self.quality)
        for ax in (self.by_s, self.by_t):
            ax.yaxis.set_major_formatter(EngFormatter(sep=""))
        remark = "" if has_groups else "no groups are known"
        text = self.agreement.text(0.5, 0.5, remark, ha="center", transform=self.agreement.transAxes)
        self.canvas.draw()
        text.remove()
        return self.canvas.copy_from_bbox(self.canvas.figure.bbox)

    def _set_limits(self, limits: Limits) -> None:
        self.by_s.set_ylim(limits.dynamic_cost)
        self.by_t.set_ylim(limits.cost)
        self.quality.set_ylim(limits.ncut)

    def draw(self, now: Position, measured: dict[str, Measured], limits: Limits) -> bytes:
        """Return the cost against s and against t, and the NCut and the ARI over time, as a PNG."""
        has_groups = now.dataset.truth is not None
        self.canvas.restore_region(self._background(limits, has_groups))
        self._set_limits(limits)
        _mark_slider(self.by_s, now.s)
        _mark_slider(self.by_t, now.t)
        _mark_slider(self.quality, 100 * now.time / now.t)
        if has_groups:
            _mark_slider(self.agreement, 100 * now.time / now.t)
        for algorithm, own in measured.items():
            self._draw_costs(now, algorithm, own)
            self._draw_scores(now, algorithm, own)
            in_the_tables = now.dataset.name in paper.FITTED and algorithm in paper.TABULATED
            if in_the_tables and not now.dataset.stand_in and now.rate_of(algorithm) == 1:
                self._draw_published(now, algorithm)
        return _png(self.canvas)

    def _draw_costs(self, now: Position, algorithm: str, measured: Measured) -> None:
        """Draw an algorithm's costs. Each curve has one marker, where its slider stands."""
        look = _look(algorithm)
        along_s = measured.costs[:, now.t - 1]
        along_t = measured.costs[now.s - 1]
        if algorithm not in STATIC:  # Those would leave the linear panel at once.
            _paint_line(self.by_s, np.arange(1, len(along_s) + 1), along_s, markevery=[now.s - 1], **look)
        _paint_line(self.by_t, np.arange(1, len(along_t) + 1), along_t, markevery=[now.t - 1], **look)

    def _draw_scores(self, now: Position, algorithm: str, measured: Measured) -> None:
        run = nearest_run(measured.runs, now.s)
        steps = np.array(steps_shown(now.t))
        for ax, column in ((self.quality, "ncut"), (self.agreement, "ari")):
            scores = run[column].to_numpy()[steps - 1]
            _paint_line(ax, 100 * steps / STEPS, scores, **_look(algorithm))

    def _draw_published(self, now: Position, algorithm: str) -> None:
        look = plots.style(algorithm) | HOLLOW
        rows = self.published
        rows = rows[(rows["dataset"] == now.dataset.name) & (rows["algorithm"] == algorithm)]
        along_s = rows[rows["times"] == 100]  # The paper varies s only at this t.
        along_t = rows[rows["sites"] == now.s]
        _paint_line(self.by_s, along_s["sites"], along_s["edges_sent"], **look)
        _paint_line(self.by_t, along_t["times"], along_t["edges_sent"], **look)


def steps_shown(t: int) -> list[int]:
    """Return the tenths of the time that stand for t time points: all ten, or else the nearest to each.

    Examples
    --------
    >>> steps_shown(1), steps_shown(3), len(steps_shown(300))
    ([10], [3, 7, 10], 10)
    """
    points = min(t, STEPS)
    return [round(STEPS * point / points) for point in range(1, points + 1)]


def _look(algorithm: str) -> dict[str, Any]:
    """Return an algorithm's style. CNTRL is broad and the coin dashed, as other curves lie on theirs."""
    if algorithm == "coin":
        return plots.style("uniform") | {"ls": "--", "markersize": 6}
    if algorithm == "cntrl":
        return plots.style(algorithm) | {"lw": 3.5, "markersize": 6}
    return plots.style(algorithm)


def _set_up_cost_panel(ax: Axes, label: str, ticks: tuple[int, ...], most: int) -> None:
    plain_ticks(ax, ticks)
    margin = most**0.05  # a twentieth of the logarithmic axis
    ax.set(xlabel=label, xlim=(1 / margin, most * margin))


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

    canvas = _blank_canvas(height=2.5)
    margins = {"left": 0, "right": 1, "bottom": 0.01, "top": 0.82, "wspace": 0.02}
    site_panel, central_panel, shown_panel = canvas.figure.subplots(1, 3, gridspec_kw=margins)
    arrived = graph.sum(axis=1) > 0
    # As in the other notebooks, the colours are those of CNTRL's last clusters.
    [whole] = paper.repeated(now.dataset, "cntrl", paper.USUAL_SITES, STEPS, [now.seed])
    panels = [(central_panel, "cntrl", central_labels), (shown_panel, now.shown, shown_labels)]
    for ax, algorithm, labels in panels:
        plots.clusters(dataset, labels, ax, like=whole.clusters())
        heading = f"{NAMES[algorithm]} at time point {now.time} of {now.t}"
        scores = f"NCut {ncut(graph, labels):.3f}"
        if dataset.truth is not None:
            scores += f", ARI {ari(dataset, labels, arrived):.2f}"
        lost = np.sum(arrived & (labels < 0))
        ax.set_title(f"{heading}\n{scores}, {lost:,} unassigned", y=1)
    _draw_first_site(site_panel, now, dataset, seen, sent)
    site_panel.set(xlim=central_panel.get_xlim(), ylim=central_panel.get_ylim())
    canvas.draw()
    return _png(canvas)


def _draw_first_site(
    ax: Axes, now: Position, dataset: Dataset, seen: pd.DataFrame, sent: pd.DataFrame
) -> None:
    nodes = len(dataset.nodes)
    own_seen = seen[seen["site"] == 0]
    own_sent = sent[sent["site"] == 0]
    colour = "#444444" if now.shown == "coin" else _look(now.shown)["color"]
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
    sampler = sampler_at(now.dataset, algorithm, now.rate_of(algorithm), now.seed)
    with warnings.catch_warnings(action="ignore"):  # The picture shows the nodes that have no sampled edge.
        run = simulate(stream, protocol_of(algorithm), k=k, sampler=sampler, seed=now.seed, score=False)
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
