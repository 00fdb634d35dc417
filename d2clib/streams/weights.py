"""The scale of a stream's weights, from which a ridge is chosen."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..graph.edges import Edges


class WeightScale(NamedTuple):
    """Three weights that sum up a graph.

    `light` is not the lightest edge. One faint edge between well-joined nodes matters little, but a ridge that
    outweighs all the edges of a node would keep that node out of the sample.
    """

    mean: float
    light: float  # the heaviest edge of the node whose edges are lightest
    heavy: float  # the heaviest edge


def weight_scale(batches: Iterable[Edges], nodes: int, mean: float) -> WeightScale:
    """Find the scale of some inserted edges, whose mean is known.

    Examples
    --------
    >>> triangle = Edges([0, 1, 2], [1, 2, 0], [1.0, 2.0, 6.0])
    >>> weight_scale([triangle], nodes=3, mean=3.0)
    WeightScale(mean=3.0, light=2.0, heavy=6.0)
    """
    heaviest = np.zeros(nodes)  # at each node
    for edges in batches:
        np.maximum.at(heaviest, edges.source, edges.weight)
        np.maximum.at(heaviest, edges.target, edges.weight)
    if not heaviest.any():  # There are no edges.
        return WeightScale(mean, light=mean, heavy=mean)
    light = float(heaviest[heaviest > 0].min())
    heavy = float(heaviest.max())
    return WeightScale(mean, light, heavy)


def common_scale(scales: Sequence[WeightScale], rows: Sequence[int]) -> WeightScale:
    """Return a scale that suits several files, which have so many rows each."""
    total_weight = sum(scale.mean * count for scale, count in zip(scales, rows, strict=True))
    mean = total_weight / sum(rows)
    light = min(scale.light for scale in scales)
    heavy = max(scale.heavy for scale in scales)
    return WeightScale(mean, light, heavy)
