"""Ticks and legends, alike in all the notebooks' figures."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator

HOLLOW: dict[str, Any] = {"ls": "", "mfc": "none", "markersize": 8}  # the look of a published value


def plain_ticks(ax: Axes, ticks: Sequence[float]) -> None:
    """Make the x axis logarithmic, with the given ticks written out."""
    ax.set_xscale("log")
    ax.set_xticks(ticks, [f"{tick:,g}" for tick in ticks])
    ax.set_xticks([], minor=True)


def plain_heights(ax: Axes) -> None:
    """Make the y axis logarithmic, with its ticks written out. A short one has them at 1, 2 and 5."""
    ax.set_yscale("log")
    low, high = ax.get_ylim()
    ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,), numticks=20))
    ax.yaxis.set_major_formatter("{x:,.10g}")
    ax.set_yticks([], minor=True)


def shared_legend(figure: Any, axes: Any) -> None:
    """Replace the panels' legends by one above them all, where it covers nothing."""
    handles: dict[str, Any] = {}
    for ax in np.ravel(axes):
        handles |= dict(zip(*reversed(ax.get_legend_handles_labels()), strict=True))
        if ax.get_legend():
            ax.get_legend().remove()
    figure.legend(handles.values(), handles, loc="outside upper center", ncols=min(len(handles), 7))
