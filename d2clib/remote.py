"""The Dask back end: sites live on workers, and the coordinator in this process."""

from __future__ import annotations

import os
import weakref
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .coordinator import Coordinator
from .crew import Crew
from .edges import MAX_SITES, InputError, whole_number
from .host import END
from .local import Census, Setup
from .log import CHUNK
from .message import Message
from .storage import File
from .stream import MAX_TIMES, Batch, Stream, agree_on_nodes, agree_on_span


class NotLocal(InputError):
    """The files cannot be handled each on its own."""


def stream_on_workers(client: Any, files: Sequence[File], *, times: int = 10, **options: Any) -> Stream:
    """Let Dask workers read one file per site. The edges stay there; pass the same `client` to `simulate`.

    Each worker reports its files' node ids and range of time. Nodes are numbered in order of first
    appearance, file after file, just as `read` does it.

    Parameters
    ----------
    client : distributed.Client
    files : list of paths
        Each site goes to a worker that sees its path. The files hold insertions only.
    times : int
    **options
        `columns`, `encoding`, `decimal` and `dates`, as in `read`.

    Examples
    --------
    >>> stream_on_workers(None, [])
    Traceback (most recent call last):
    d2clib.edges.InputError: the number of files must be a whole number from 2 to 10,000, not 0
    """
    whole_number(
        "the number of files", 1 if isinstance(files, str | os.PathLike) else len(files), 2, MAX_SITES
    )
    whole_number("times", times, 1, MAX_TIMES)
    return RemoteStream(Crew(client, len(files), [os.path.abspath(file) for file in files]), times, options)


class RemoteStream(Stream):
    """A stream whose rows are on workers."""

    def __init__(self, crew: Crew, times: int, options: dict[str, Any]) -> None:
        self._crew = crew
        weakref.finalize(self, crew.close).atexit = False
        calls = {
            host: ("open", {s: crew.files[s] for s in group}, options)
            for host, group in enumerate(crew.groups)
        }
        self._files = files = [file for answer in crew.ask(calls) for file in answer]
        if not all(file["plain"] for file in files):
            raise NotLocal(
                "a file has an op or site column, which ties it to the others; use read for these files"
            )
        nodes, span = agree_on_nodes([f["nodes"] for f in files]), agree_on_span([f["span"] for f in files])
        self._longest = np.max(crew.ask(dict.fromkeys(calls, ("agree", nodes, span, times))), axis=0)
        counts = {name: sum(file["counts"][name] for file in files) for name in files[0]["counts"]}
        super().__init__([], nodes, pd.RangeIndex(len(files)), times, "sum", counts)

    def _batches(self, time: int, whole: bool = False) -> Iterator[Batch]:
        raise InputError(
            "this stream's edges are on Dask workers; only simulate(..., client=client) can use it"
        )

    def _mean_weight(self) -> float:
        return sum(file["weight"] for file in self._files) / self._counts["edges"]


class Remote:
    """Runs the sites of a stream on workers, with the same methods and the same results as `Local`."""

    def __init__(self, client: Any, stream: Stream, setup: Setup, score: bool) -> None:
        self.stream, self.setup, self._census = stream, setup, Census(setup.nodes, score)
        self.crew = stream._crew if isinstance(stream, RemoteStream) else Crew(client, setup.sites)
        self.hosts = range(len(self.crew.groups))
        self._before = [len(journal) for journal in self.crew.journals]
        self._unread: list[list[bytes]] = [[] for _ in self.hosts]  # posts that a host has yet to see
        self.crew.ask({host: ("start", setup, group, score) for host, group in enumerate(self.crew.groups)})

    def step(self, time: int, coordinator: Coordinator) -> None:
        """Run the protocol through one time point."""
        for rows, deleting in self._deal(time):
            if self.setup.algorithm != "cabl":
                for sent in self.crew.ask(
                    {host: ("take_turns", rows[host], time, []) for host in self.hosts}
                ):
                    self._deliver(sent, coordinator)
            elif self.setup.order == "turns" or deleting:
                for host in self.hosts:
                    [sent] = self.crew.ask({host: ("take_turns", rows[host], time, self._news(host))})
                    self._deliver(sent, coordinator, host)
            else:
                self._in_arrival_order(rows, time, coordinator)

    def census(self, time: int) -> tuple[int, np.ndarray]:
        """Return the number of rows of the next time point, and which nodes have arrived by its end."""
        if not isinstance(self.stream, RemoteStream):
            return self._census.add(self.stream._batches(time))
        rows, arrived = zip(*self.crew.ask(dict.fromkeys(self.hosts, ("census", time))), strict=True)
        return sum(rows), np.unpackbits(np.bitwise_or.reduce(arrived), count=self.setup.nodes).view(bool)

    def cuts(self, labels: np.ndarray) -> np.ndarray:
        """Return the sums that NCut is made of."""
        if not isinstance(self.stream, RemoteStream):
            return self._census.cuts(labels)
        return np.sum(
            self.crew.ask(dict.fromkeys(self.hosts, ("cuts", labels.astype(np.int16))), False), axis=0
        )

    def close(self) -> None:
        """Release the sites. Files that were read stay ready for the next run."""
        for journal, length in zip(self.crew.journals, self._before, strict=True):
            del journal[length:]
        if not isinstance(self.stream, RemoteStream):
            self.crew.close()

    def _deal(self, time: int) -> Iterator[tuple[list[Any], bool]]:
        """Yield each host's rows of each batch, or where to find them in its own files."""
        whole = self.setup.order == "arrival"
        if isinstance(self.stream, RemoteStream):
            longest = int(self.stream._longest[time - 1])
            size = max(longest, 1) if whole else CHUNK // self.setup.sites
            for start in range(0, longest, size):
                yield [(start, size)] * len(self.hosts), False
            return
        for edges, site, deleting, *_ in self.stream._batches(time, whole):
            own = [np.flatnonzero((site >= group[0]) & (site <= group[-1])) for group in self.crew.groups]
            yield (
                [Batch(edges[rows], site[rows], deleting, clock=rows if whole else None) for rows in own],
                deleting,
            )

    def _in_arrival_order(self, rows: list[Any], time: int, board: Coordinator) -> None:
        """Give the board to the host with the earliest possible post, until the next host's earliest."""
        ahead = self.crew.ask({host: ("queue", rows[host], time, self._news(host)) for host in self.hosts})
        while min(ahead) < END:
            host, limit = ahead.index(min(ahead)), sorted([*ahead, END])[1]
            [(sent, ahead[host])] = self.crew.ask({host: ("advance", limit, time, self._news(host))})
            self._deliver(sent, board, host)
        self.crew.ask({host: ("advance", END, time, self._news(host)) for host in self.hosts})

    def _news(self, host: int) -> list[bytes]:
        posts, self._unread[host] = self._unread[host], []
        return posts

    def _deliver(self, sent: list[bytes], coordinator: Coordinator, poster: int | None = None) -> None:
        for data in sent:
            coordinator.receive(Message.from_bytes(data))
        for host in self.hosts:
            if poster is not None and host != poster:
                self._unread[host] += sent
