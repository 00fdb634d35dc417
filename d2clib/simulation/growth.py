"""Copy a site or a coordinator into a graph with more nodes. The estimator's later batches may bring new ones."""

from __future__ import annotations

import numpy as np

from ..graph.errors import InputError
from ..parties import saved
from ..parties.ledger import Ledger
from ..protocol.site import SiteState
from .setup import Setup


def grown_site(old: SiteState, index: int, setup: Setup) -> SiteState:
    """Return a copy of a site, for the setup's number of nodes."""
    site = setup.site(index)
    state = saved.site_state(old)
    for part in ("memory", "lost"):  # These two hold the arrays that have an entry per node.
        state[part] = {name: _padded(values, old.nodes, setup.nodes) for name, values in state[part].items()}
    saved.restore_site(site, state)
    return site


def grown_coordinator(old: Ledger, setup: Setup) -> Ledger:
    """Return a copy of a coordinator, for the setup's number of nodes."""
    coordinator = setup.coordinator()
    saved.restore_coordinator(coordinator, saved.coordinator_state(old))
    return coordinator


def _padded(values: np.ndarray, old_nodes: int, nodes: int) -> np.ndarray:
    """Give each new node the entry 0. A single number stays as it is, and no other shape can grow.

    Examples
    --------
    >>> _padded(np.array([4, 7]), old_nodes=2, nodes=3)
    array([4, 7, 0])
    """
    if values.ndim == 0:
        return values
    new_nodes = nodes - old_nodes
    if new_nodes and values.shape != (old_nodes,):
        raise InputError("this sampler cannot take new nodes after the first batch; use leverage or degree")
    return np.pad(values, (0, new_nodes))
