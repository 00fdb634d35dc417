"""The figures that set our results beside the paper's. They only draw; every experiment is in its notebook."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from ..results import Run, plots
from ..streams import Dataset
from ..textbook import Step
from . import paper
from .axes import HOLLOW, plain_heights, shared_legend
from .page import Page

Runs = Mapping[str, Mapping[str, Sequence[Run]]]  # by data set and algorithm
Tenths = Mapping[str, Mapping[str, Sequence[float]]]  # likewise, a value at each tenth of the time
UNDERNEATH: dict[str, Any] = {"linewidth": 3, "markersize": 5.5, "zorder": 1}  # CNTRL shows from behind STMP.
ALL_NODES: dict[str, Any] = {"ls": "--", "lw": 1, "label": None, "marker": "."}
FINDINGS_LOOKS: list[dict[str, Any]] = [  # for the columns of the first table of `findings`, in their order
    {"marker": "s", "color": "k"} | HOLLOW,
    {"ls": ":", "color": "#888888"},
    {"color": "k", "lw": 2},
    {"color": "#E69F00", "ls": "--", "marker": "."},
    {"color": "#CC79A7"},
]
DATASET_LOOKS = {"gaussians": ("#0072B2", "o"), "sculpture": ("#009E73", "D")}  # a colour and a marker
OTHER_DATASET_LOOK = ("#888888", ".")
LEGEND_GREY = "#777777"  # for an entry that stands for all algorithms
MOST_TICKS = 4  # on the x axis of a square panel. More would run together.


class Comparison(NamedTuple):
    """A column of ours, the published column that it should match, and the relative tolerance that we allow."""

    ours: str
    theirs: str
    tolerance: float
    title: str


COMPARISONS = {  # the panels of `against_published`
    "cost": Comparison("edges_sent", "edges_sent_paper", 0.10, "Edges sent"),
    "left out": Comparison("ncut", "ncut_paper", 0.15, "NCut, nodes with no edge left out"),
    "left in": Comparison("ncut_all_nodes", "ncut_paper", 0.15, "NCut, nodes with no edge left in"),
}


def textbook_curves(steps: Mapping[str, Sequence[Step]], published: pd.DataFrame, t: int) -> Figure:
    """Draw the cost and the NCut of the textbook module's runs, by algorithm."""
    figure, (cost, quality) = plt.subplots(1, 2, figsize=(9, 3.4))
    for algorithm, own in steps.items():
        look = plots.style(algorithm)
        if algorithm == "cntrl":
            look = look | UNDERNEATH
        times = [step.time for step in own]
        cost.plot(times, [step.sent for step in own], **look)
        quality.plot(times, [step.ncut for step in own], **look)
    cost.set(xlabel="time point", ylabel="edges sent so far")
    quality.set(xlabel="time point", ylabel="NCut on the true graph")
    for ax, column in ((cost, "edges_sent"), (quality, "ncut")):
        _mark_published(ax, published, column, t)
        ax.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)
        plain_heights(ax)
    shared_legend(figure, [cost, quality])
    return figure


def figure_2(
    both: Sequence[Dataset], runs: Runs, published: pd.DataFrame, t: int, all_nodes: Tenths | None = None
) -> Figure:
    """Draw the paper's Figure 2: four panels of curves, and the clusters at the last two time points."""
    last_times = [t - 1, t] if t > 1 else [t]
    heights = [3.8, 2.9 * len(last_times)]
    figure = plt.figure(figsize=(12, sum(heights)))
    top, bottom = np.ravel(figure.subfigures(2, 1, height_ratios=heights, squeeze=False))
    letters = iter("abcdefghijkl")
    _draw_curves(top, both, runs, published, t, all_nodes or {}, letters)
    _draw_clusters(bottom, both, runs, last_times, letters)
    return figure


def _draw_curves(
    figure: SubFigure,
    both: Sequence[Dataset],
    runs: Runs,
    published: pd.DataFrame,
    t: int,
    all_nodes: Tenths,
    letters: Iterator[str],
) -> None:
    """Draw the cost and the NCut over time for each data set. Each panel takes the next of the letters."""
    axes = figure.subplots(1, 4)
    for data, (cost, quality) in zip(both, axes.reshape(2, 2), strict=True):
        theirs = published[published["dataset"] == data.name]
        for ax, column, what in ((cost, "edges_sent", "communication"), (quality, "ncut", "NCut")):
            plots.curves(runs[data.name], column, ax)
            ax.lines[0].set(**UNDERNEATH)
            letter = next(letters)
            ax.set_title(f"({letter}) {Page.title(data)}: {what}")
            if not data.stand_in:
                _mark_published(ax, theirs, column, t)
        _draw_all_nodes(quality, all_nodes.get(data.name, {}), t)
        plain_heights(cost)
        plain_heights(quality)
    shared_legend(figure, axes)


def _draw_clusters(
    figure: SubFigure, both: Sequence[Dataset], runs: Runs, times: list[int], letters: Iterator[str]
) -> None:
    """Draw the first seed's clusters, with a row per time point, in the colours of CNTRL's final ones."""
    axes = figure.subplots(len(times), 4, squeeze=False)
    columns = [(data, algorithm) for data in both for algorithm in ("cntrl", "camp")]
    for row, time in zip(axes, times, strict=True):
        for ax, (data, algorithm) in zip(row, columns, strict=True):
            run = runs[data.name][algorithm][0]
            central = runs[data.name]["cntrl"][0]
            plots.clusters(data, run.clusters(time), ax, like=central.clusters())
            sent, ncut = run.metrics[["edges_sent", "ncut"]].iloc[time - 1]
            letter = next(letters)
            ax.set_title(f"({letter}) {plots.NAMES[algorithm]}, time point {time}")
            ax.set_xlabel(f"{sent:,.0f} edges sent, NCut {ncut:.3f}")


def _mark_published(ax: Axes, published: pd.DataFrame, column: str, t: int) -> None:
    """Add the published values as hollow markers, with one entry in the legend for them all."""
    for algorithm, rows in published.groupby("algorithm"):
        look = plots.style(algorithm) | HOLLOW
        del look["label"]
        ax.plot(rows["percent"] * t / 100, rows[column], **look)
    if len(published):
        ax.plot([], [], marker="o", color=LEGEND_GREY, label="published (hollow)", **HOLLOW)


def _draw_all_nodes(ax: Axes, ncuts: Mapping[str, Sequence[float]], t: int) -> None:
    for algorithm, values in ncuts.items():
        drawable = np.where(np.array(values) > 0, values, np.nan)  # A logarithmic axis has no place for 0.
        look = plots.style(algorithm) | ALL_NODES
        ax.plot(paper.spread(t, paper.TENTHS), drawable, **look)
    if ncuts:
        ax.plot([], [], ".--", lw=1, color=LEGEND_GREY, label="nodes with no edge left in")


def matches(cells: pd.DataFrame, panel: str) -> pd.Series:
    """Tell for each cell of the tables whether our value is within the tolerance of the published one."""
    comparison = COMPARISONS[panel]
    error = cells[comparison.ours] / cells[comparison.theirs] - 1
    return error.abs() <= comparison.tolerance


def against_published(cells: pd.DataFrame) -> Figure:
    """Draw our value against the published one for every cell, with a row per data set."""
    groups = cells.groupby("dataset", sort=False)
    figure, axes = plt.subplots(groups.ngroups, 3, figsize=(10.5, 3.4 * groups.ngroups), squeeze=False)
    for row, (name, own) in zip(axes, groups, strict=True):
        for ax, panel in zip(row, COMPARISONS, strict=True):
            _draw_comparison(ax, own, panel)
            ax.set(xlabel=f"{name.capitalize()}, published", ylabel=f"{name.capitalize()}, ours")
    shared_legend(figure, axes)
    return figure


def _draw_comparison(ax: Axes, cells: pd.DataFrame, panel: str) -> None:
    """Draw a point per cell on square logarithmic axes, with the tolerance as a band along the diagonal."""
    ours, theirs, tolerance, title = COMPARISONS[panel]
    drawable = cells[cells[ours] > 0]
    low = 0.7 * min(cells[theirs].min(), drawable[ours].min())
    high = 1.4 * cells[theirs].max()
    ends = np.array([low, high])
    ax.fill_between(ends, (1 - tolerance) * ends, (1 + tolerance) * ends, color="#DDDDDD", lw=0)
    for algorithm, part in drawable.groupby("algorithm", sort=False):
        ax.plot(part[theirs], part[ours], ls="", alpha=0.6, **plots.style(algorithm))
    count = f"{matches(cells, panel).sum()} of {len(cells)} cells within {tolerance:.0%} (grey)"
    ax.set(xscale="log", xlim=ends, ylim=ends, box_aspect=1, title=f"{title}\n{count}")

    plain_heights(ax)
    ticks = [tick for tick in ax.get_yticks() if low <= tick <= high]
    if len(ticks) > MOST_TICKS:
        ticks = ticks[::2]
    ax.set_xticks(ticks, [f"{tick:,g}" for tick in ticks])
    ax.set_xticks([], minor=True)


def findings(early: pd.DataFrame, growth: pd.DataFrame | None = None) -> Figure:
    """Draw NCut over time for each data set, and perhaps cost against s. Both tables have a column per line."""
    names = list(early.index.unique("dataset"))
    panels = len(names) if growth is None else len(names) + 1
    figure, [axes] = plt.subplots(1, panels, figsize=(4.5 * panels, 3.3), squeeze=False)
    ncut_axes = axes[: len(names)]
    for ax, name in zip(ncut_axes, names, strict=True):
        for (label, line), look in zip(early.loc[name].items(), FINDINGS_LOOKS, strict=False):
            ax.plot(line, label=label, **look)
        ax.set(title=f"CNTRL on {name.capitalize()}", xlabel="time point", ylabel="NCut on the true graph")
    shared_legend(figure, ncut_axes)
    if growth is not None:
        cost_against_s(growth, axes[-1])
    return figure


def cost_against_s(growth: pd.DataFrame, ax: Axes) -> Axes:
    """Draw D²-CAMP's relative cost. Each column is a line, named "data set, published" or "data set, ours"."""
    for label, line in growth.items():
        name = label.split(",")[0].lower()
        colour, marker = DATASET_LOOKS.get(name, OTHER_DATASET_LOOK)
        look = HOLLOW if "published" in label else {"ms": 3}
        ax.plot(line, color=colour, marker=marker, label=label, **look)
    ax.set(title="D²-CAMP's cost against s", xlabel="sites s", ylabel="final cost / that at s = 15")
    ax.set_xticks(growth.index)
    ax.legend(fontsize="small")
    return ax
