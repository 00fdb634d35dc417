"""Ticks and legends, alike in all the notebooks' figures."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator

HOLLOW: dict[str, Any] = {"ls": "", "mfc": "none", "markersize": 8}  # the look of a published value
LEGEND_COLUMNS = 7  # More entries go on to a second row.


def plain_ticks(ax: Axes, ticks: Sequence[float]) -> None:
    """Make the x axis logarithmic, with the given ticks written out."""
    ax.set_xscale("log")
    ax.set_xticks(ticks, [f"{tick:,g}" for tick in ticks])
    ax.set_xticks([], minor=True)


def plain_heights(ax: Axes) -> None:
    """Make the y axis logarithmic, with its ticks written out. Under two decades, they are at 1, 2 and 5."""
    ax.set_yscale("log")
    low, high = ax.get_ylim()
    is_short = high < 100 * low
    multiples = (1, 2, 5) if is_short else (1,)
    ax.yaxis.set_major_locator(LogLocator(subs=multiples, numticks=20))
    ax.yaxis.set_major_formatter("{x:,.10g}")
    ax.set_yticks([], minor=True)


def shared_legend(figure: Any, axes: Any) -> None:
    """Replace the panels' legends by one above them all, where it covers nothing."""
    by_label: dict[str, Artist] = {}
    for ax in np.ravel(axes):
        handles, labels = ax.get_legend_handles_labels()
        by_label.update(zip(labels, handles, strict=True))
        if ax.get_legend():
            ax.get_legend().remove()
    columns = min(len(by_label), LEGEND_COLUMNS)
    figure.legend(by_label.values(), by_label.keys(), loc="outside upper center", ncols=columns)
