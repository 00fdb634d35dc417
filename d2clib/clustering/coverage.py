"""Say so when a clustering leaves out many nodes, or has fewer clusters than were asked for."""

from __future__ import annotations

import warnings

import numpy as np

MAX_UNASSIGNED = 0.05


class CoverageWarning(UserWarning):
    """The clusters are not all that was asked for."""


def check_coverage(labels: np.ndarray, has_edge: np.ndarray, k: int | str, sampled: bool) -> None:
    """Warn, with the cause and the remedy. `sampled` tells whether edges were left out before clustering."""
    unheard = int(np.count_nonzero(~has_edge))
    stray = int(np.count_nonzero(has_edge & (labels < 0)))
    if unheard + stray > MAX_UNASSIGNED * len(labels):
        causes = []
        if unheard:
            causes.append(f"{unheard:,} have no edge" + (" in the sample" if sampled else ""))
        if stray:
            causes.append(f"{stray:,} lie in small pieces apart from the rest")
        remedies = ["send more edges, with a higher keep or c or a lower ridge"] if sampled else []
        if stray:
            remedies.append("raise k to give such pieces clusters of their own")
        remedy = "; or ".join(remedies) or "leave those nodes out, or add their edges"
        problem = f"{unheard + stray:,} of {len(labels):,} nodes got no cluster (-1): {', and '.join(causes)}"
        warnings.warn(f"{problem}. To place them, {remedy}", CoverageWarning, stacklevel=3)
    found = int(labels.max(initial=-1)) + 1
    if isinstance(k, int) and found < k:
        cause = f"the {np.count_nonzero(has_edge):,} nodes with edges offer no more that differ"
        remedy = "Lower k, or send more edges" if sampled else "Lower k"
        message = f"{k} clusters were asked for, and {found} came back: {cause}. {remedy}"
        warnings.warn(message, CoverageWarning, stacklevel=3)
