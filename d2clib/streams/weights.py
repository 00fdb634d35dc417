"""The scale of a stream's weights, from which a ridge is chosen."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..graph.edges import Edges


class WeightScale(NamedTuple):
    """Three weights that sum up a graph."""

    mean: float
    light: float  # the heaviest edge of the node whose edges are lightest
    heavy: float  # the heaviest edge


def weight_scale(batches: Iterable[Edges], nodes: int, mean: float) -> WeightScale:
    """Find the scale of some inserted edges, whose mean is known."""
    heaviest = np.zeros(nodes)
    for edges in batches:
        np.maximum.at(heaviest, edges.source, edges.weight)
        np.maximum.at(heaviest, edges.target, edges.weight)
    if not heaviest.any():
        return WeightScale(mean, mean, mean)
    return WeightScale(mean, float(heaviest[heaviest > 0].min()), float(heaviest.max()))


def common_scale(scales: Sequence[WeightScale], rows: Sequence[int]) -> WeightScale:
    """Return a scale that suits several files."""
    mean = sum(scale.mean * count for scale, count in zip(scales, rows, strict=True)) / sum(rows)
    return WeightScale(mean, min(scale.light for scale in scales), max(scale.heavy for scale in scales))
