"""What one clustering hands on to the next, so that a graph which has changed a little is quick to cluster."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..clustering.embedding import Eigenvectors


@dataclass
class WarmStart:
    """Each array has a row per node, and is None until a clustering has given it.

    Examples
    --------
    >>> warm = WarmStart(labels=np.array([0, 1]))
    >>> warm.grow(1)
    >>> warm.select(np.array([False, True, True]))
    >>> warm.labels
    array([ 1, -1])
    """

    eigenvectors: Eigenvectors = field(default_factory=Eigenvectors)
    labels: np.ndarray | None = None  # of the last clustering; -1 for none
    degree: np.ndarray | None = None  # at the last full pass

    def grow(self, count: int) -> None:
        """Add rows for new nodes, of which nothing is known."""
        self.eigenvectors.plain = padded(self.eigenvectors.plain, count, 0)
        self.eigenvectors.regularised = padded(self.eigenvectors.regularised, count, 0)
        self.labels = padded(self.labels, count, -1)
        self.degree = padded(self.degree, count, 0)

    def select(self, is_kept: np.ndarray) -> None:
        """Drop the rows of all other nodes."""
        self.eigenvectors.plain = selected(self.eigenvectors.plain, is_kept)
        self.eigenvectors.regularised = selected(self.eigenvectors.regularised, is_kept)
        self.labels = selected(self.labels, is_kept)
        self.degree = selected(self.degree, is_kept)


def padded(rows: np.ndarray | None, count: int, value: int) -> np.ndarray | None:
    """Return the array with more rows that hold a value, if there is an array."""
    if rows is None:
        return None
    more = np.full((count, *rows.shape[1:]), value, rows.dtype)
    return np.concatenate([rows, more])


def selected(rows: np.ndarray | None, is_kept: np.ndarray) -> np.ndarray | None:
    """Return some rows of the array, if there is an array."""
    return None if rows is None else rows[is_kept]
