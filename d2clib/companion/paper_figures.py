"""The figures that set our results beside the paper's. They only draw; every experiment is in its notebook."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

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
CELLS = {  # the panels of `against_published`: our column, the published one, the tolerance and the title
    "cost": ("edges_sent", "edges_sent_paper", 0.10, "Edges sent"),
    "left out": ("ncut", "ncut_paper", 0.15, "NCut, nodes with no edge left out"),
    "left in": ("ncut_all_nodes", "ncut_paper", 0.15, "NCut, nodes with no edge left in"),
}


def textbook_curves(steps: Mapping[str, Sequence[Step]], published: pd.DataFrame, t: int) -> Figure:
    """Draw the cost and the NCut of the textbook module's runs, by algorithm."""
    figure, (cost, quality) = plt.subplots(1, 2, figsize=(9, 3.4))
    for algorithm, own in steps.items():
        look = plots.style(algorithm) | (UNDERNEATH if algorithm == "cntrl" else {})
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

    curves = top.subplots(1, 4)
    for data, (cost, quality) in zip(both, curves.reshape(2, 2), strict=True):
        theirs = published[(published["dataset"] == data.name) & (not data.stand_in)]
        for ax, column, what in ((cost, "edges_sent", "communication"), (quality, "ncut", "NCut")):
            plots.curves(runs[data.name], column, ax)
            ax.lines[0].set(**UNDERNEATH)
            ax.set_title(f"({next(letters)}) {Page.title(data)}: {what}")
            _mark_published(ax, theirs, column, t)
        _draw_all_nodes(quality, (all_nodes or {}).get(data.name, {}), t)
        plain_heights(cost)
        plain_heights(quality)
    shared_legend(top, curves)

    pictures = [(data, algorithm) for data in both for algorithm in ("cntrl", "camp")]
    for row, time in zip(bottom.subplots(len(last_times), 4, squeeze=False), last_times, strict=True):
        for ax, (data, algorithm) in zip(row, pictures, strict=True):
            run = runs[data.name][algorithm][0]
            plots.clusters(data, run.clusters(time), ax, like=runs[data.name]["cntrl"][0].clusters())
            sent, ncut = run.metrics[["edges_sent", "ncut"]].iloc[time - 1]
            ax.set_title(f"({next(letters)}) {plots.NAMES[algorithm]}, time point {time}")
            ax.set_xlabel(f"{sent:,.0f} edges sent, NCut {ncut:.3f}")
    return figure


def _mark_published(ax: Axes, published: pd.DataFrame, column: str, t: int) -> None:
    for algorithm, rows in published.groupby("algorithm"):
        look = plots.style(algorithm) | HOLLOW
        del look["label"]
        ax.plot(rows["percent"] * t / 100, rows[column], **look)
    if len(published):
        ax.plot([], [], marker="o", color="#777777", label="published (hollow)", **HOLLOW)


def _draw_all_nodes(ax: Axes, ncuts: Mapping[str, Sequence[float]], t: int) -> None:
    for algorithm, values in ncuts.items():
        drawable = np.where(np.array(values) > 0, values, np.nan)  # A logarithmic axis has no place for 0.
        ax.plot(paper.spread(t, 10), drawable, **plots.style(algorithm) | ALL_NODES)
    if ncuts:
        ax.plot([], [], ".--", lw=1, color="#777777", label="nodes with no edge left in")


def matches(cells: pd.DataFrame, panel: str) -> pd.Series:
    """Tell for each cell of the tables whether our value is within the tolerance of the published one."""
    ours, theirs, tolerance, _ = CELLS[panel]
    return (cells[ours] / cells[theirs] - 1).abs() <= tolerance


def against_published(cells: pd.DataFrame) -> Figure:
    """Draw our value against the published one for every cell, with a row per data set."""
    groups = cells.groupby("dataset", sort=False)
    figure, axes = plt.subplots(groups.ngroups, 3, figsize=(10.5, 3.4 * groups.ngroups), squeeze=False)
    for row, (name, own) in zip(axes, groups, strict=True):
        for ax, (panel, (ours, theirs, tolerance, title)) in zip(row, CELLS.items(), strict=True):
            known = own[own[ours] > 0]
            ends = np.array([0.7 * min(own[theirs].min(), known[ours].min()), 1.4 * own[theirs].max()])
            ax.fill_between(ends, (1 - tolerance) * ends, (1 + tolerance) * ends, color="#DDDDDD", lw=0)
            for algorithm, part in known.groupby("algorithm", sort=False):
                ax.plot(part[theirs], part[ours], ls="", alpha=0.6, **plots.style(algorithm))
            count = f"{matches(own, panel).sum()} of {len(own)} cells within {tolerance:.0%} (grey)"
            ax.set(xscale="log", xlim=ends, ylim=ends, box_aspect=1, title=f"{title}\n{count}")
            ax.set(xlabel=f"{name.capitalize()}, published", ylabel=f"{name.capitalize()}, ours")
            plain_heights(ax)
            ticks = [tick for tick in ax.get_yticks() if ends[0] <= tick <= ends[1]]
            ticks = ticks[::2] if len(ticks) > 4 else ticks  # More would run together.
            ax.set_xticks(ticks, [f"{tick:,g}" for tick in ticks])
            ax.set_xticks([], minor=True)
    shared_legend(figure, axes)
    return figure


def findings(early: pd.DataFrame, growth: pd.DataFrame | None = None) -> Figure:
    """Draw NCut over time for each data set, and perhaps cost against s. Both tables have a column per line."""
    names = list(early.index.unique("dataset"))
    count = len(names) + (growth is not None)
    figure, [axes] = plt.subplots(1, count, figsize=(4.5 * count, 3.3), squeeze=False)
    looks = [
        {"marker": "s", "color": "k"} | HOLLOW,
        {"ls": ":", "color": "#888888"},
        {"color": "k", "lw": 2},
        {"color": "#E69F00", "ls": "--", "marker": "."},
        {"color": "#CC79A7"},
    ]
    for ax, name in zip(axes, names, strict=False):
        for (label, line), look in zip(early.loc[name].items(), looks, strict=False):
            ax.plot(line, label=label, **look)
        ax.set(title=f"CNTRL on {name.capitalize()}", xlabel="time point", ylabel="NCut on the true graph")
    shared_legend(figure, axes[: len(names)])
    if growth is not None:
        cost_against_s(growth, axes[-1])
    return figure


def cost_against_s(growth: pd.DataFrame, ax: Axes) -> Axes:
    """Draw D²-CAMP's relative cost. Each column is a line, named "data set, published" or "data set, ours"."""
    looks = {"gaussians": ("#0072B2", "o"), "sculpture": ("#009E73", "D")}
    for label, line in growth.items():
        colour, marker = looks.get(label.split(",")[0].lower(), ("#888888", "."))
        size = HOLLOW if "published" in label else {"ms": 3}
        ax.plot(line, color=colour, marker=marker, label=label, **size)
    ax.set(title="D²-CAMP's cost against s", xlabel="sites s", ylabel="final cost / that at s = 15")
    ax.set_xticks(growth.index)
    ax.legend(fontsize="small")
    return ax
