"""Made-up graphs on which one idea of the paper shows clearly. Only the skewed logs repeat pairs."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from ..readers import from_frame
from ..streams import Dataset, Stream
from ..streams.log import Log

GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))  # from one seed of a sunflower to the next
LARGEST_DISC = 0.45  # its radius, where the centres are 1 apart

# The shape of a skewed log. A sigma is the standard deviation of the logarithm of an activity.
SKEWED_GROUPS = 10
SHARE_INSIDE = 0.85  # of the rows, whose target is drawn from the source's group
LEAST_ROWS = 12  # about how often the quietest node is a source
SIGMA_OF_BUSY_NODES = 2
SIGMA_OF_BUSY_GROUPS = 1.8
SIGMA_WITHIN_BUSY_GROUPS = 1.5


def planted(sizes: list[int], inside: list[float], between: float, seed: int = 0) -> Dataset:
    """Return groups of nodes, with edges in random order.

    A pair within group g is joined with the probability ``inside[g]``, and any other pair with `between`.

    Examples
    --------
    >>> triangle_and_pair = planted([3, 2], inside=[1, 1], between=0)
    >>> len(triangle_and_pair), triangle_and_pair.truth.tolist()
    (4, [0, 0, 0, 1, 1])
    """
    random = np.random.default_rng([seed, 2])  # not the numbers that others draw from the same seed
    group = np.repeat(np.arange(len(sizes)), sizes)
    source, target = np.triu_indices(len(group), 1)
    same_group = group[source] == group[target]
    probability = np.where(same_group, np.take(inside, group[source]), between)
    joined = np.flatnonzero(random.random(len(source)) < probability)
    rows = random.permutation(joined)
    nodes = pd.RangeIndex(len(group))
    log = Log(nodes, source[rows].astype(np.int32), target[rows].astype(np.int32), origin="planted")
    return Dataset((log,), name="planted", k=len(sizes), truth=group)


def clique_and_groups(seed: int = 0) -> Dataset:
    """Return a clique of 600 nodes beside four sparse groups of 100."""
    data = planted([600, 100, 100, 100, 100], inside=[1, 0.12, 0.12, 0.12, 0.12], between=0.0004, seed=seed)
    return _clique_on_the_left(data)


def uneven() -> Dataset:
    """Return a smaller `clique_and_groups` for the explorer: a clique of 400 nodes, and four groups of 60."""
    data = planted([400, 60, 60, 60, 60], inside=[1, 0.2, 0.2, 0.2, 0.2], between=0.0006)
    return replace(_clique_on_the_left(data), name="uneven")


def _clique_on_the_left(data: Dataset) -> Dataset:
    centres = [(-1.9, 0), (0, 0.62), (1.25, 0.62), (0, -0.62), (1.25, -0.62)]
    return _in_discs(data, centres, radii=[1.1, 0.5, 0.5, 0.5, 0.5])


def four_cliques() -> Dataset:
    """Return four cliques of 150 nodes, with few edges between them. It is dense enough for s to matter."""
    data = planted([150] * 4, inside=[1] * 4, between=0.02)
    centres = [(-1.2, 1.2), (1.2, 1.2), (-1.2, -1.2), (1.2, -1.2)]
    placed = _in_discs(data, centres, radii=[1] * 4)
    return replace(placed, name="cliques")


def places_by_group(groups: np.ndarray) -> np.ndarray:
    """Return a position for each node, such that each group fills a disc. The discs stand in rows."""
    # Number the groups from 0, whatever their names, and count the nodes of each.
    _, number_of_group, sizes = np.unique(groups, return_inverse=True, return_counts=True)
    columns = int(np.ceil(np.sqrt(len(sizes))))
    places = np.zeros((len(groups), 2))
    for number, size in enumerate(sizes):
        row, column = divmod(number, columns)
        radius = LARGEST_DISC * np.sqrt(size / sizes.max())
        places[number_of_group == number] = _sunflower(size, radius) + np.array([column, -row])
    return places


def _in_discs(data: Dataset, centres: list[tuple[float, float]], radii: list[float]) -> Dataset:
    """Give each group a disc. The nodes must be in the order of their groups."""
    sizes = np.bincount(np.asarray(data.truth))
    places = []
    for size, centre, radius in zip(sizes, centres, radii, strict=True):
        places.append(_sunflower(size, radius) + centre)
    return replace(data, positions=np.concatenate(places))


def _sunflower(size: int, radius: float) -> np.ndarray:
    """Spread points over a disc around the origin, like the seeds of a sunflower."""
    angle = GOLDEN_ANGLE * np.arange(size)
    distance = radius * np.sqrt((np.arange(size) + 0.5) / size)  # The root gives each node an equal area.
    return np.c_[distance * np.cos(angle), distance * np.sin(angle)]


def ever_shorter(side: int, step: float) -> Stream:
    """Return a complete bipartite graph at one site. Each time point brings one edge, `step` times shorter."""
    left, right = np.divmod(np.arange(side**2), side)
    lengths = step ** -np.arange(side**2, dtype=float)
    rows = pd.DataFrame({"source": left, "target": side + right, "weight": lengths})
    return from_frame(rows).stream(sites=1, times=len(rows))


def skewed(busy: str = "nodes", seed: int = 0, nodes: int = 2_000, rows: int = 600_000) -> Dataset:
    """Return a log of ten groups, in which a few "nodes" or a few "groups" make most of the rows.

    Both ends are drawn by a log-normal activity, and 85% of the targets within the source's group. Each node is
    active enough for about twelve rows as a source.
    """
    random = np.random.default_rng(seed)
    group = np.arange(nodes) % SKEWED_GROUPS
    activity = _draw_activity(busy, group, random)
    activity = np.maximum(activity, LEAST_ROWS * activity.sum() / rows)
    source, target = random.choice(nodes, (2, rows), p=activity / activity.sum())
    for number in range(SKEWED_GROUPS):
        members = np.flatnonzero(group == number)
        stays_inside = random.random(rows) < SHARE_INSIDE
        redrawn = np.flatnonzero((group[source] == number) & stays_inside)
        shares = activity[members] / activity[members].sum()
        target[redrawn] = random.choice(members, len(redrawn), p=shares)
    log = pd.DataFrame({"source": source, "target": target})
    data = from_frame(log[source != target])
    return replace(data, name=f"busy {busy}", k=SKEWED_GROUPS, truth=group[data.nodes])


def _draw_activity(busy: str, group: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Return a log-normal activity per node. With busy groups, the nodes of a group share a second such factor."""
    sigma = SIGMA_OF_BUSY_NODES if busy == "nodes" else SIGMA_WITHIN_BUSY_GROUPS
    activity = np.exp(sigma * random.normal(size=len(group)))
    if busy == "groups":
        of_groups = np.exp(SIGMA_OF_BUSY_GROUPS * random.normal(size=SKEWED_GROUPS))
        activity *= of_groups[group]
    return activity
