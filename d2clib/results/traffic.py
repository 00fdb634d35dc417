"""A run's traffic, in words.

`traffic` is always what a run holds under ``settings["traffic"]``: the bytes of each kind in `MEANINGS`, their
"total", the names of the kinds that are "estimated", and under "every_row" the size of the logs when gzipped.
"""

from __future__ import annotations

from typing import Any

MEANINGS = {
    "edges": "the sample",
    "ids": "agreeing on the nodes",
    "counts": "rows and nodes per time point",
    "rates": "each site's share",
    "scores": "labels out and cuts back, for NCut",
    "board": "copies of the posts, for the other sites",
    "pilots": "trial rates out and counts back",
    "rows": "rows dealt out to simulated sites",
    "transport": "Dask's own envelopes",
}
EXPERIMENT = ("scores", "rows")  # These serve the experimenter, and are no part of the protocol.
PROTOCOL = tuple(kind for kind in MEANINGS if kind not in EXPERIMENT)

_CAUSES = {  # Why sampling can cost more than it saves, by the largest kind of traffic
    "edges": "the graph is so sparse that most rows are sent, each with a weight; a lower --keep sends fewer",
    "ids": "each site has few rows per node, and must name its nodes; sampling pays on denser logs or fewer sites",
    "board": "every post is copied to every other site; use --algorithm camp",
}
_OTHER_CAUSE = "the log is too short to repay the fixed cost of each site and time point"


def size(count: float) -> str:
    """Return a number of bytes to three digits.

    Examples
    --------
    >>> size(950), size(1_200), size(999_600)
    ('950 B', '1.2 kB', '1 MB')
    """
    for unit in ("B", "kB", "MB"):
        if count < 999.5:  # More would be rounded to 1000.
            return f"{count:.3g} {unit}"
        count /= 1000
    return f"{count:.3g} GB"


def protocol_bytes(traffic: dict[str, Any]) -> int:
    """Return the bytes that real sites would exchange."""
    return traffic["total"] - sum(traffic[kind] for kind in EXPERIMENT)


def why_sampling_costs_more(traffic: dict[str, Any]) -> str:
    """Return the largest cause if the protocol costs more than shipping the logs, and otherwise no text."""
    if protocol_bytes(traffic) <= traffic["every_row"]:
        return ""
    largest = max(PROTOCOL, key=lambda kind: traffic[kind])
    cause = _CAUSES.get(largest, _OTHER_CAUSE)
    return f"shipping the gzipped logs would be cheaper here: {cause}"


def describe_traffic(traffic: dict[str, Any]) -> str:
    """Return the protocol's bytes beside those of the logs, then their kinds, and the experimenter's apart."""
    protocol = protocol_bytes(traffic)
    every_row = traffic["every_row"]
    share = protocol / max(every_row, 1)
    comparison = f"{share:.0%} of the ~{size(every_row)} that every row would take, gzipped"
    lines = [
        f"traffic: {size(protocol)} in both directions, {comparison}",
        f"{_list_kinds(traffic, PROTOCOL)} (~ is an estimate)",
    ]
    cause = why_sampling_costs_more(traffic)
    if cause:
        lines.append(cause)
    for_experimenter = _list_kinds(traffic, EXPERIMENT)
    if for_experimenter:
        lines.append(f"apart from that, for the experimenter: {for_experimenter}")
    return "\n  ".join(lines)


def _list_kinds(traffic: dict[str, Any], kinds: tuple[str, ...]) -> str:
    """Return text such as "edges 12 kB, ids ~950 B". A kind with no bytes is left out."""
    items = []
    for kind in kinds:
        if traffic[kind]:
            mark = "~" if kind in traffic["estimated"] else ""
            items.append(f"{kind} {mark}{size(traffic[kind])}")
    return ", ".join(items)
