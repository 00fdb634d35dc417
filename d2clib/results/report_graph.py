"""The report's picture of the graph: dots coloured by cluster, their links, and the names of the central ones.

Lengths are in pixels, and y counts from the top, as in SVG.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..numerics.threads import one_thread
from .clusters import MAX_MEMBERS, Clustering
from .report_labels import LINE, Label, Sheet, text_width
from .report_layout import positions
from .report_names import Names
from .report_sample import choose_links, choose_nodes
from .words import printable

WIDTH = 880
MAX_HEIGHT = 620
MARGIN = 34  # around the dots, for their labels
MAX_SCALE = 45  # pixels per unit of the layout, so that a tiny graph is not blown up

SMALLEST_DOT = ([20, 200], [5.5, 2.8])  # From 20 nodes to 200, its radius falls from 5.5 to 2.8.
LARGEST_DOT = 8.5
OPACITY = ([20, 600, 2_000], [0.9, 0.6, 0.4])  # of the links, by their number
NO_CLUSTER = "#BBBBBB"  # the colour of a node without one

MAX_NAMES = 36
NODES_PER_NAME = 8  # A cluster has a name for so many of its dots, and at least one.
MAX_NAME = 24  # characters
MAX_TITLE = 60  # characters of the id that is shown under the pointer
BADGE_PADDING = 10  # beside a cluster's number


class Dot(NamedTuple):
    """A node."""

    x: float
    y: float
    radius: float
    title: str


class Patch(NamedTuple):
    """All that is drawn of one cluster, or of the nodes without one."""

    name: str
    colour: str
    dots: list[Dot]  # the most central first
    links: str  # an SVG path


class Drawing(NamedTuple):
    """All that the template draws."""

    width: int
    height: int
    patches: list[Patch]
    bridges: str  # an SVG path of the links between clusters
    badges: list[tuple[Label, str]]  # the clusters' numbers, each with its colour
    names: list[tuple[Label, Dot]]
    opacity: float  # of the links within a cluster
    nodes: int  # that are drawn
    has_all_links: bool  # between those nodes
    badge_padding: int = BADGE_PADDING


def draw(clustering: Clustering, graph: sparse.csr_array, names: Names) -> Drawing:
    """Return the picture of a clustering that has at least one cluster. `graph` is the coordinator's."""
    groups = [members for members in choose_nodes(clustering, graph) if len(members)]
    nodes = np.concatenate(groups)
    group = np.repeat(np.arange(len(groups)), [len(members) for members in groups])
    weights = np.maximum(graph[nodes][:, nodes].toarray(), 0)
    with one_thread():
        points, height = _to_pixels(positions(weights, group))
    dots = _dots(clustering, nodes, points)
    one, other = choose_links(weights)
    is_inside = group[one] == group[other]

    keys = [(names.name(cluster.track), names.colour(cluster.track)) for cluster in clustering.largest]
    keys.append(("no cluster", NO_CLUSTER))
    patches = []
    for index, (name, colour) in enumerate(keys[: len(groups)]):
        is_own = is_inside & (group[one] == index)
        own_dots = [dots[place] for place in np.flatnonzero(group == index)]
        patches.append(Patch(name, colour, own_dots, _path(points[one[is_own]], points[other[is_own]])))

    sheet = Sheet(WIDTH, height)
    of_clusters = patches[: len(clustering.largest)]
    badges = _badges(sheet, of_clusters, [cluster.number for cluster in clustering.largest])
    return Drawing(
        width=WIDTH,
        height=height,
        patches=patches,
        bridges=_path(points[one[~is_inside]], points[other[~is_inside]]),
        badges=badges,
        names=_central_names(sheet, of_clusters),
        opacity=round(float(np.interp(len(one), *OPACITY)), 2),
        nodes=len(nodes),
        has_all_links=len(one) == np.count_nonzero(np.triu(weights, 1)),
    )


def _to_pixels(points: np.ndarray) -> tuple[np.ndarray, int]:
    """Fit the layout into the picture, and return it with the height that it needs."""
    low = points.min(axis=0)
    high = points.max(axis=0)
    extent = np.maximum(high - low, 1)
    room = np.array([WIDTH, MAX_HEIGHT]) - 2 * MARGIN
    scale = np.minimum(room / extent, MAX_SCALE)
    height = round(extent[1] * scale[1]) + 2 * MARGIN
    middle = np.array([WIDTH, height]) / 2
    pixels = middle + (points - (low + high) / 2) * scale
    return pixels.round().astype(int), height


def _dots(clustering: Clustering, nodes: np.ndarray, points: np.ndarray) -> list[Dot]:
    """Return a dot for each node. Its size grows with the node's weight, from the lightest drawn to the heaviest."""
    root = np.sqrt(np.maximum(clustering.degree[nodes], 0))
    share = (root - root.min()) / (root.max() or 1)
    smallest = np.interp(len(nodes), *SMALLEST_DOT)
    radii = smallest + (LARGEST_DOT - smallest) * share
    titles = [printable(name, MAX_TITLE) for name in clustering.ids(nodes)]
    columns = zip(points.tolist(), radii.round(1).tolist(), titles, strict=True)
    return [Dot(x, y, radius, title) for (x, y), radius, title in columns]


def _path(starts: np.ndarray, ends: np.ndarray) -> str:
    """Return straight lines as one SVG path."""
    return "".join(f"M{x0} {y0}L{x1} {y1}" for x0, y0, x1, y1 in np.hstack([starts, ends]).tolist())


def _badges(sheet: Sheet, patches: list[Patch], numbers: list[int]) -> list[tuple[Label, str]]:
    """Put each cluster's number above its dots, or else below them."""
    badges = []
    for patch, number in zip(patches, numbers, strict=True):
        by_height = sorted(patch.dots, key=lambda dot: dot.y)
        stray = len(by_height) // 20  # A few dots may lie far from the rest.
        x = sum(dot.x for dot in patch.dots) / len(patch.dots)
        above = by_height[stray].y - LINE
        below = by_height[-1 - stray].y + LINE
        badge = sheet.place(str(number), [(x, above), (x, below), (x, (above + below) / 2)], BADGE_PADDING)
        if badge is not None:
            badges.append((badge, patch.colour))
    return badges


def _central_names(sheet: Sheet, patches: list[Patch]) -> list[tuple[Label, Dot]]:
    """Name the most central node of every cluster, then the second of each, and so on, where there is room."""
    has_room_for_all = sum(len(patch.dots) for patch in patches) <= MAX_NAMES
    wanted = []
    for rank in range(MAX_NAMES if has_room_for_all else MAX_MEMBERS):
        least_dots = rank if has_room_for_all else rank * NODES_PER_NAME
        wanted += [patch.dots[rank] for patch in patches if len(patch.dots) > least_dots]

    wanted = wanted[:MAX_NAMES]
    names = []
    for dot in wanted:
        text = printable(dot.title, MAX_NAME)
        label = sheet.place(text, _places_around(dot, text_width(text), wanted))
        if label is not None:
            names.append((label, dot))
    return names


def _places_around(dot: Dot, width: float, named: list[Dot]) -> list[tuple[float, float]]:
    """Return the middles of labels that touch a dot. Those come first that hide the fewest of the named dots."""
    across = dot.radius + width / 2 + 3
    down = dot.radius + LINE / 2
    directions = [(0, -1), (0, 1), (1, 0), (-1, 0), (0.9, -1), (-0.9, -1), (0.9, 1), (-0.9, 1)]
    places = np.array([dot.x, dot.y]) + np.array(directions) * [across, down]
    offsets = np.abs(places[:, None] - np.array([(other.x, other.y) for other in named]))
    hides = (offsets < [across - 1, down - 1]).all(axis=2)  # by place and by named dot
    return [(x, y) for x, y in places[np.argsort(hides.sum(axis=1), kind="stable")].tolist()]
