"""What it takes to finish a checkpoint of an earlier version just as that version would have."""

from __future__ import annotations

import hashlib

import numpy as np

from ..graph.edges import Edges
from ..samplers.base import View
from ..samplers.quota import Quota, relative_weight
from ..streams.stream import LocalStream

RESERVE_OF_1_1 = 0.1  # the part of a budget that the sites shared equally


class Quota11(Quota):
    """The rule of version 1.1, which stayed near a coin. It only finishes the checkpoints of that version."""

    def _scores(self, edges: Edges, view: View) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        u, v, count = edges.source, edges.target, view.memory["count"]
        busy, other = np.where(count[u] >= count[v], (u, v), (v, u))
        supply = count[busy] + 3
        if view.shared:
            posts = view.kept.edges.with_weight(np.sign(view.kept.edges.weight)).degree(view.nodes)
            supply = np.minimum(posts[u], posts[v]) + 1
        need = relative_weight(edges, busy, view) / supply
        return np.clip(need / max(np.median(need[:: len(need) // 1000 + 1]), 1e-100), 0.8, 2), busy, other


def fingerprint_like(stream: LocalStream, earlier: str | None) -> str:
    """Return the fingerprint, or that of version 1.0 if the earlier one is of that kind."""
    if earlier is None or "-" in earlier:
        return stream.fingerprint
    digest = hashlib.sha256(
        repr((stream.nodes.tolist(), stream.site_names.tolist(), stream.repeats)).encode()
    )
    for time in range(1, stream.times + 1):
        for batch in stream.batches(time):
            digest.update(repr((time, batch.deleting)).encode())
            for column in (batch.edges.source, batch.edges.target, batch.edges.weight, batch.site):
                digest.update(column.data)
    return digest.hexdigest()
