"""The report's picture of the clusters over time, an alluvial diagram.

Each time point is a column, with a bar per track. Ribbons carry the nodes from one column to the next.
Every column has the same *slots* for its bars. From the bottom, these are the largest tracks, all the other
tracks together, and the nodes without a cluster. Lengths are in pixels, and y counts from the top, as in SVG.
"""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .colours import GREY
from .report_labels import LINE, Label, Sheet, text_width
from .report_names import Names
from .run import NOT_ARRIVED, Labels
from .words import counted, printable

# These limits keep the page small, whatever the graph's size.
MAX_COLUMNS = 24
MAX_TRACKS = 16  # that have a slot of their own
THINNEST_RIBBON = 0.2  # Only thicker ones are drawn.

WIDTH = 860
HEIGHT = 300
LEFT_MARGIN = 95  # leaves room for the slanted text under the first column
RIGHT_MARGIN = 110  # leaves room for the names beside the last column
NAME_GAP = 9  # between a column's middle and a name beside it
SLANT = 0.71  # the height of a text at 45 degrees, over its length
MAX_TICK = 19  # characters under a column
GAP = 3  # between two bars of a column


class Bar(NamedTuple):
    """The nodes of one slot at one time point."""

    x: float
    y: float  # of its top
    height: float
    colour: str
    title: str


class Ribbon(NamedTuple):
    """The nodes that go from one bar to another. Its top runs from (x0, y0) to (x1, y1)."""

    x0: float
    y0: float
    x1: float
    y1: float
    height: float
    colour: str


class Tick(NamedTuple):
    """The text under a column."""

    x: float
    text: str


class Diagram(NamedTuple):
    """All that the template draws."""

    bars: list[Bar]
    ribbons: list[Ribbon]
    ticks: list[Tick]
    names: list[Label]
    foot: int  # the room under the columns, for the ticks
    width: int = WIDTH
    height: int = HEIGHT


class _Slot(NamedTuple):
    name: str
    colour: str


class _Column(NamedTuple):
    x: float
    slot: np.ndarray  # of each node. A node that has not arrived has the number after the last slot's.
    sizes: np.ndarray  # the number of nodes in each slot
    tops: np.ndarray  # the y of each slot's bar


def lay_out(labels: dict[int, Labels], moments: dict[int, str], names: Names) -> Diagram:
    """Return the diagram for the labels of each time point. `moments` has the text for each time point."""
    times = _evenly_spread(list(labels))
    tracks = [labels[time].track for time in times]
    slots, slot_of_track = _assign_slots(tracks, names)

    # Nodes only ever arrive, so the last column is the tallest. It fills the height.
    final_nodes = np.count_nonzero(tracks[-1] != NOT_ARRIVED)
    node_height = (HEIGHT - GAP * len(slots)) / max(int(final_nodes), 1)

    columns = []
    for number, track in enumerate(tracks):
        x = _column_x(number, len(tracks))
        columns.append(_stack(x, slot_of_track[track], len(slots), node_height))

    bars = []
    for column in columns:
        bars += _bars(column, slots, node_height)
    ribbons = []
    for before, after in pairwise(columns):
        ribbons += _ribbons(before, after, slots, node_height)
    ticks = [
        Tick(column.x, printable(moments[time], MAX_TICK))
        for time, column in zip(times, columns, strict=True)
    ]
    foot = 2 * LINE + round(SLANT * max(text_width(tick.text) for tick in ticks))
    return Diagram(bars, ribbons, ticks, _name_slots(columns, slots, node_height), foot)


def _evenly_spread(times: list[int]) -> list[int]:
    """Return at most `MAX_COLUMNS` of the time points, among them the first and the last."""
    places = np.linspace(0, len(times) - 1, MAX_COLUMNS)
    return sorted({times[round(place)] for place in places})


def _assign_slots(tracks: list[np.ndarray], names: Names) -> tuple[list[_Slot], np.ndarray]:
    """Return the slots, and an array that gives the slot of a track. `tracks` has an array per column.

    A track is judged by the most nodes that it ever has, so a large one that dies keeps its own slot.
    """
    track_count = max(int(track.max(initial=0)) for track in tracks) + 1
    sizes = [np.bincount(track[track >= 0], minlength=track_count) for track in tracks]
    peak_size = np.max(sizes, axis=0)
    by_size = np.argsort(-peak_size, kind="stable")[:MAX_TRACKS]
    largest = sorted(by_size[peak_size[by_size] > 0].tolist())

    slots = [_Slot(names.name(track), names.colour(track)) for track in largest]
    other_tracks_slot = len(slots)
    slots.append(_Slot("other clusters", GREY))
    no_cluster_slot = len(slots)
    slots.append(_Slot("no cluster", GREY))

    # The array has two entries after the last track's, which the negative indices -1 and NOT_ARRIVED reach.
    slot_of_track = np.full(track_count + 2, other_tracks_slot)
    slot_of_track[largest] = np.arange(len(largest))
    slot_of_track[-1] = no_cluster_slot
    slot_of_track[NOT_ARRIVED] = len(slots)
    return slots, slot_of_track


def _column_x(number: int, columns: int) -> float:
    """Spread the columns evenly between the margins. A lone column stands in the middle."""
    share = number / (columns - 1) if columns > 1 else 0.5
    return LEFT_MARGIN + (WIDTH - LEFT_MARGIN - RIGHT_MARGIN) * share


def _stack(x: float, slot: np.ndarray, slot_count: int, node_height: float) -> _Column:
    """Stack the bars of a column from the bottom. An empty slot takes no room."""
    sizes = np.bincount(slot, minlength=slot_count + 1)[:slot_count]
    gaps = np.where(sizes > 0, GAP, 0)
    tops = HEIGHT - np.cumsum(node_height * sizes + gaps)
    return _Column(x, slot, sizes, tops)


def _bars(column: _Column, slots: list[_Slot], node_height: float) -> list[Bar]:
    bars = []
    for slot, size, top in zip(slots, column.sizes, column.tops, strict=True):
        if size > 0:
            bars.append(
                Bar(column.x, top, node_height * size, slot.colour, f"{slot.name}: {counted(size, 'node')}")
            )
    return bars


def _name_slots(columns: list[_Column], slots: list[_Slot], node_height: float) -> list[Label]:
    """Name each slot beside the last column, or if it is empty there, beside its tallest bar that has room."""
    last = columns[-1]
    middles = [column.tops + node_height * column.sizes / 2 for column in columns]
    at_the_end = np.flatnonzero(last.sizes)
    labels = []
    for slot, y in zip(at_the_end, _moved_apart(middles[-1][at_the_end]), strict=True):
        width = text_width(slots[slot].name)
        labels.append(Label(slots[slot].name, last.x + NAME_GAP + width / 2, y, width))

    sheet = Sheet(last.x, HEIGHT)
    sizes = np.array([column.sizes for column in columns])
    for slot in np.flatnonzero(last.sizes == 0):
        name = slots[slot].name
        offset = NAME_GAP + text_width(name) / 2
        places = []
        for number in np.argsort(-sizes[:, slot], kind="stable")[: np.count_nonzero(sizes[:, slot])]:
            y = np.clip(middles[number][slot], LINE / 2, HEIGHT - LINE / 2)
            places += [(columns[number].x + offset, y), (columns[number].x - offset, y)]
        label = sheet.place(name, places)
        if label is not None:
            labels.append(label)
    return labels


def _moved_apart(wanted: np.ndarray) -> np.ndarray:
    """Return heights near those wanted, a line apart and within the picture. They go from the bottom upwards.

    Examples
    --------
    >>> _moved_apart(np.array([200.0, 198.0, 3.0, 1.0])).tolist()
    [200.0, 185.0, 22.5, 7.5]
    """
    lines_below = LINE * np.arange(len(wanted))
    raised = np.minimum.accumulate(np.minimum(wanted + lines_below, HEIGHT - LINE / 2)) - lines_below
    highest_allowed = LINE / 2 + lines_below[::-1]
    return np.maximum(raised, highest_allowed)


def _ribbons(before: _Column, after: _Column, slots: list[_Slot], node_height: float) -> list[Ribbon]:
    heights = node_height * _count_moves(before.slot, after.slot, len(slots))
    visible = np.argwhere(heights > THINNEST_RIBBON)

    # The ribbons fill each bar from its top, so those of the highest slots go first.
    leaving = before.tops.copy()
    entering = after.tops.copy()
    ribbons = []
    for old, new in visible[::-1]:
        height = heights[old, new]
        ribbons.append(Ribbon(before.x, leaving[old], after.x, entering[new], height, slots[old].colour))
        leaving[old] += height
        entering[new] += height
    return ribbons


def _count_moves(old_slot: np.ndarray, new_slot: np.ndarray, slot_count: int) -> np.ndarray:
    """Return how many nodes go from each slot (the row) to each slot (the column).

    Examples
    --------
    Of four nodes in two slots, the second changes its slot, and the last has only just arrived.

    >>> _count_moves(np.array([0, 0, 1, 2]), np.array([0, 1, 1, 1]), slot_count=2)
    array([[1, 1],
           [0, 1]])
    """
    side = slot_count + 1  # with the number for nodes that have not arrived
    cell = old_slot * side + new_slot
    counts = np.bincount(cell, minlength=side**2).reshape(side, side)
    return counts[:slot_count, :slot_count]
