"""A run's traffic, in words.

`traffic` is always what a run holds under ``settings["traffic"]``: the bytes of each kind in `MEANINGS`, their
"total", the names of the kinds that are "estimated", and under "every_row" the size of the logs when gzipped.
"""

from __future__ import annotations

from typing import Any

import pandas as pd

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

MOST_ROWS = 0.5  # Where over this share of the rows is sent, that is why the sample is large.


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


def why_sampling_costs_more(traffic: dict[str, Any], metrics: pd.DataFrame | None = None) -> str:
    """Return the largest cause if the protocol costs more than shipping the logs, and otherwise no text."""
    protocol = protocol_bytes(traffic)
    if protocol <= traffic["every_row"]:
        return ""
    largest = max(PROTOCOL, key=lambda kind: traffic[kind])
    cause = f"{MEANINGS[largest]} takes {traffic[largest] / protocol:.0%} of the bytes"
    if largest == "board":
        cause = f"copying the posts to every site takes {traffic[largest] / protocol:.0%} of the bytes"
    elif largest in ("counts", "rates", "pilots", "transport"):
        cause = f"the fixed cost of each site and time point takes over {traffic[largest] / protocol:.0%} of the bytes"
    elif largest == "edges" and metrics is not None:
        seen, sent = metrics[["edges_seen", "edges_sent"]].iloc[-1]
        cause = _why_the_sample_is_large(traffic, seen, sent)
    return f"shipping the gzipped logs would be cheaper here: {cause}"


def _why_the_sample_is_large(traffic: dict[str, Any], seen: int, sent: int) -> str:
    """Weigh the two causes: that most rows were sent, or that gzip needs less for a row than we do for an edge."""
    per_row = traffic["every_row"] / seen
    per_edge = traffic["edges"] / max(sent, 1)
    if sent > MOST_ROWS * seen:
        return f"{sent / seen:.0%} of the rows were sent, at {per_edge:.2g} bytes each against gzip's {per_row:.2g}"
    return (
        f"the rows compress well, as repeated ones do: gzip takes {per_row:.2g} bytes for a row, and a sent edge "
        f"takes {per_edge:.2g}"
    )
