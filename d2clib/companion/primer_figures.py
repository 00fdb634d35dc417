"""The primer's pictures of resistance, of a sparsifier's error, and of where a sampler spends its edges."""

from __future__ import annotations

from collections.abc import Sequence

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure, SubFigure
from matplotlib.patches import Circle
from scipy import linalg, sparse

from ..results import Run, plots
from ..streams import Dataset
from . import sketches

CURRENT = "#D55E00"
FULL_WIDTH = 6.0  # in points, of a line that stands for a current or a resistance of 1
RATIO_BINS = np.linspace(0, 3, 76)
CLIQUE = 0  # the true label of the clique in `graphs.clique_and_groups`
GROUP = 1  # and that of the sparse group which is enlarged
RING_MARGIN = 1.1  # A ring around some nodes is this much wider than they are.


# Resistance


def resistances(weights: np.ndarray, places: np.ndarray, pairs: Sequence[tuple[int, int]]) -> Figure:
    """Draw the current between each pair of nodes, and then the effective resistance of every edge."""
    laplacian = np.diag(weights.sum(axis=1)) - weights
    inverse = np.linalg.pinv(laplacian, hermitian=True, rtol=sketches.ZERO_EIGENVALUE)
    resistance = inverse.diagonal()[:, None] + inverse.diagonal() - 2 * inverse
    *circuits, summary = sketches.panels(len(pairs) + 1, 3.7, 2.1)
    for ax, (u, v) in zip(circuits, pairs, strict=True):
        voltage = inverse[:, u] - inverse[:, v]
        current = weights * abs(voltage[:, None] - voltage)
        title = f"the current from u to v: R = {resistance[u, v]:.2f}"
        sketches.graph(ax, places, None, title, behind=weights, size=10)
        _draw_amounts(ax, places, current, CURRENT)
        _name_node(ax, places[u], "u")
        _name_node(ax, places[v], "v")
    of_edges = np.where(weights > 0, resistance, 0)
    title = f"every edge's R, from {resistance[weights > 0].min():.2f} to {of_edges.max():.2f}"
    sketches.graph(summary, places, None, title, size=10)
    _draw_amounts(summary, places, of_edges, sketches.SENT)
    return plt.gcf()


def _draw_amounts(ax: Axes, places: np.ndarray, amounts: np.ndarray, colour: str) -> None:
    """Draw each edge with a width in proportion to its amount. An amount that is only round-off is left out."""
    u, v = np.nonzero(np.triu(amounts) > sketches.ZERO_EIGENVALUE)
    lines = np.stack([places[u], places[v]], axis=1)
    ax.add_collection(LineCollection(list(lines), colors=colour, linewidths=FULL_WIDTH * amounts[u, v]))


def _name_node(ax: Axes, place: np.ndarray, name: str) -> None:
    disc = {"boxstyle": "circle,pad=0.15", "facecolor": "white", "edgecolor": sketches.INK}
    ax.text(place[0], place[1], name, ha="center", va="center", bbox=disc, zorder=4)


# A sparsifier's error


def ratios(weights: np.ndarray, sample: np.ndarray) -> np.ndarray:
    """Return xᵀL_H x / xᵀLx along n - 1 directions x, in rising order. The graph must be connected.

    They are the eigenvalues of L_H against L, so the ratio of any other x lies between the first and the last.

    Examples
    --------
    >>> triangle = 1 - np.eye(3)
    >>> ratios(triangle, 2 * triangle).round(3)
    array([2., 2.])
    """
    true = np.diag(weights.sum(axis=1)) - weights
    sampled = np.diag(sample.sum(axis=1)) - sample
    # Adding a constant to x changes neither form. So we may set x to 0 at node 0, which makes L invertible.
    return linalg.eigh(sampled[1:, 1:], true[1:, 1:], eigvals_only=True)


def error(ax: Axes, weights: np.ndarray, sample: np.ndarray, rate: float) -> None:
    """Draw a histogram of `ratios`, under the sample's size and range. The last bar includes all beyond it."""
    found = np.maximum(ratios(weights, sample), 0)  # Round-off can push a ratio of 0 below it.
    share = np.count_nonzero(sample) / np.count_nonzero(weights)
    ax.axvspan(found[0], found[-1], color=sketches.SEEN, alpha=0.5, lw=0)
    ax.hist(np.minimum(found, RATIO_BINS[-1]), list(RATIO_BINS), color=sketches.SENT)
    ax.axvline(1, color="black", ls=":", lw=1)
    title = (
        f"{len(weights):,} nodes, rate {rate:g}\n{share:.0%} of the edges: {found[0]:.2f} to {found[-1]:.2f}"
    )
    ax.set_title(title, fontsize=10)
    ax.set(xlim=RATIO_BINS[[0, -1]], xlabel="sample's xᵀLx / true xᵀLx", ylabel="directions x")


# Where the edges go


def where_it_matters(data: Dataset, runs: Sequence[tuple[str, Run]]) -> Figure:
    """Draw a column for each named run on a clique beside groups: its clusters, and two enlarged views."""
    figure = plt.figure(figsize=(4.0 * len(runs), 5.0), layout="constrained")
    [columns] = figure.subfigures(1, len(runs), squeeze=False, wspace=0.05)
    for column, (name, run) in zip(columns, runs, strict=True):
        _draw_column(column, data, run, name)
    return figure


def _draw_column(column: SubFigure, data: Dataset, run: Run, name: str) -> None:
    truth = np.asarray(data.truth)
    places = np.asarray(data.positions)
    whole = data.graph()
    kept = run.graph()
    unassigned = run.clusters() < 0
    axes = column.subplot_mosaic([["all", "all"], ["A", "B"]])
    column.suptitle(f"{name}: {len(run.sent) / len(data):.1%} of the edges", fontsize=13, weight="bold")

    plots.clusters(data, run.clusters(), axes["all"], like=truth)
    axes["all"].plot(*places[unassigned].T, "kx", ms=3, mew=0.7, zorder=4)
    axes["all"].set_title(f"{unassigned.sum()} nodes with no cluster (×)", fontsize=11)

    group = np.flatnonzero(truth == GROUP)
    clique = np.flatnonzero(truth == CLIQUE)
    centre = clique[: len(group)]  # as many nodes as the group has, so that the two views compare
    views = (
        ("A", centre, f"{len(centre)} clique nodes", "whole clique", [CLIQUE]),
        ("B", group, "a sparse group", "all groups", np.unique(truth[truth != CLIQUE])),
    )
    for letter, nodes, title, part, labels in views:
        _draw_ring(axes["all"], places[nodes], letter)
        _draw_enlarged(axes[letter], places[nodes], kept[nodes][:, nodes], unassigned[nodes])
        sent = sum(_edges_within(kept, truth == label) for label in labels)
        seen = sum(_edges_within(whole, truth == label) for label in labels)
        axes[letter].set_title(f"{letter}: {title}", fontsize=11)
        axes[letter].set_xlabel(f"{part}: {sent / seen:.0%} kept\n{sent:,} of {seen:,}", fontsize=11)


def _edges_within(graph: sparse.csr_array, inside: np.ndarray) -> int:
    nodes = np.flatnonzero(inside)
    return int(graph[nodes][:, nodes].count_nonzero()) // 2


def _draw_ring(ax: Axes, places: np.ndarray, letter: str) -> None:
    centre = places.mean(axis=0)
    radius = RING_MARGIN * np.linalg.norm(places - centre, axis=1).max()
    ax.add_patch(Circle(tuple(centre), radius, fill=False, color="black", lw=1.2, zorder=5, clip_on=False))
    label = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": "black"}
    ax.text(centre[0] - radius, centre[1], letter, ha="center", va="center", bbox=label, zorder=6)


def _draw_enlarged(ax: Axes, places: np.ndarray, kept: sparse.csr_array, unassigned: np.ndarray) -> None:
    """Draw the kept edges among some nodes, all at one width, whatever their weights."""
    upper = sparse.triu(kept, format="coo")
    lines = np.stack([places[upper.row], places[upper.col]], axis=1)
    ax.add_collection(LineCollection(list(lines), colors=sketches.SENT, linewidths=0.5, alpha=0.7))
    ax.plot(*places[~unassigned].T, "o", color=sketches.INK, ms=2)
    ax.plot(*places[unassigned].T, "kx", ms=3.5, mew=0.7)
    ax.set(aspect="equal", xticks=[], yticks=[])
    ax.spines[:].set_visible(False)
