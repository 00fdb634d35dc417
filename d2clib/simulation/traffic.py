"""Every byte between the sites and the coordinator, in both directions, by kind. docs/traffic.md lists the kinds."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd

from ..streams.id_exchange import exchange_size
from ..workers.pool import Traffic

KINDS = ("edges", "ids", "counts", "rates", "scores", "board", "pilots", "rows", "transport")

# What a site in this process is taken to exchange
COUNT_BYTES = 6  # its counts, at one time point
RATE_BYTES = 8  # its share of a budget, which is one float
CUT_BYTES = 24  # a cluster's cut, volume and turnover, which are three floats
PILOT_BYTES = 16  # a rate and a count, in one pilot pass


def modelled_traffic(
    nodes: pd.Index, site_nodes: np.ndarray, times: int, scored: list[int], rates: int
) -> Traffic:
    """Estimate what sites in this process would exchange besides edges, if each were a machine with a file.

    `site_nodes` counts each site's nodes, `scored` the clusters at each scoring, and `rates` the shares handed out.
    """
    sites = len(site_nodes)
    entries = int(site_nodes.sum())  # A node counts once for each site that has it.
    traffic = Traffic()
    traffic["ids"] = exchange_size(nodes, site_nodes)
    arrivals = _packed_size(entries, times)  # Each site tells its nodes' first time points.
    traffic["counts"] = arrivals + COUNT_BYTES * sites * times
    traffic["rates"] = RATE_BYTES * rates
    for k in scored:
        labels = _packed_size(
            entries, k + 1
        )  # Each site is told its nodes' clusters, or that they have none.
        traffic["scores"] += labels + CUT_BYTES * k * sites
    return traffic


def _packed_size(entries: int, values: int) -> int:
    """Return the bytes of so many entries, each of which is one of so many values.

    Examples
    --------
    >>> _packed_size(entries=100, values=4)
    25
    """
    return round(entries * math.log2(values) / 8)


def itemise(traffic: Traffic, every_row: int, measured: bool) -> dict[str, Any]:
    """Return the traffic as it stands in a run's settings. It was `measured` if the sites ran on Dask workers."""
    by_kind = {kind: int(traffic[kind]) for kind in KINDS}
    if measured:
        counted = set(KINDS) - {"transport"}
    else:
        counted = {"edges", "board"}
    estimated = [kind for kind in KINDS if by_kind[kind] and kind not in counted]
    return by_kind | {"total": sum(by_kind.values()), "every_row": every_row, "estimated": estimated}
