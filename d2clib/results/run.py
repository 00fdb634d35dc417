"""The result of a run."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from ..communities.tracks import events_between
from ..graph.edges import Edges
from ..graph.errors import InputError, whole_number
from ..protocol.coordinator import graph_of, times_and_sites
from ..samplers import Sampler
from ..streams.fading import ages, faded
from ..streams.timeline import Timeline

METRICS = {  # the columns of `Run.metrics`, with their types
    "time": int,
    "edges_seen": int,
    "edges_sent": int,
    "bytes_sent": int,
    "ncut": float,
    "unassigned": "Int64",
}
NOT_ARRIVED = -2  # a node's cluster and track before its first edge


class Labels(NamedTuple):
    """Each node's cluster and track at one time point."""

    cluster: np.ndarray
    track: np.ndarray

    def frame(self, time: int, ids: pd.Index) -> pd.DataFrame:
        """Return a row per node that has arrived."""
        rows = np.flatnonzero(self.cluster != NOT_ARRIVED)
        columns = {"time": time, "node": ids[rows], "cluster": self.cluster[rows], "track": self.track[rows]}
        return pd.DataFrame(columns)


class Rows(NamedTuple):
    """The part of the coordinator's log that is its graph at one time point."""

    start: int
    stop: int


class Record(NamedTuple):
    """The arrays that a run's tables are made from."""

    site_names: pd.Index
    labels: dict[int, Labels]  # by time point, where it was clustered
    sent: Edges  # the coordinator's log
    spans: list[Rows]  # one per time point


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """What `simulate` returns, and `load_run` reads back. It prints as its clusters and what was sent.

    Attributes
    ----------
    metrics : pandas.DataFrame
        Per time point: time; the running totals edges_seen, edges_sent and bytes_sent; ncut; unassigned.
    settings : dict
        The settings as resolved. Under "traffic" are all the bytes exchanged, by kind.
    nodes : pandas.Index
        The user's ids. Arrays over nodes follow this order.
    sampler : Sampler or None
        With the constants that were used, ready for a `Site`.

    Examples
    --------
    >>> import d2clib
    >>> log = pd.DataFrame({"source": ["a", "x"], "target": ["b", "y"], "weight": [2, 1]})
    >>> run = d2clib.simulate(d2clib.from_frame(log).stream(sites=1, times=1), "cntrl", k=2)
    >>> run.labels
       time node  cluster  track
    0     1    a        0      0
    1     1    b        0      0
    2     1    x        1      1
    3     1    y        1      1
    """

    metrics: pd.DataFrame
    settings: dict[str, Any]
    nodes: pd.Index
    sampler: Sampler | None
    _record: Record

    @cached_property
    def labels(self) -> pd.DataFrame:
        """Every arrived node at every clustered time point: time, node, cluster, and the cluster's lasting track."""
        frames = [labels.frame(time, self.nodes) for time, labels in self._record.labels.items()]
        if not frames:
            return pd.DataFrame(columns=["time", "node", "cluster", "track"])
        return pd.concat(frames, ignore_index=True)

    @cached_property
    def sent(self) -> pd.DataFrame:
        """Every edge sent, in order: time, site, source, target, weight. A retraction has a negative weight."""
        return sent_frame(self._record.sent, self.nodes, self._record.site_names)

    @cached_property
    def events(self) -> pd.DataFrame:
        """Each track that is born, dies, merges or splits off: time, event, track, the other track, and its nodes."""
        before = np.full(len(self.nodes), -1)  # At first, no node has a track.
        rows = []
        for time, labels in self._record.labels.items():
            rows += [(time, *event) for event in events_between(before, labels.track)]
            before = labels.track
        return events_frame(rows)

    def clusters(self, time: int | None = None) -> np.ndarray:
        """Return each node's cluster at a time point, by default the last; -1 where it has none."""
        time = self._time(time)
        if time not in self._record.labels:
            raise InputError(f"time point {time} was not clustered")
        return np.maximum(self._record.labels[time].cluster, -1)

    def graph(self, time: int | None = None) -> sparse.csr_array:
        """Return the coordinator's graph at a time point, by default the last."""
        time = self._time(time)
        span = self._record.spans[time - 1]
        received = self._record.sent[span.start : span.stop]

        half_life = self.settings.get("half_life")
        if half_life:
            half_lives_per_point = Timeline(**self.settings["timeline"]).width / half_life
            if half_lives_per_point:  # It is 0 if the whole log has one and the same time.
                received = faded(received, ages(received, time, half_lives_per_point))

        if self.settings["sampler"] == "spanner":
            repeats = "first"  # The weights are lengths, and of parallel edges the shortest counts.
        else:
            repeats = self.settings["repeats"]
        return graph_of(received, len(self.nodes), repeats)

    def distance(self, source: Hashable, target: Hashable, time: int | None = None) -> float:
        """Return the length of a shortest path in the coordinator's spanner; infinite where there is none."""
        if self.settings["sampler"] != "spanner":
            raise InputError(
                "distances need a run with sampler=Spanner(stretch); other samplers rescale lengths"
            )
        start = find_node(self.nodes, source)
        end = find_node(self.nodes, target)
        distances = dijkstra(self.graph(time), indices=start)
        return float(distances[end])

    def _time(self, time: int | None) -> int:
        """Check a time point. None stands for the last."""
        last = len(self._record.spans)
        if time is None:
            return last
        return whole_number("time", time, 1, last)

    def __repr__(self) -> str:
        from .summary import as_text  # That module builds on this one.

        return as_text(self)

    def _repr_html_(self) -> str:
        from .summary import as_html

        return as_html(self)


def record_of(run: Run) -> Record:
    """Return a run's arrays, for writing and drawing."""
    return run._record  # noqa: SLF001 - a public member would be a promise to users


def events_frame(rows: list[Any]) -> pd.DataFrame:
    """Return events, each with its time in front, as a table."""
    types = {"time": int, "event": str, "track": int, "other": "Int64", "nodes": int}
    return pd.DataFrame(rows, columns=list(types)).astype(types)


def find_node(nodes: pd.Index, node: Hashable) -> int:
    """Return the number of a node, or say that there is none."""
    if node not in nodes:
        raise InputError(f"there is no node {node!r} in the graph")
    return int(nodes.get_loc(node))


def sent_frame(sent: Edges, ids: pd.Index, sites: pd.Index) -> pd.DataFrame:
    """Return rows of a coordinator's log under the given ids and site names."""
    time, site = times_and_sites(sent.key)
    columns = {
        "time": time,
        "site": sites[site],
        "source": ids[sent.source],
        "target": ids[sent.target],
        "weight": sent.weight,
    }
    return pd.DataFrame(columns)
