"""Texts in the report's pictures, placed so that no two overlap. Lengths are in pixels, and y counts from the top."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

LINE = 15  # the height of a label
MARGIN = 3  # the least room between two labels on one line

# The widths of characters at 12 pixels, roughly. The page fits each text to the width that they add up to, so
# that labels stay apart in any font.
NARROW_LETTERS = " !'(),-./:;I[]\\fijlrt|"
BROAD_LETTERS = "%@MWmw…"
NARROW = 4.2
USUAL = 7.2
CAPITAL = 8.2
BROAD = 11.5


class Label(NamedTuple):
    """A text, with the middle of its box."""

    text: str
    x: float
    y: float
    width: float


class Sheet:
    """The room in one picture.

    Examples
    --------
    >>> sheet = Sheet(100, 100)
    >>> [sheet.place(text, [(50, 20), (50, 60)]).y for text in ("first", "second")]
    [20, 60]
    >>> print(sheet.place("third", [(50, 20), (50, 60)]))
    None
    """

    def __init__(self, width: float, height: float) -> None:
        self._width = width
        self._height = height
        self._placed: list[Label] = []

    def place(self, text: str, middles: Iterable[tuple[float, float]], padding: float = 0) -> Label | None:
        """Put a text at the first of some places that is free, if any is."""
        width = text_width(text) + padding
        for x, y in middles:
            label = Label(text, x, y, width)
            if self._fits(label):
                self._placed.append(label)
                return label
        return None

    def _fits(self, label: Label) -> bool:
        fits_across = label.width / 2 <= label.x <= self._width - label.width / 2
        fits_down = LINE / 2 <= label.y <= self._height - LINE / 2
        return fits_across and fits_down and not any(_overlap(label, other) for other in self._placed)


def _overlap(one: Label, other: Label) -> bool:
    return abs(one.y - other.y) < LINE and abs(one.x - other.x) < (one.width + other.width) / 2 + MARGIN


def text_width(text: str) -> float:
    """Return the width that the page gives a text."""
    return sum(map(_letter_width, text))


def _letter_width(letter: str) -> float:
    if letter in NARROW_LETTERS:
        return NARROW
    if letter in BROAD_LETTERS or unicodedata.east_asian_width(letter) in ("W", "F"):
        return BROAD
    return CAPITAL if letter.isupper() else USUAL
