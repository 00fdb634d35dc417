"""Pictures of small graphs, for the notebooks that teach."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from PIL import Image
from scipy import sparse

from ..graph.edges import Edges
from ..results import Run, plots
from ..results.colours import GREY, colour_of
from ..streams import Dataset, Stream

SENT = "#0072B2"
SEEN = "#D0D0D0"
INK = "#555555"  # for nodes, edges and boxes with no colour of their own
READING = "#999999"  # for the arrows that cost nothing

MOST_SITES_DRAWN = 4  # in `figure_1`
GIF_COLOURS = 128
ZERO_EIGENVALUE = 1e-9  # Below this share of the largest, a Laplacian's eigenvalue is taken for round-off.


# Graphs as matrices


def sparse_matrix(rows: pd.DataFrame, nodes: int) -> sparse.csr_array:
    """Return the symmetric weights of rows with a source, a target and a weight."""
    return Edges(rows["source"], rows["target"], rows["weight"]).graph(nodes)


def matrix(rows: pd.DataFrame, nodes: int) -> np.ndarray:
    """Return `sparse_matrix` as a dense array."""
    return sparse_matrix(rows, nodes).toarray()


def scores(weights: np.ndarray) -> np.ndarray:
    """Return each edge's weight times its effective resistance, for a dense matrix of weights.

    Examples
    --------
    Each edge of a triangle has a second route beside it, of twice the resistance.

    >>> scores(1 - np.eye(3)).round(3)
    array([0.667, 0.667, 0.667])
    """
    laplacian = np.diag(weights.sum(axis=1)) - weights
    inverse = np.linalg.pinv(laplacian, hermitian=True, rtol=ZERO_EIGENVALUE)
    u, v = np.nonzero(np.triu(weights))
    resistance = inverse[u, u] + inverse[v, v] - 2 * inverse[u, v]
    return weights[u, v] * resistance


# One graph in one panel


def two_rings(size: int) -> np.ndarray:
    """Return places for two groups of nodes, side by side. The first node of each faces the other group."""
    angle = 2 * np.pi * np.arange(size) / size
    ring = np.c_[np.cos(angle), np.sin(angle)]
    mirrored = ring * [-1, 1]
    shift = np.array([1.5, 0])
    return np.concatenate([ring - shift, mirrored + shift])


def panels(count: int, width: float = 3.2, height: float = 1.7) -> Sequence[Axes]:
    """Return a row of new Axes, each of the given size in inches."""
    figure = plt.figure(figsize=(width * count, height), layout=ConstrainedLayoutEngine(wspace=0.12))
    [row] = figure.subplots(1, count, squeeze=False)
    return list(row)


def graph(
    ax: Axes,
    places: np.ndarray,
    weights: Any,
    title: str = "",
    colours: Any = INK,
    behind: Any = None,
    size: float = 20,
) -> None:
    """Draw a matrix of weights as lines of growing width, perhaps over another one in grey. Frame it faintly."""
    if behind is None:
        _draw_edges(ax, places, weights, INK)
    else:
        _draw_edges(ax, places, behind, SEEN)
        _draw_edges(ax, places, weights, SENT)
    ax.scatter(places[:, 0], places[:, 1], c=colours, s=size, zorder=3)
    ax.set(aspect="equal", title=title, xticks=[], yticks=[])
    ax.spines[:].set(visible=True, color="#E4E4E4")
    ax.margins(0.08)


def _draw_edges(ax: Axes, places: np.ndarray, weights: Any, colour: str) -> None:
    if weights is None:
        return
    upper = sparse.triu(sparse.coo_array(weights))
    lines = np.stack([places[upper.row], places[upper.col]], axis=1)
    widths = 0.7 * upper.data**0.7  # They grow more slowly than the weights, so a heavy edge hides less.
    ax.add_collection(LineCollection(list(lines), colors=colour, linewidths=widths))


def sample(ax: Axes, data: Dataset, run: Run, name: str) -> None:
    """Draw the edges that a run sent, and its clusters. A node with no cluster is a black cross."""
    labels = run.clusters()
    plots.edges(data, run.graph(), ax, color="#888888", lw=0.15)
    plots.clusters(data, labels, ax, like=data.truth)
    unassigned = np.asarray(data.positions)[labels < 0]
    ax.plot(*unassigned.T, "kx", ms=3, mew=0.7, zorder=4)
    share_sent = len(run.sent) / len(data)
    ax.set_title(f"{name}: {share_sent:.1%} of the edges\n{len(unassigned)} nodes with no cluster")


# The two models of communication. Site i stands at (i, 0), and the coordinator at (1.5, 2).

SITE_NAMES = ("site 1", "site 2", "…", "site s")


def two_models() -> Figure:
    """Draw message passing beside the blackboard."""
    passing, board = panels(2, 4.6, 2.5)
    _draw_message_passing(passing)
    _draw_blackboard(board)
    return plt.gcf()


def _draw_message_passing(ax: Axes) -> None:
    colour = plots.style("camp")["color"]
    _box(ax, 1.5, 2, "coordinator")
    for site, name in enumerate(SITE_NAMES):
        _box(ax, site, 0, name)
        _arrow(ax, (site, 0.2), (1.2 + 0.2 * site, 1.8), colour, "<->")
    _frame_model(ax, f"Message passing: {plots.NAMES['camp']}")
    ax.set_xlabel("Each site has a private line, and every bit on it counts.")


def _draw_blackboard(ax: Axes) -> None:
    colour = plots.style("cabl")["color"]
    bottom = 0.85  # of the board
    top = 1.25
    _box(ax, 1.5, 2, "coordinator")
    for site, name in enumerate(SITE_NAMES):
        _box(ax, site, 0, name)
        _arrow(ax, (site - 0.08, 0.2), (site - 0.08, bottom), colour)
        _arrow(ax, (site + 0.08, bottom), (site + 0.08, 0.2), READING)
    _frame_model(ax, f"Blackboard: {plots.NAMES['cabl']}")
    ax.fill_between([-0.3, 3.3], bottom, top, color="#333333")
    ax.text(1.5, 1.05, "one board, which all can read", color="white", ha="center", va="center")
    _arrow(ax, (1.5, top), (1.5, 1.8), READING)
    ax.set_xlabel("Writing (orange) counts once, and reading (grey) is free.")


def _frame_model(ax: Axes, title: str) -> None:
    ax.set(title=title, xlim=(-0.5, 3.5), ylim=(-0.3, 2.3), xticks=[], yticks=[])
    ax.spines[:].set_visible(False)


def _box(ax: Axes, x: float, y: float, text: str) -> None:
    outline = {"boxstyle": "round,pad=0.5", "facecolor": "white", "edgecolor": INK}
    ax.text(x, y, text, ha="center", va="center", bbox=outline)


def _arrow(
    ax: Axes, start: tuple[float, float], end: tuple[float, float], colour: str, heads: str = "->"
) -> None:
    ax.annotate("", end, start, arrowprops={"arrowstyle": heads, "color": colour, "lw": 1.5})


# A run over time


def figure_1(stream: Stream, run: Run, places: np.ndarray) -> Figure:
    """Draw what a few sites have seen and sent, and the coordinator's clusters, at three time points."""
    seen = stream.to_frame()
    nodes = len(places)
    sites = min(stream.sites, MOST_SITES_DRAWN)
    times = np.unique(np.linspace(1, stream.times, 3).astype(int)).tolist()
    size = (2.1 * sites + 2.3, 2.1 * len(times))
    figure, axes = plt.subplots(len(times), sites + 1, figsize=size, squeeze=False)
    for row, time in zip(axes, times, strict=True):
        for site in range(sites):
            own = matrix(_at_site_so_far(seen, site, time), nodes)
            is_sent = matrix(_at_site_so_far(run.sent, site, time), nodes) > 0
            graph(row[site], places, np.where(is_sent, own, 0), behind=own)
        is_received = matrix(run.sent[run.sent["time"] <= time], nodes) > 0
        thin_lines = np.where(is_received, 0.5, 0)
        graph(row[-1], places, thin_lines, colours=_track_colours(run, time, nodes))
        row[0].set_ylabel(f"time point {time}")
    for site in range(sites):
        axes[0, site].set_title(f"site {site + 1}")
    axes[0, -1].set_title("coordinator's clusters")
    figure.supxlabel("grey: seen at the site; blue: also sent; thick: weight 3", fontsize=9)
    return figure


def _at_site_so_far(rows: pd.DataFrame, site: int, time: int) -> pd.DataFrame:
    return rows[(rows["site"] == site) & (rows["time"] <= time)]


def _track_colours(run: Run, time: int, nodes: int) -> list[str]:
    """Return each node's colour. The palette's first is skipped, since blue stands for the edges that were sent."""
    tracks = run.labels[run.labels["time"] == time].set_index("node")["track"]
    colours = []
    for node in range(nodes):
        track = tracks.get(node, -1)
        colours.append(GREY if track < 0 else colour_of(track + 1))
    return colours


def opening(data: Dataset, stream: Stream, run: Run) -> list[Image.Image]:
    """Return a frame per time point: three sites, what they send, and the clusters that it gives."""
    seen = stream.to_frame()
    places = np.asarray(data.positions)
    reach = 1.03 * abs(places).max()
    frames = []
    for time in range(1, stream.times + 1):
        figure = plt.figure(figsize=(9, 2.7), dpi=90, layout="none")
        axes = [figure.add_axes((left, 0.13, 0.22, 0.74)) for left in (0, 0.22, 0.44, 0.77)]
        *site_axes, coordinator = axes
        for site, ax in enumerate(site_axes):
            own_seen = sparse_matrix(_at_site_so_far(seen, site, time), len(places))
            own_sent = sparse_matrix(_at_site_so_far(run.sent, site, time), len(places))
            plots.edges(data, own_seen, ax, alpha=1, color="#C4C4C4", lw=0.5)
            plots.edges(data, own_sent, ax, alpha=1, color=SENT, lw=0.8)
            ax.set_title(f"site {site + 1} of {stream.sites}", fontsize=12)
        plots.clusters(data, run.clusters(time), coordinator, like=run.clusters())
        coordinator.set_title("coordinator", fontsize=12)
        for ax in axes:
            ax.set(xlim=(-reach, reach), ylim=(-reach, reach))
        _write_captions(figure, run, time)
        frames.append(_as_gif_frame(figure))
        plt.close(figure)
    return frames


def _write_captions(figure: Figure, run: Run, time: int) -> None:
    seen, sent = run.metrics[["edges_seen", "edges_sent"]].iloc[time - 1]
    under_sites = f"time {time}: {seen:,} edges seen (grey), a few sent (blue)"
    gap = 0.715  # between the sites and the coordinator
    figure.text(gap, 0.45, "→", fontsize=34, color=SENT, ha="center")
    figure.text(gap, 0.62, f"{sent:,} sent", fontsize=11, color=SENT, ha="center")
    figure.text(gap, 0.33, "D²-CAMP", fontsize=11, color=SENT, ha="center")
    figure.text(0.33, 0.04, under_sites, fontsize=11, ha="center")
    figure.text(0.88, 0.04, f"clusters from {sent / seen:.0%}", fontsize=11, ha="center")


def _as_gif_frame(figure: Figure) -> Image.Image:
    pixels, size = figure.canvas.print_to_buffer()  # type: ignore[attr-defined]
    picture = Image.frombytes("RGBA", size, pixels).convert("RGB")
    return picture.quantize(GIF_COLOURS, Image.Quantize.MAXCOVERAGE)
