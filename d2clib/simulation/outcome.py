"""Turn what the loop recorded into a `Run`, with its settings and its warnings."""

from __future__ import annotations

import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from ..communities.coverage import could_send_more
from ..parties.ledger import Ledger
from ..results.run import METRICS, NOT_ARRIVED, Record, Run
from ..streams.stream import LocalStream, SimulationInput
from .history import History
from .request import Request
from .runner import Runner
from .setup import Setup
from .traffic import Traffic, itemise


def as_run(
    stream: SimulationInput, setup: Setup, settings: dict[str, Any], history: History, coordinator: Ledger
) -> Run:
    """Return the finished run."""
    metrics = pd.DataFrame(history.totals).astype(METRICS)
    record = Record(stream.site_names, history.labels, coordinator.log.edges, history.spans)
    return Run(metrics, settings, stream.nodes, setup.sampler, record)


def settings_of(
    stream: SimulationInput, setup: Setup, request: Request, method: str, traffic: Traffic, runner: Runner
) -> dict[str, Any]:
    """Return `Run.settings`: the arguments as resolved, the traffic, and how the input was read and cut."""
    settings = request.describe(setup)
    settings["method"] = method
    if setup.sampler is None:  # CNTRL sends everything, whatever share was asked for.
        settings["keep"] = None
    settings["site_kind"] = _site_kind(stream)
    settings["input"] = dict(stream.counts)

    files = stream.files()
    every_row = sum(file.gzipped for file in files)
    on_workers = runner.client is not None
    settings["traffic"] = itemise(traffic + runner.pilot_traffic, every_row, measured=on_workers)

    settings["timeline"] = stream.timeline._asdict()
    settings["read"] = [line for file in files for line in file.summary.splitlines()]
    if stream.periods:
        settings["periods"] = list(stream.periods)
    settings["warnings"] = [warning for file in files for warning in file.warnings]
    if stream.assumptions:
        settings["assumptions"] = stream.assumptions
    return settings


def _site_kind(stream: SimulationInput) -> str:
    """Tell whether the sites are the simulator's, or the input's with their rows read here, or truly apart."""
    if stream.dealt_at_random:
        return "simulated"
    if isinstance(stream, LocalStream):
        return "replayed"
    return "real"


def warn_of_assumptions(stream: SimulationInput) -> list[str]:
    """Warn of what the simulator told the sites for free, if anything, and return the warnings."""
    if not stream.assumptions:
        return []
    message = "; ".join(stream.assumptions)
    warnings.warn(message, stacklevel=3)
    return [message]


class LastClustering(NamedTuple):
    """What it takes to tell whether the last time point's clusters are all that was asked for."""

    graph: sparse.csr_array
    labels: np.ndarray  # -1 where a node has no cluster
    is_sampled: bool  # whether enough rows were left out of the graph to matter
    present: np.ndarray  # whether each node should have a cluster


def last_clustering(setup: Setup, history: History, coordinator: Ledger) -> LastClustering:
    """Return the graph and the clusters of the last time point, which must have been clustered."""
    totals = history.totals[-1]
    labels = history.labels[totals.time].cluster
    graph = history.graph(totals.time, coordinator.current, coordinator)
    if setup.half_life:  # A node leaves once all its edges have faded away.
        present = np.diff(graph.indptr) > 0
    else:
        present = labels != NOT_ARRIVED
    is_sampled = setup.sampler is not None and could_send_more(len(coordinator.log), totals.edges_seen)
    return LastClustering(graph, np.maximum(labels, -1), is_sampled, present)
