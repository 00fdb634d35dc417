"""Every byte between the sites and the coordinator, in both directions, by kind."""

from __future__ import annotations

import math
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from ..streams.id_exchange import exchange_size
from ..workers.pool import Traffic

KINDS = ("edges", "ids", "counts", "rates", "scores", "board", "pilots", "rows", "transport")


def modelled_bill(
    nodes: pd.Index, site_nodes: np.ndarray, times: int, scored: list[int], rated: int
) -> Traffic:
    """Estimate what sites in this process would exchange besides edges, if each were a machine with a file.

    `site_nodes` counts each site's nodes, `scored` the clusters at each scoring, and `rated` the rates handed out.
    """
    entries, sites = int(site_nodes.sum()), len(site_nodes)
    return Counter(
        ids=exchange_size(nodes, site_nodes),
        counts=round(entries * math.log2(times) / 8) + 6 * sites * times,
        rates=8 * rated,
        scores=sum(round(entries * math.log2(k + 1) / 8) + 24 * k * sites for k in scored),
    )


def itemise(bill: Traffic, every_row: int, measured: bool) -> dict[str, Any]:
    """Return the bill as it stands in a run's settings."""
    kinds = {kind: int(bill[kind]) for kind in KINDS}
    exact = set(KINDS) - {"transport"} if measured else {"edges", "board"}
    estimated = [kind for kind in KINDS if kinds[kind] and kind not in exact]
    return kinds | {"total": sum(kinds.values()), "every_row": every_row, "estimated": estimated}
