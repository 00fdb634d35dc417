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
_SAMPLER_LABELS = {"uniform": "a coin", "leverage": "Algorithm 1"}  # the names that the notebooks' text uses
FRONTIER_TICKS = (1000, 3000, 10_000, 30_000, 100_000)  # edges sent
NCUT_RATIO_RANGE = (0.9, 2)  # the most that is shown. A sampler that has broken down leaves at the top.
GROUP_WIDTH = 0.8  # of a group of bars, where groups are 1 apart
OUR_COLOUR = "#0072B2"
PEER_COLOUR = "#AAAAAA"


def _style(name: str) -> dict[str, Any]:
    """Return the library's style for an algorithm or a sampler, under the name that the text gives it."""
    style = plots.style(name)
    style["label"] = _SAMPLER_LABELS.get(name, style["label"])
    return style


def band(ax: Axes, rows: pd.DataFrame, x: str, y: str, name: str, **look: Any) -> None:
    """Draw the median of y at each x, with its range as a band, in the style of an algorithm or a sampler."""
    spread = rows.groupby(x)[y].agg(["median", "min", "max"])
    style = _style(name) | look
    (line,) = ax.plot(spread["median"], **style)
    ax.fill_between(spread.index, spread["min"], spread["max"], color=line.get_color(), alpha=0.13, lw=0)


def frontier(rows: pd.DataFrame, column: str, label: str) -> Figure:
    """Draw median quality against edges sent, with a panel per data set and protocol."""
    groups = rows.groupby(["dataset", "algorithm"], sort=False)
    figure, axes = plt.subplots(1, groups.ngroups, figsize=(3.1 * groups.ngroups, 3.3), squeeze=False)
    for ax, ((name, algorithm), part) in zip(axes[0], groups, strict=True):
        _frontier_panel(ax, part, column)
        ax.set(title=f"{name.capitalize()}, {MODELS[algorithm]}", xlabel="edges sent")
    axes[0, 0].set_ylabel(label)
    shared_legend(figure, axes)
    return figure


def _frontier_panel(ax: Axes, rows: pd.DataFrame, column: str) -> None:
    """Draw a line per sampler, with a point per rate c."""
    medians = rows.groupby(["sampler", "c"])[["edges", column]].median()
    for sampler in rows["sampler"].unique():
        ax.plot("edges", column, data=medians.loc[sampler], **_style(sampler))
    fewest = medians["edges"].min()
    most = medians["edges"].max()
    plain_ticks(ax, [tick for tick in FRONTIER_TICKS if fewest <= tick <= most])
    if column == "final":  # the final NCut over CNTRL's
        bottom, highest_top = NCUT_RATIO_RANGE
        top = min(1.05 * medians[column].max(), highest_top)
        ax.set(ylim=(bottom, top))


def bars(
    table: pd.DataFrame,
    label: str,
    ax: Axes | None = None,
    *,
    spread: tuple[pd.DataFrame, pd.DataFrame] | None = None,
    decimals: int = 2,
) -> Axes:
    """Draw a group of bars per row, with a sampler per column.

    `spread` is two more such tables, with the lower and the upper end of a line through each bar.
    """
    if ax is None:
        _, ax = plt.subplots(figsize=(8, 3))
    width = GROUP_WIDTH / len(table.columns)
    for place, (name, values) in enumerate(table.items()):
        centres = np.arange(len(table)) + (place + 0.5) * width - GROUP_WIDTH / 2
        style = _style(name)
        tops = values.fillna(0)
        ax.bar(centres, tops, width, color=style["color"], label=style["label"])
        if spread is not None:
            low, high = spread
            ax.vlines(
                centres, low[name], high[name], color="white", lw=3
            )  # so that the line shows on a dark bar
            ax.vlines(centres, low[name], high[name], color="k", lw=1)
            tops = np.fmax(tops, high[name])  # The number stands above the line.
        for centre, top, value in zip(centres, tops, values, strict=True):
            text = "not\nreached" if pd.isna(value) else f"{value:.{decimals}f}"
            ax.annotate(text, (centre, top), (0, 2), textcoords="offset points", ha="center", fontsize=8)
    ax.margins(y=0.1)
    group_names = ["\n".join(np.atleast_1d(row)) for row in table.index]  # a line per level of the index
    ax.set_xticks(range(len(table)), group_names)
    ax.set_ylabel(label)
    return ax


def race(results: pd.DataFrame) -> Figure:
    """Draw each contender's seconds, with a panel per graph. One that was stopped is drawn at the limit."""
    groups = results.groupby("graph", sort=False)
    height = 1 + 0.26 * results["contender"].nunique()
    figure, axes = plt.subplots(1, groups.ngroups, figsize=(11, height), sharey=True, squeeze=False)
    for ax, (title, part) in zip(axes[0], groups, strict=True):
        colours = [OUR_COLOUR if "d2clib" in name else PEER_COLOUR for name in part["contender"]]
        seconds = part["seconds"].fillna(part["limit"])
        drawn = ax.barh(part["contender"], seconds, color=colours)
        texts = [" stopped" if pd.isna(ari) else f" ARI {ari:.2f}" for ari in part["ARI"]]
        ax.bar_label(drawn, texts)
        ax.set(title=title, xlabel="seconds, whole process", xmargin=0.2)
    axes[0, 0].invert_yaxis()
    return figure


def tracks(ax: Axes, table: pd.DataFrame, title: str, change: float) -> None:
    """Colour each node by its track, from a table with a row per round, and mark the round of a change."""
    rounds, nodes = table.shape
    last_track = table.max(axis=None)
    palette = np.array([to_rgb(colour_of(track)) for track in range(-1, last_track + 1)])
    pixels = palette[table.to_numpy().T + 1]  # The palette begins with -1, for no track.
    ax.imshow(pixels, aspect="auto", interpolation="nearest", extent=(0.5, rounds + 0.5, nodes, 0))
    ax.axvline(change + 0.5, color="k", ls=":")
    ax.set(title=title, xlabel="round", ylabel="nodes", yticks=[])
