"""report.png: traffic and NCut over time. Pillow draws it, as loading matplotlib takes longer than a small run."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np
import pandas as pd
from PIL import Image, ImageDraw, ImageFont

WIDTH, HEIGHT = 495, 374  # of one panel
LEFT, RIGHT, TOP, BOTTOM = 85, 470, 45, 325  # of its axes
BLUE, GREY = "#0072B2", "#888888"


def draw_metrics(metrics: pd.DataFrame, path: Path) -> None:
    """Draw rows seen and edges sent on the left, and NCut or else bytes on the right."""
    table = metrics.set_index("time")
    traffic = {"edges sent so far": table["edges_sent"], "rows seen so far": table["edges_seen"]}
    scores = table["ncut"].dropna()
    quality = (
        {"NCut on the true graph": scores} if len(scores) else {"bytes sent so far": table["bytes_sent"]}
    )
    picture = Image.new("RGB", (2 * WIDTH, HEIGHT))
    for place, curves in enumerate((traffic, quality)):
        picture.paste(_panel(curves, len(table)), (place * WIDTH, 0))
    picture.save(path, compress_level=3)


def _panel(curves: dict[str, pd.Series], times: int) -> Image.Image:
    panel, font = Image.new("RGB", (WIDTH, HEIGHT), "white"), ImageFont.load_default(13)
    pen, levels = ImageDraw.Draw(panel), _ticks(max(curve.max() for curve in curves.values()))

    def place(time: float, value: float) -> tuple[float, float]:
        return LEFT + (RIGHT - LEFT) * (time - 0.5) / times, BOTTOM - (BOTTOM - TOP) * value / levels[-1]

    for level in levels:
        y = place(0, level)[1]
        pen.line([LEFT, y, RIGHT, y], "#E5E5E5" if level else "black")
        pen.text((LEFT - 6, y), f"{level:,.10g}", "black", font, "rm")
    for time in {max(int(tick), 1) for tick in _ticks(times) if tick <= times}:
        pen.text((place(time, 0)[0], BOTTOM + 6), str(time), "black", font, "mt")
    pen.text(((LEFT + RIGHT) / 2, BOTTOM + 26), "time point", "black", font, "mt")
    for number, (name, curve) in reversed(list(enumerate(curves.items()))):
        points, colour = [place(time, value) for time, value in curve.items()], (BLUE, GREY)[number]
        pen.line(points, colour, 2)
        for x, y in points if times <= 50 else ():
            pen.ellipse([x - 3, y - 3, x + 3, y + 3], colour)
        pen.text((LEFT + 160 * number, 14), name, colour, font)
    return panel


def _ticks(top: float) -> np.ndarray:
    """Return about five round numbers from 0 to at least `top`."""
    top = top if top > 0 else 1
    power = 10.0 ** math.floor(math.log10(top / 5))
    step = next(power * factor for factor in (1, 2, 5, 10, 20) if power * factor >= top / 5)
    return step * np.arange(math.ceil(top / step) + 1)
