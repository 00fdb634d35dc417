"""What a site tells the coordinator. This is all that passes between them."""

from __future__ import annotations

from dataclasses import dataclass

from ..graph.edges import Edges


@dataclass(frozen=True, eq=False)
class Update:
    """The edges that a site adds to its sample. A negative weight retracts an edge."""

    site: int
    sequence: int  # how many updates the site sent before this one
    time: int
    edges: Edges
    note: float | None = None  # one number besides edges, which STBL needs
