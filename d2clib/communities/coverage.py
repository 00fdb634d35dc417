"""Say so when a clustering leaves out many nodes, has fewer clusters than were asked for, or has some in pieces."""

from __future__ import annotations

import warnings

import numpy as np
from scipy import sparse

from ..clustering.fragments import SMALLEST
from .pieces import pieces_of

MAX_UNASSIGNED = 0.05
MORE = "send more edges, with a higher keep or c or a lower ridge"


class CoverageWarning(UserWarning):
    """The clusters are not all that was asked for."""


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

    `sampled` tells if rows were left out of the graph, and `present` which nodes should have a cluster.
    """
    has_edge, found = np.diff(graph.indptr) > 0, int(labels.max(initial=-1)) + 1
    messages = _missing_nodes(labels[present], has_edge[present], k, sampled)
    if k == "auto" and found == 1 and resolution < 1:
        messages.append(f"at the resolution {resolution:g} there is one cluster. Raise it")
    elif k == "auto" and found == 1:
        problem = (
            "no clear cluster structure: nothing stands out from a random graph, so there is one cluster"
        )
        messages.append(
            f"{problem}. " + ("Send more edges, or give k" if sampled else "Give k to divide it anyway")
        )
    elif isinstance(k, int) and found < k:
        cause = (
            f"the {has_edge.sum():,} nodes with edges support no more. Lower k"
            + ", or send more edges" * sampled
        )
        if method == "refined" and np.count_nonzero(labels >= 0) > k:
            cause = (
                "refining moved all nodes of the others elsewhere. The spectral method keeps every cluster"
            )
        messages.append(f"{k} clusters were asked for, and {found} came back: {cause}")
    if method == "spectral" and found > 1:
        messages += _in_pieces(graph, labels, sampled)
    for message in messages:
        warnings.warn(message, CoverageWarning, stacklevel=3)
    return messages


def _missing_nodes(labels: np.ndarray, has_edge: np.ndarray, k: int | str, sampled: bool) -> list[str]:
    unheard = int(np.count_nonzero(~has_edge))
    stray = int(np.count_nonzero(has_edge & (labels < 0)))
    if unheard + stray <= MAX_UNASSIGNED * len(labels):
        return []
    causes, remedies = [], [MORE] if sampled else []
    if unheard:
        causes.append(f"{unheard:,} have no edge" + (" in the sample" if sampled else ""))
    if stray and k == "auto":
        causes.append(f"{stray:,} lie apart from the rest, in pieces of fewer than {SMALLEST} nodes")
    elif stray:
        causes.append(f"{stray:,} lie in small pieces apart from the rest")
        remedies.append("raise k to give such pieces clusters of their own")
    remedy = "; or ".join(remedies) or "add edges that link those nodes to the others"
    problem = f"{unheard + stray:,} of {len(labels):,} nodes got no cluster (-1): {', and '.join(causes)}"
    return [f"{problem}. To place them, {remedy}"]


def _in_pieces(graph: sparse.csr_array, labels: np.ndarray, sampled: bool) -> list[str]:
    _, one_node_each = np.unique(pieces_of(graph, labels), return_index=True)
    broken = np.count_nonzero(np.bincount(labels[one_node_each] + 1)[1:] > 1)
    where = " in the sample" if sampled else ""
    remedy = (
        "The refined method joins a stray piece to its neighbours, and k auto keeps every cluster connected"
    )
    return (
        [f"{broken} of the clusters are in pieces{where}, with no edge between them. {remedy}"]
        if broken
        else []
    )
