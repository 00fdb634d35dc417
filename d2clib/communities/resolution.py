"""Divide or merge the clusters that "auto" has found, when the user asks for another resolution."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .modularity import between, densities, inside_and_chance, louvain, numbered

SHARE_MARGIN = 1e-9  # A share is kept so far from 0 and 1, so that the densities are finite.
MIN_DENSITY_ACROSS = 0.01  # Without it, clusters with no edge between them would fit a resolution near 0.


def at_resolution(graph: sparse.csr_array, labels: np.ndarray, factor: float, seed: int) -> np.ndarray:
    """Cluster a damped graph at a multiple of the resolution that fits its labels best.

    A factor below 1 only merges clusters, and one above 1 only divides them. The label -1 stays.
    """
    groups = numbered(labels)
    resolution = factor * _fitting_resolution(graph, groups)
    if factor < 1:
        found = _merged(graph, groups, resolution, seed)
    else:
        found = _divided(graph, groups, resolution, seed)
    return np.where(labels < 0, -1, numbered(found))


def _fitting_resolution(graph: sparse.csr_array, groups: np.ndarray) -> float:
    """Return the resolution at which modularity agrees with the block model of these groups (Newman 2016).

    It is the logarithmic mean of the two densities. Groups that are no denser than chance get the usual 1.
    """
    inside, chance = np.clip(inside_and_chance(graph, groups), SHARE_MARGIN, 1 - SHARE_MARGIN)
    within, across = densities(inside, chance)
    across = max(across, MIN_DENSITY_ACROSS)
    if within > across:
        return (within - across) / np.log(within / across)
    return 1


def _merged(graph: sparse.csr_array, groups: np.ndarray, resolution: float, seed: int) -> np.ndarray:
    """Find communities in the graph that has a node per group, so that no group is divided."""
    community_of_group = louvain(between(graph, groups), seed, resolution)
    return community_of_group[groups]


def _divided(graph: sparse.csr_array, groups: np.ndarray, resolution: float, seed: int) -> np.ndarray:
    """Give two nodes the same number if they share both their group and their community at this resolution."""
    community = louvain(graph, seed, resolution)
    group_count = groups.max() + 1
    return community * group_count + groups
