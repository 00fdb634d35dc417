"""Four ways in which rows may fall to sites."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..graph.errors import one_of
from ..readers import from_frame
from ..streams import Dataset

LAYOUTS = ("random", "by node", "by community", "very unequal")
UNEQUAL_SITES = 8  # Each has half the rows of the one before.


def laid_out(
    data: Dataset, layout: str, sites: int = 30, seed: int = 0, groups: np.ndarray | None = None
) -> Dataset:
    """Return the rows with a site each, between node numbers. Communities are `groups`, or the recorded ones.

    By node and by community, a row goes to the site that owns its source.
    """
    one_of("layout", layout, LAYOUTS)
    random = np.random.default_rng([seed, 1])  # not the numbers that made a data set of the same seed
    log = data.stream(sites=1, times=1).to_frame()[["source", "target", "weight"]]
    source = data.nodes.get_indexer(log["source"])
    target = data.nodes.get_indexer(log["target"])
    if layout == "random":
        site = random.integers(sites, size=len(log))
    elif layout == "by node":
        owner = random.integers(sites, size=len(data.nodes))
        site = owner[source]
    elif layout == "by community":
        owner = np.asarray(data.truth if groups is None else groups)
        site = owner[source]
    else:
        sizes = 0.5 ** np.arange(UNEQUAL_SITES)
        site = random.choice(UNEQUAL_SITES, len(log), p=sizes / sizes.sum())
    with_sites = from_frame(log.assign(source=source, target=target, site=site))
    return replace(with_sites, name=data.name, k=data.k)
