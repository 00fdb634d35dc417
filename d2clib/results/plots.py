"""Standard pictures. Each function draws on the Axes that it is given, or on new ones, and returns them."""

from __future__ import annotations

import zlib
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator
from scipy import sparse

from ..communities.tracks import Tracks
from ..graph.errors import InputError
from ..streams import Dataset
from .colours import GREY, PALETTE
from .run import NOT_ARRIVED, Run, record_of

__all__ = ["alluvial", "clusters", "curves", "edges", "style"]

NAMES = {"cntrl": "CNTRL", "camp": "D²-CAMP", "cabl": "D²-CABL", "stmp": "STMP", "stbl": "STBL"}
_LOOKS = {  # colours after Okabe and Ito, and Tol
    "cntrl": ("#000000", "s"), "camp": ("#0072B2", "o"), "cabl": ("#D55E00", "^"),
    "stmp": ("#56B4E9", "D"), "stbl": ("#E69F00", "v"),
    "uniform": ("#888888", "x"), "degree": ("#009E73", "P"), "leverage": ("#332288", "h"),
    "sketch": ("#CC79A7", "d"), "balanced": ("#44AA99", "*"), "bss": ("#999933", "<"),
    "quota": ("#EE7733", "p"),
}  # fmt: skip
_AXES = {
    "edges_seen": "rows seen so far",
    "edges_sent": "edges sent so far",
    "bytes_sent": "bytes sent so far",
    "ncut": "NCut on the true graph",
    "unassigned": "nodes without a cluster",
}


def style(name: str) -> dict[str, Any]:
    """Return the fixed colour, marker and label of an algorithm or a sampler, as keywords for ``Axes.plot``.

    Examples
    --------
    >>> style("camp")
    {'label': 'D²-CAMP', 'color': '#0072B2', 'marker': 'o', 'markersize': 4}
    """
    spare = ("#EE6677", "#228833", "#CCBB44", "#44AA99", "#663300")[zlib.crc32(name.encode()) % 5]
    look = dict(zip(("color", "marker"), _LOOKS.get(name, (spare, ".")), strict=True))
    return {"label": NAMES.get(name, name).replace("$", r"\$"), **look, "markersize": 4}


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
        tables = [
            run.metrics.set_index("time")[column].dropna()
            for run in ([group] if isinstance(group, Run) else group)
        ]
        time, values = tables[0].index, np.array(tables, float)
        (line,) = ax.plot(time, values.mean(axis=0), markevery=max(len(time) // 10, 1), **style(name))
        if len(tables) > 1:
            ax.fill_between(
                time, values.min(axis=0), values.max(axis=0), color=line.get_color(), alpha=0.2, lw=0
            )
    ax.set(xlabel="time point", ylabel=_AXES.get(column, column))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.legend(frameon=False, fontsize="small")
    return ax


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
        labels = Tracks(np.array(like), np.max(like) + 1).follow(labels)
    ax, colours = _canvas(dataset, ax), _colours(labels)
    if dataset.image_shape is None:
        x, y = np.asarray(dataset.positions).T
        ax.scatter(x, y, c=colours, s=7, lw=0, zorder=3)
    else:
        rows, columns, aspect = dataset.image_shape
        ax.imshow(
            colours.reshape(columns, rows, 4).swapaxes(0, 1),
            extent=(0, 1, 0, aspect),
            interpolation="nearest",
        )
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
    ax, upper = _canvas(dataset, ax), sparse.triu(graph, format="coo")
    places = np.r_[np.asarray(dataset.positions), [[np.nan, np.nan]]]
    # One broken line draws fastest.
    path = places[np.c_[upper.row, upper.col, np.full(upper.nnz, -1)].ravel()]
    pieces = [path[start : start + 1500] for start in range(0, len(path), 1500)]
    look = {"color": "#444444", "lw": 0.2, "alpha": 0.5, "rasterized": True, **look}
    ax.add_collection(LineCollection(pieces, **look))
    ax.autoscale_view()
    return ax


def alluvial(run: Run, ax: Axes | None = None) -> Axes:
    """Draw each cluster as a bar per time point, coloured by its track, with ribbons for the nodes that move.

    Examples
    --------
    >>> import d2clib
    >>> alluvial(d2clib.simulate(d2clib.datasets.blocks(50, 900, k=2).stream(times=3), k=2)).get_ylabel()
    'nodes, stacked by cluster'
    """
    ax, bottoms = _axes(ax), {}
    tracks = {time: labels.track for time, labels in record_of(run).labels.items()}
    for time, track in tracks.items():
        names, sizes = np.unique(track[track != NOT_ARRIVED], return_counts=True)
        base = np.cumsum(sizes) - sizes + 0.015 * len(track) * np.arange(len(names))
        ax.bar(time, sizes, 0.2, base, color=_colours(names), zorder=3)
        bottoms[time] = dict(zip(names, base, strict=True))
    ease = (1 - np.cos(np.linspace(0, np.pi, 24))) / 2
    for before, after in pairwise(tracks):
        leaving, entering = dict(bottoms[before]), dict(bottoms[after])
        moves = np.c_[tracks[before], tracks[after]][tracks[before] != NOT_ARRIVED]
        for (old, new), size in zip(*np.unique(moves, axis=0, return_counts=True), strict=True):
            low = leaving[old] + ease * (entering[new] - leaving[old])
            span = np.linspace(before + 0.1, after - 0.1, len(ease))
            ax.fill_between(span, low, low + size, color=_colours(np.array([old]))[0], alpha=0.45, lw=0)
            leaving[old], entering[new] = leaving[old] + size, entering[new] + size
    ax.set(xlabel="time point", ylabel="nodes, stacked by cluster", yticks=[])
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return ax


def _colours(labels: np.ndarray) -> np.ndarray:
    table = mpl.colors.to_rgba_array([*PALETTE, GREY])
    return table[np.where(labels < 0, -1, labels % len(PALETTE))]


def _axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(layout="constrained")[1]


def _canvas(dataset: Dataset, ax: Axes | None) -> Axes:
    if dataset.positions is None:
        raise InputError(f"the data set {dataset.name} has no positions to draw its nodes at")
    ax = _axes(ax)
    ax.set(aspect="equal", xticks=[], yticks=[])
    ax.spines[:].set_visible(False)
    return ax
