"""What the saved parties of earlier versions lack, and how we make up for it."""

from __future__ import annotations

from collections import Counter

import numpy as np

from ..formats.message import Message
from ..graph.edges import Edges, pair_keys
from ..protocol.coordinator import CoordinatorState, stamps

UNKNOWN_CHECKSUM = -1  # Format 1 kept only the number of each site's messages.


def checksums_of_format_1(expected: list[list[int]]) -> dict[int, list[int]]:
    """Return a placeholder for the checksum of each message that a site had sent."""
    return {site: [UNKNOWN_CHECKSUM] * count for site, count in expected}


def holds_edges_of(coordinator: CoordinatorState, message: Message) -> bool:
    """Recognise a repeat with no checksum: all its edges came from that site at that time point."""
    log = coordinator.log.edges
    received_then = log[log.key == stamps(message.time, np.array(message.site))]
    return _counted(message.edges) <= _counted(received_then)


def _counted(edges: Edges) -> Counter[tuple[int, float]]:
    return Counter(zip(pair_keys(edges).tolist(), edges.weight.tolist(), strict=True))


def quota_memory(memory: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Complete the memory of `Quota`. Version 1.1 did not count a node's rows as a source, so we take half."""
    if "count" in memory and "as_source" not in memory:
        return memory | {"as_source": memory["count"] / 2}
    return memory
