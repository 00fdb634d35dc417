"""A run's bill of bytes, in words."""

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


def size(count: float) -> str:
    """Return "950 B", "1.2 kB" or "34 MB"."""
    for unit in ("B", "kB", "MB"):
        if count < 999.5:
            return f"{count:.3g} {unit}"
        count /= 1000
    return f"{count:.3g} GB"


def describe_bill(bill: dict[str, Any]) -> str:
    """Return two lines: the total beside its rival, and the kinds."""
    share = bill["total"] / max(bill["every_row"], 1)
    kinds = [
        f"{kind} {'~' * (kind in bill['estimated'])}{size(bill[kind])}" for kind in MEANINGS if bill[kind]
    ]
    rival = f"{share:.0%} of the ~{size(bill['every_row'])} that every row would take, gzipped"
    return (
        f"traffic: {size(bill['total'])} in both directions, {rival}\n  {', '.join(kinds)} (~ is an estimate)"
    )
