"""The notebooks' larger figures. They only draw; every experiment is in its notebook."""

from __future__ import annotations

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from ..results import plots
from ..results.colours import colour_of
from .axes import HOLLOW, plain_heights, plain_ticks, shared_legend
from .paper_figures import figure_2, findings

__all__ = [  # Released notebooks find all of these here.
    "HOLLOW", "MODELS", "band", "bars", "figure_2", "findings", "frontier", "plain_heights", "plain_ticks", "race",
    "shared_legend", "tracks",
]  # fmt: skip

MODELS = {"camp": "message passing", "cabl": "blackboard"}  # for panels with other samplers than the paper's


def band(ax: Axes, rows: pd.DataFrame, x: str, y: str, name: str, **look: Any) -> None:
    """Draw the median of y at each x, with its range as a band, in the style of an algorithm or a sampler."""
    spread = rows.groupby(x)[y].agg(["median", "min", "max"])
    (line,) = ax.plot(spread["median"], **plots.style(name) | look)
    ax.fill_between(spread.index, spread["min"], spread["max"], color=line.get_color(), alpha=0.13, lw=0)


def frontier(rows: pd.DataFrame, column: str, label: str) -> Figure:
    """Draw median quality against edges sent, with a panel per data set and protocol."""
    groups = rows.groupby(["dataset", "algorithm"], sort=False)
    figure, axes = plt.subplots(1, groups.ngroups, figsize=(3.1 * groups.ngroups, 3.3), squeeze=False)
    for ax, ((name, algorithm), part) in zip(axes[0], groups, strict=True):
        medians = part.groupby(["sampler", "c"])[["edges", column]].median()
        for sampler in part["sampler"].unique():
            ax.plot("edges", column, data=medians.loc[sampler], **plots.style(sampler))
        ax.set(
            title=f"{name.capitalize()}, {MODELS[algorithm]}",
            xlabel="edges sent",
        )
        low, high = medians["edges"].min(), medians["edges"].max()
        plain_ticks(ax, [tick for tick in (1000, 3000, 10_000, 30_000, 100_000) if low <= tick <= high])
        if column == "final":  # A sampler that has broken down leaves at the top.
            ax.set(ylim=(0.9, min(1.05 * medians[column].max(), 2)))
    axes[0, 0].set_ylabel(label)
    shared_legend(figure, axes)
    return figure


def bars(table: pd.DataFrame, label: str, ax: Axes | None = None) -> Axes:
    """Draw a group of bars per row, with a sampler per column."""
    ax = ax or plt.subplots(figsize=(8, 3))[1]
    width = 0.8 / table.shape[1]
    for place, (name, values) in enumerate(table.items()):
        x = np.arange(len(table)) + (place + 0.5) * width - 0.4
        drawn = ax.bar(x, values.fillna(0), width, color=plots.style(name)["color"], label=name)
        ax.bar_label(drawn, ["not\nreached" if pd.isna(y) else f"{y:.2f}" for y in values], fontsize=7)
    ax.set_xticks(range(len(table)), ["\n".join(np.atleast_1d(row)) for row in table.index])
    ax.set_ylabel(label)
    return ax


def race(results: pd.DataFrame) -> Figure:
    """Draw each contender's seconds, with a panel per graph."""
    groups = results.groupby("graph", sort=False)
    figure, axes = plt.subplots(
        1, groups.ngroups, figsize=(11, 1 + 0.26 * results["contender"].nunique()), sharey=True, squeeze=False
    )
    for ax, (title, part) in zip(axes[0], groups, strict=True):
        colours = ["#0072B2" if "d2clib" in name else "#AAAAAA" for name in part["contender"]]
        drawn = ax.barh(part["contender"], part["seconds"].fillna(part["limit"]), color=colours)
        ax.bar_label(drawn, [" stopped" if pd.isna(ari) else f" ARI {ari:.2f}" for ari in part["ARI"]])
        ax.set(title=title, xlabel="seconds, whole process", xmargin=0.2)
    axes[0, 0].invert_yaxis()
    return figure


def tracks(ax: Axes, table: pd.DataFrame, title: str, change: float) -> None:
    """Colour each node by its track, from a table with a row per round, and mark the round of a change."""
    colours = np.array([to_rgb(colour_of(track)) for track in range(-1, table.max(axis=None) + 1)])
    extent = 0.5, len(table) + 0.5, table.shape[1], 0
    ax.imshow(colours[table.to_numpy().T + 1], aspect="auto", interpolation="nearest", extent=extent)
    ax.axvline(change + 0.5, color="k", ls=":")
    ax.set(title=title, xlabel="round", ylabel="nodes", yticks=[])
