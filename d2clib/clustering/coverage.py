"""Say so when a clustering leaves out many nodes, or has fewer clusters than were asked for."""

from __future__ import annotations

import warnings

import numpy as np

MAX_UNASSIGNED = 0.05


class CoverageWarning(UserWarning):
    """The clusters are not all that was asked for."""


def check_coverage(labels: np.ndarray, has_edge: np.ndarray, k: int | str, sampled: bool) -> list[str]:
    """Warn, with the cause and the remedy, and return the warnings. `sampled` tells if edges were left out."""
    messages, found = _missing_nodes(labels, has_edge, sampled), int(labels.max(initial=-1)) + 1
    if k == "auto" and found == 1:
        problem = (
            "no clear cluster structure: nothing stands out from a random graph, so there is one cluster"
        )
        messages.append(
            f"{problem}. " + ("Send more edges, or give k" if sampled else "Give k to divide it anyway")
        )
    if isinstance(k, int) and found < k:
        cause = f"the {np.count_nonzero(has_edge):,} nodes with edges support no more"
        remedy = "Lower k, or send more edges" if sampled else "Lower k"
        messages.append(f"{k} clusters were asked for, and {found} came back: {cause}. {remedy}")
    for message in messages:
        warnings.warn(message, CoverageWarning, stacklevel=3)
    return messages


def _missing_nodes(labels: np.ndarray, has_edge: np.ndarray, sampled: bool) -> list[str]:
    unheard = int(np.count_nonzero(~has_edge))
    stray = int(np.count_nonzero(has_edge & (labels < 0)))
    if unheard + stray <= MAX_UNASSIGNED * len(labels):
        return []
    causes, remedies = [], ["send more edges, with a higher keep or c or a lower ridge"] if sampled else []
    if unheard:
        causes.append(f"{unheard:,} have no edge" + (" in the sample" if sampled else ""))
    if stray:
        causes.append(f"{stray:,} lie in small pieces apart from the rest")
        remedies.append("raise k to give such pieces clusters of their own")
    remedy = "; or ".join(remedies) or "leave those nodes out, or add their edges"
    problem = f"{unheard + stray:,} of {len(labels):,} nodes got no cluster (-1): {', and '.join(causes)}"
    return [f"{problem}. To place them, {remedy}"]
