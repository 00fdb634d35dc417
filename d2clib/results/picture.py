"""report.png: traffic and NCut over time. Pillow draws it, as loading matplotlib takes longer than a small run."""

from __future__ import annotations

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from PIL import Image, ImageDraw, ImageFont

# Lengths are in pixels, and y counts from the top.
WIDTH = 495  # of one panel
HEIGHT = 374
LEFT = 85  # the four sides of a panel's axes
RIGHT = 470
TOP = 45
BOTTOM = 325
LABEL_GAP = 6  # between an axis and its numbers
TITLE_GAP = 26  # between the time axis and its title
LEGEND_Y = 14
LEGEND_SPACING = 160  # from the start of one curve's name to that of the next
DOT_RADIUS = 3
FONT_SIZE = 13

MAX_DOTTED = 50  # time points, up to which each gets a dot
INTERVALS = 5  # the most between the ticks of an axis

BLUE = "#0072B2"
GREY = "#888888"
GRID = "#E5E5E5"


class _Curve(NamedTuple):
    name: str
    values: pd.Series  # indexed by time point
    colour: str


class _Scale(NamedTuple):
    """Turns time points and values into pixels."""

    times: int
    highest: float  # the value at the top of the axes

    def x(self, time: float) -> float:
        """Return the middle of the time point's share of the width."""
        return LEFT + (RIGHT - LEFT) * (time - 0.5) / self.times

    def y(self, value: float) -> float:
        return BOTTOM - (BOTTOM - TOP) * value / self.highest


def draw_metrics(metrics: pd.DataFrame, path: Path) -> None:
    """Draw rows seen and edges sent on the left, and NCut or else bytes on the right."""
    table = metrics.set_index("time")
    sent = _Curve("edges sent so far", table["edges_sent"], BLUE)
    seen = _Curve("rows seen so far", table["edges_seen"], GREY)
    scores = table["ncut"].dropna()
    if len(scores):
        on_the_right = _Curve("NCut on the true graph", scores, BLUE)
    else:
        on_the_right = _Curve("bytes sent so far", table["bytes_sent"], BLUE)

    picture = Image.new("RGB", (2 * WIDTH, HEIGHT))
    picture.paste(_panel([sent, seen], len(table)), (0, 0))
    picture.paste(_panel([on_the_right], len(table)), (WIDTH, 0))
    picture.save(path, compress_level=3)


def _panel(curves: list[_Curve], times: int) -> Image.Image:
    panel = Image.new("RGB", (WIDTH, HEIGHT), "white")
    pen = ImageDraw.Draw(panel)
    pen.font = ImageFont.load_default(FONT_SIZE)
    levels = _ticks(max(curve.values.max() for curve in curves))
    scale = _Scale(times, highest=levels[-1])

    _draw_levels(pen, scale, levels)
    _draw_time_axis(pen, scale)
    for number in reversed(range(len(curves))):  # The first curve is drawn last, so that it lies on top.
        curve = curves[number]
        _draw_curve(pen, scale, curve)
        pen.text((LEFT + LEGEND_SPACING * number, LEGEND_Y), curve.name, fill=curve.colour)
    return panel


def _draw_levels(pen: ImageDraw.ImageDraw, scale: _Scale, levels: np.ndarray) -> None:
    for level in levels:
        y = scale.y(level)
        colour = "black" if level == 0 else GRID
        pen.line([LEFT, y, RIGHT, y], fill=colour)
        pen.text((LEFT - LABEL_GAP, y), f"{level:,.10g}", fill="black", anchor="rm")  # right, middle


def _draw_time_axis(pen: ImageDraw.ImageDraw, scale: _Scale) -> None:
    # Time points are whole numbers from 1, so several ticks may fall on one of them.
    labelled = {max(int(tick), 1) for tick in _ticks(scale.times) if tick <= scale.times}
    for time in labelled:
        pen.text((scale.x(time), BOTTOM + LABEL_GAP), str(time), fill="black", anchor="mt")  # middle, top
    pen.text(((LEFT + RIGHT) / 2, BOTTOM + TITLE_GAP), "time point", fill="black", anchor="mt")


def _draw_curve(pen: ImageDraw.ImageDraw, scale: _Scale, curve: _Curve) -> None:
    points = [(scale.x(time), scale.y(value)) for time, value in curve.values.items()]
    pen.line(points, fill=curve.colour, width=2)
    if scale.times <= MAX_DOTTED:
        for x, y in points:
            pen.ellipse([x - DOT_RADIUS, y - DOT_RADIUS, x + DOT_RADIUS, y + DOT_RADIUS], fill=curve.colour)


def _ticks(top: float) -> np.ndarray:
    """Return round numbers from 0 to at least `top`. Their step is 1, 2 or 5 times a power of ten.

    Examples
    --------
    >>> _ticks(730).tolist()
    [0.0, 200.0, 400.0, 600.0, 800.0]
    """
    if not top > 0:  # This holds for NaN too.
        top = 1
    least_step = top / INTERVALS
    power = 10.0 ** math.floor(math.log10(least_step))
    round_steps = [power * factor for factor in (1, 2, 5, 10, 20)]
    step = min(step for step in round_steps if step >= least_step)
    return step * np.arange(math.ceil(top / step) + 1)
