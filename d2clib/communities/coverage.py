"""Warn when a clustering leaves out many nodes, has too few clusters, or has some that are not connected."""

from __future__ import annotations

import warnings

import numpy as np
from scipy import sparse

from ..clustering.components import MIN_NODES
from .connectivity import part_of_each_node

MAX_UNASSIGNED = 0.05  # the share of the nodes that may be without a cluster before we warn
NEARLY_ALL = 0.9  # From this share of the rows on, to send more is no remedy.


class CoverageWarning(UserWarning):
    """The clusters are not all that was asked for."""


def could_send_more(sent: int, seen: int) -> bool:
    """Tell whether enough rows were left out of a sample that sending more may help."""
    return sent < NEARLY_ALL * seen


def check_coverage(
    graph: sparse.csr_array,
    labels: np.ndarray,
    k: int | str,
    method: str,
    resolution: float,
    sampled: bool,
    present: np.ndarray | slice = slice(None),
) -> list[str]:
    """Warn, with the cause and the remedy, and return the warnings.

    `sampled` is what `could_send_more` tells, and `present` which nodes should have a cluster.
    """
    has_edge = np.diff(graph.indptr) > 0
    found = int(labels.max(initial=-1)) + 1
    messages = _missing_nodes(labels[present], has_edge[present], k, sampled)
    if k == "auto" and found == 1:
        messages.append(_only_one_cluster(resolution, sampled))
    if isinstance(k, int) and found < k:
        cause = _cause_of_too_few_clusters(labels, has_edge, k, method, sampled)
        messages.append(f"{k} clusters were asked for, and {found} came back: {cause}")
    if method == "spectral" and found > 1:
        messages += _disconnected_clusters(graph, labels, sampled)
    for message in messages:
        warnings.warn(message, CoverageWarning, stacklevel=3)
    return messages


def _missing_nodes(labels: np.ndarray, has_edge: np.ndarray, k: int | str, sampled: bool) -> list[str]:
    """Return a warning if many nodes have no cluster, and otherwise none."""
    without_edge = int(np.count_nonzero(~has_edge))
    in_small_components = int(np.count_nonzero(has_edge & (labels < 0)))
    missing = without_edge + in_small_components
    if missing <= MAX_UNASSIGNED * len(labels):
        return []

    causes = []
    remedies = []
    if sampled:
        remedies.append("send more edges, with a higher keep")
    if without_edge:
        where = " in the sample" if sampled else ""
        causes.append(f"{without_edge:,} have no edge{where}")
    if in_small_components and k == "auto":
        causes.append(
            f"{in_small_components:,} lie apart from the rest, in pieces of fewer than {MIN_NODES} nodes"
        )
    elif in_small_components:
        causes.append(f"{in_small_components:,} lie in small pieces apart from the rest")
        remedies.append("raise k to give such pieces clusters of their own")
    if not remedies:
        remedies.append("add edges that link those nodes to the others")

    cause = ", and ".join(causes)
    remedy = "; or ".join(remedies)
    return [f"{missing:,} of {len(labels):,} nodes got no cluster (-1): {cause}. To place them, {remedy}"]


def _only_one_cluster(resolution: float, sampled: bool) -> str:
    if resolution < 1:
        return f"at the resolution {resolution:g} there is one cluster. Raise it"
    problem = "no clear cluster structure: nothing stands out from a random graph, so there is one cluster"
    remedy = "Send more edges, or give k" if sampled else "Give k to divide it anyway"
    return f"{problem}. {remedy}"


def _cause_of_too_few_clusters(
    labels: np.ndarray, has_edge: np.ndarray, k: int, method: str, sampled: bool
) -> str:
    if method == "refined" and np.count_nonzero(labels >= 0) > k:
        return "refining moved all nodes of the others elsewhere. The spectral method keeps every cluster"
    remedy = "Lower k, or send more edges" if sampled else "Lower k"
    return f"the {has_edge.sum():,} nodes with edges support no more. {remedy}"


def _disconnected_clusters(graph: sparse.csr_array, labels: np.ndarray, sampled: bool) -> list[str]:
    """Return a warning if some cluster has several connected parts, and otherwise none."""
    _, one_node_per_part = np.unique(part_of_each_node(graph, labels), return_index=True)
    cluster_of_part = labels[one_node_per_part]
    parts_per_cluster = np.bincount(cluster_of_part[cluster_of_part >= 0])
    disconnected = np.count_nonzero(parts_per_cluster > 1)
    if not disconnected:
        return []
    where = " in the sample" if sampled else ""
    remedy = (
        "The refined method joins a stray piece to its neighbours, and k auto keeps every cluster connected"
    )
    return [f"{disconnected} of the clusters are in pieces{where}, with no edge between them. {remedy}"]
