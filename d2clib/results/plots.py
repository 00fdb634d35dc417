"""Standard pictures. Each function draws on the Axes that it is given, or on new ones, and returns them."""

from __future__ import annotations

import zlib
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator
from scipy import sparse

from ..communities.tracks import Tracks
from ..graph.errors import InputError
from ..streams import Dataset
from .colours import GREY, PALETTE, colour_of
from .run import NOT_ARRIVED, Run, record_of

__all__ = ["alluvial", "clusters", "curves", "edges", "style"]

NAMES = {"cntrl": "CNTRL", "camp": "D²-CAMP", "cabl": "D²-CABL", "stmp": "STMP", "stbl": "STBL"}


class _Look(NamedTuple):
    colour: str
    marker: str


_LOOKS = {  # colours after Okabe and Ito, and Tol
    "cntrl": _Look("#000000", "s"),
    "camp": _Look("#0072B2", "o"),
    "cabl": _Look("#D55E00", "^"),
    "stmp": _Look("#56B4E9", "D"),
    "stbl": _Look("#E69F00", "v"),
    "uniform": _Look("#888888", "x"),
    "degree": _Look("#009E73", "P"),
    "leverage": _Look("#332288", "h"),
    "sketch": _Look("#CC79A7", "d"),
    "balanced": _Look("#44AA99", "*"),
    "bss": _Look("#999933", "<"),
    "quota": _Look("#EE7733", "p"),
}
_SPARE_COLOURS = ("#EE6677", "#228833", "#CCBB44", "#44AA99", "#663300")  # for any other name
_AXIS_LABELS = {
    "edges_seen": "rows seen so far",
    "edges_sent": "edges sent so far",
    "bytes_sent": "bytes sent so far",
    "ncut": "NCut on the true graph",
    "unassigned": "nodes without a cluster",
}

_MARKERS_PER_CURVE = 10  # roughly
_EDGES_PER_LINE = 500  # in each of the broken lines that `edges` draws
_BAR_WIDTH = 0.2  # in time points
_BAR_GAP = 0.015  # between two bars of a stack, as a share of all nodes
_RIBBON_POINTS = 24  # along each side of a ribbon


def style(name: str) -> dict[str, Any]:
    """Return the fixed colour, marker and label of an algorithm or a sampler, as keywords for ``Axes.plot``.

    Examples
    --------
    >>> style("camp")
    {'label': 'D²-CAMP', 'color': '#0072B2', 'marker': 'o', 'markersize': 4}
    """
    look = _look_of(name)
    label = NAMES.get(name, name).replace(
        "$", r"\$"
    )  # Matplotlib reads text between dollar signs as a formula.
    return {"label": label, "color": look.colour, "marker": look.marker, "markersize": 4}


def _look_of(name: str) -> _Look:
    if name in _LOOKS:
        return _LOOKS[name]
    checksum = zlib.crc32(name.encode())  # Unlike `hash`, it is the same in every process.
    return _Look(_SPARE_COLOURS[checksum % len(_SPARE_COLOURS)], ".")


def curves(
    runs: Mapping[str, Run | Sequence[Run]], column: str = "edges_sent", ax: Axes | None = None
) -> Axes:
    """Draw a column of the metrics over time. Several runs under one name give their mean, and their range as a band.

    Examples
    --------
    >>> import d2clib
    >>> run = d2clib.simulate(d2clib.datasets.blocks(50, 500).stream(), "cntrl", k=None)
    >>> curves({"cntrl": run}).get_ylabel()
    'edges sent so far'
    """
    ax = _axes(ax)
    for name, group in runs.items():
        repetitions = [group] if isinstance(group, Run) else group
        series = [run.metrics.set_index("time")[column].dropna() for run in repetitions]
        _draw_mean_and_range(ax, name, time=series[0].index, values=np.array(series, float))
    _label_time_axis(ax)
    ax.set_ylabel(_AXIS_LABELS.get(column, column))
    ax.legend(frameon=False, fontsize="small")
    return ax


def _draw_mean_and_range(ax: Axes, name: str, time: pd.Index, values: np.ndarray) -> None:
    """Draw one curve of `curves`. The values have a row per run, and a column per time point."""
    marker_spacing = max(len(time) // _MARKERS_PER_CURVE, 1)
    (line,) = ax.plot(time, values.mean(axis=0), markevery=marker_spacing, **style(name))
    if len(values) > 1:
        low = values.min(axis=0)
        high = values.max(axis=0)
        ax.fill_between(time, low, high, color=line.get_color(), alpha=0.2, lw=0)


def clusters(
    dataset: Dataset, labels: np.ndarray, ax: Axes | None = None, *, like: np.ndarray | None = None
) -> Axes:
    """Colour points or pixels by cluster, grey for -1. A photo keeps its aspect ratio.

    With `like`, each cluster takes the colour of the one that it overlaps most in those labels.

    Examples
    --------
    >>> import d2clib
    >>> data = d2clib.datasets.gaussians()
    >>> len(clusters(data, data.truth).collections)
    1
    """
    labels = np.asarray(labels)
    if like is not None:
        tracks = Tracks(np.array(like), np.max(like) + 1)
        labels = tracks.follow(labels)
    ax = _canvas(dataset, ax)
    colours = _colours(labels)
    if dataset.image_shape is None:
        x, y = np.asarray(dataset.positions).T
        ax.scatter(x, y, c=colours, s=7, lw=0, zorder=3)
    else:
        rows, columns, aspect = dataset.image_shape
        image = colours.reshape(columns, rows, 4).swapaxes(0, 1)  # The nodes go column by column; 4 is RGBA.
        ax.imshow(image, extent=(0, 1, 0, aspect), interpolation="nearest")
    return ax


def edges(dataset: Dataset, graph: sparse.csr_array, ax: Axes | None = None, **look: Any) -> Axes:
    """Draw a graph's edges between the data set's positions. `look` goes to the ``LineCollection``.

    Examples
    --------
    >>> import d2clib
    >>> data = d2clib.from_points([[0, 0], [1, 0], [0, 1]])
    >>> len(edges(data, data.graph()).collections[0].get_segments()) > 0
    True
    """
    ax = _canvas(dataset, ax)
    lines = _broken_lines(np.asarray(dataset.positions), graph)
    look = {"color": "#444444", "lw": 0.2, "alpha": 0.5, "rasterized": True, **look}
    ax.add_collection(LineCollection(lines, **look))
    ax.autoscale_view()
    return ax


def _broken_lines(positions: np.ndarray, graph: sparse.csr_array) -> list[np.ndarray]:
    """Return the edges as a few long lines, which draw faster than a line per edge.

    Each edge has three points: its two ends, and a NaN, at which matplotlib lifts the pen.
    """
    upper = sparse.triu(graph, format="coo")
    places = np.vstack([positions, [np.nan, np.nan]])
    pen_up = np.full(upper.nnz, -1)  # the last row of `places`
    stops = np.column_stack([upper.row, upper.col, pen_up]).ravel()
    points = places[stops]
    length = 3 * _EDGES_PER_LINE
    return [points[start : start + length] for start in range(0, len(points), length)]


def alluvial(run: Run, ax: Axes | None = None) -> Axes:
    """Draw each cluster as a bar per time point, coloured by its track, with ribbons for the nodes that move.

    Examples
    --------
    >>> import d2clib
    >>> alluvial(d2clib.simulate(d2clib.datasets.blocks(50, 900, k=2).stream(times=3), k=2)).get_ylabel()
    'nodes, stacked by cluster'
    """
    ax = _axes(ax)
    stacks = [_draw_stack(ax, time, labels.track) for time, labels in record_of(run).labels.items()]
    for before, after in pairwise(stacks):
        _draw_ribbons(ax, before, after)
    _label_time_axis(ax)
    ax.set(ylabel="nodes, stacked by cluster", yticks=[])
    return ax


class _Stack(NamedTuple):
    """The bars of one time point."""

    time: int
    track: np.ndarray  # of each node
    bottoms: dict[int, float]  # of each track's bar


def _draw_stack(ax: Axes, time: int, track: np.ndarray) -> _Stack:
    present, sizes = np.unique(track[track != NOT_ARRIVED], return_counts=True)
    nodes_below = np.cumsum(sizes) - sizes
    gaps_below = _BAR_GAP * len(track) * np.arange(len(present))
    bottoms = nodes_below + gaps_below
    ax.bar(time, sizes, width=_BAR_WIDTH, bottom=bottoms, color=_colours(present), zorder=3)
    return _Stack(time, track, dict(zip(present, bottoms, strict=True)))


def _draw_ribbons(ax: Axes, before: _Stack, after: _Stack) -> None:
    """Draw a ribbon from each old track to each new one, as thick as the number of nodes that go that way."""
    x = np.linspace(before.time + _BAR_WIDTH / 2, after.time - _BAR_WIDTH / 2, _RIBBON_POINTS)
    s_curve = (1 - np.cos(np.linspace(0, np.pi, _RIBBON_POINTS))) / 2  # from 0 to 1, and level at both ends
    had_arrived = before.track != NOT_ARRIVED
    node_moves = np.column_stack([before.track, after.track])[had_arrived]
    moves, sizes = np.unique(node_moves, axis=0, return_counts=True)

    # The ribbons fill each bar from its bottom. These are the heights at which the next ones go.
    leaving = dict(before.bottoms)
    entering = dict(after.bottoms)
    for (old, new), size in zip(moves, sizes, strict=True):
        low = leaving[old] + s_curve * (entering[new] - leaving[old])
        ax.fill_between(x, low, low + size, color=colour_of(old), alpha=0.45, lw=0)
        leaving[old] += size
        entering[new] += size


def _colours(labels: np.ndarray) -> np.ndarray:
    """Return `colour_of` each label, as a row of RGBA."""
    table = mpl.colors.to_rgba_array([*PALETTE, GREY])
    grey = len(PALETTE)
    return table[np.where(labels < 0, grey, labels % len(PALETTE))]


def _label_time_axis(ax: Axes) -> None:
    ax.set_xlabel("time point")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))


def _axes(ax: Axes | None) -> Axes:
    """Return the given axes, or else those of a new figure. Only that needs pyplot."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    _, new_axes = plt.subplots(layout="constrained")
    return new_axes


def _canvas(dataset: Dataset, ax: Axes | None) -> Axes:
    """Return axes for a map of the nodes: with equal units, and no ticks or frame."""
    if dataset.positions is None:
        raise InputError(f"the data set {dataset.name} has no positions to draw its nodes at")
    ax = _axes(ax)
    ax.set(aspect="equal", xticks=[], yticks=[])
    ax.spines[:].set_visible(False)
    return ax
