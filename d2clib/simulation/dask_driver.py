"""The two back ends whose sites live on Dask workers, with the coordinator in this process.

`DaskDriver` runs the protocol for both. They differ in where the rows are: `OnOwnFiles` leaves them in the
workers' files, and `OnDealtRows` sends them out from this process.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..formats.message import Message
from ..graph.batch import Batch
from ..graph.edges import renumbered
from ..parties.ledger import Ledger
from ..streams.id_exchange import pack_small
from ..streams.log import CHUNK
from ..streams.stream import LocalStream
from ..workers import Client
from ..workers.pool import Call, Pool, T
from .backend import Scorer, cluster_count
from .counting import Counts
from .dask_board import END, Place
from .dask_sites import GroupRows, SiteGroup, Window, needs_common_numbers
from .dask_stream import RemoteStream
from .in_process import InProcess
from .setup import Setup
from .traffic import Traffic


class SplitBatch(NamedTuple):
    """One batch, divided among the groups of sites."""

    rows: Sequence[GroupRows]  # by group
    deleting: bool


class DaskDriver(ABC):
    """Runs the protocol on a pool's groups of sites. It holds the pool's lock until it is closed."""

    def __init__(self, pool: Pool, setup: Setup, traffic: Traffic, argument_kind: str) -> None:
        self.pool = pool
        self.setup = setup
        self.groups = range(len(pool.groups))
        self._traffic = traffic
        self._argument_kind = argument_kind  # the kind of traffic that the protocol's calls carry out
        self._unread: list[list[bytes]] = [[] for _ in self.groups]  # posts that a group has yet to see
        self._shares: list[list[float]] = [[] for _ in self.groups]  # of a budget, for each group's sites

        pool.turn.acquire()
        self._journal_lengths = pool.journal_lengths()
        try:
            self._prepare()
            self._journal_lengths = pool.journal_lengths()  # What was prepared also serves later runs.
            calls = {group: Call(SiteGroup.start, setup, pool.groups[group]) for group in self.groups}
            pool.ask(calls, traffic, "rates")
        except BaseException:
            self.close()
            raise

    def step(self, time: int, coordinator: Ledger, shares: np.ndarray | None = None) -> None:
        """Run the protocol through one time point."""
        if shares is not None:
            self._shares = [shares[sites].tolist() for sites in self.pool.groups]
        for batch in self._batches(time):
            if self.setup.algorithm != "cabl":
                self._side_by_side(batch, time, coordinator)
            elif self.setup.order == "turns" or batch.deleting:
                self._in_turns(batch, time, coordinator)
            else:
                self._in_arrival_order(batch, time, coordinator)

    def close(self) -> None:
        """End the run. Its calls leave the journals, since a rebuilt worker will not need them."""
        self.pool.cut_journals(self._journal_lengths)
        self.pool.turn.release()

    @abstractmethod
    def _prepare(self) -> None:
        """Tell the workers what they must know before the run starts."""

    @abstractmethod
    def _batches(self, time: int) -> Iterator[SplitBatch]:
        """Yield the batches of a time point."""

    @abstractmethod
    def _in_common_numbers(self, message: Message) -> Message:
        """Return a site's message under the coordinator's node numbers."""

    # Message passing

    def _side_by_side(self, batch: SplitBatch, time: int, coordinator: Ledger) -> None:
        """Let all groups sample at once."""
        calls = {}
        for group in self.groups:
            calls[group] = Call(SiteGroup.take_turns, batch.rows[group], time, [], self._shares[group])
        for sent in self._ask(calls):
            for data in sent:
                message = self._in_common_numbers(Message.from_bytes(data))
                coordinator.receive(message)

    # The blackboard

    def _in_turns(self, batch: SplitBatch, time: int, board: Ledger) -> None:
        """Give the board to one group after another."""
        for group in self.groups:
            posts = self._take_unread(group)
            call = Call(SiteGroup.take_turns, batch.rows[group], time, posts, self._shares[group])
            [sent] = self._ask({group: call})
            self._post(sent, board, group)

    def _in_arrival_order(self, batch: SplitBatch, time: int, board: Ledger) -> None:
        """Give the board to the group with the earliest possible post, until the next group's earliest."""
        next_posts = self._queue(batch, time)
        while min(next_posts) < END:
            earliest, limit, *_ = sorted([*next_posts, END])
            group = next_posts.index(earliest)
            posts = self._take_unread(group)
            [(sent, next_post)] = self._ask({group: Call(SiteGroup.advance, limit, time, posts)})
            next_posts[group] = next_post
            self._post(sent, board, group)
        self._drain(time)

    def _queue(self, batch: SplitBatch, time: int) -> list[Place]:
        """Let every group line up its rows, and return the place of each group's first possible post."""
        calls = {}
        for group in self.groups:
            posts = self._take_unread(group)
            calls[group] = Call(SiteGroup.queue, batch.rows[group], time, posts)
        return self._ask(calls, answer_kind="counts")

    def _drain(self, time: int) -> None:
        """Let every group handle the rest of its queue, of which it will post nothing."""
        calls = {}
        for group in self.groups:
            posts = self._take_unread(group)
            calls[group] = Call(SiteGroup.advance, END, time, posts)
        self._ask(calls, answer_kind="counts")

    def _post(self, sent: list[bytes], board: Ledger, poster: int) -> None:
        """Put one group's messages on the board, and keep them for the other groups to read."""
        for data in sent:
            board.receive(Message.from_bytes(data))
        for group in self.groups:
            if group != poster:
                self._unread[group] += sent

    def _take_unread(self, group: int) -> list[bytes]:
        """Return the posts that a group has yet to see, and count them as read."""
        posts = self._unread[group]
        self._unread[group] = []
        return posts

    def _ask(self, calls: dict[int, Call[T]], answer_kind: str = "edges") -> list[T]:
        return self.pool.ask(calls, self._traffic, self._argument_kind, answer_kind)


class OnOwnFiles(DaskDriver):
    """A `Backend` whose workers read their own files. The files stay loaded for the next run."""

    def __init__(self, stream: RemoteStream, setup: Setup) -> None:
        self.stream = stream
        self.time = 0  # the time point last counted
        argument_kind = "board" if setup.algorithm == "cabl" else "rates"
        super().__init__(stream.pool, setup, Traffic(), argument_kind)

    def count(self, time: int) -> Counts:
        """Count the next time point, from what the sites reported when the stream was set up."""
        self.time = time
        rows = self.stream.rows[time - 1]
        inserted = rows
        if self.setup.half_life:
            too_old = self.pool.ask_all(Call(SiteGroup.too_old, time), self._traffic, "counts", journal=False)
            inserted = rows - np.concatenate(too_old)
        arrived = self.stream.arrivals <= time
        return Counts(int(rows.sum()), inserted, arrived, self.stream.distinct_share[time - 1])

    def scorer(self) -> Scorer:
        """Return what scores labels on the workers. It holds only until the next count."""
        return self._cuts

    def _cuts(self, labels: np.ndarray) -> np.ndarray:
        """Send each site its own nodes' labels, and add up the sites' sums for NCut."""
        k = cluster_count(labels)
        calls = {}
        for group, sites in enumerate(self.pool.groups):
            own_labels = [pack_small(labels[self.stream.numbers[site]]) for site in sites]
            calls[group] = Call(SiteGroup.cuts, own_labels, k, self.time)
        sums = self.pool.ask(calls, self._traffic, "scores", journal=False)
        return np.sum(sums, axis=0)

    def traffic(self, coordinator: Ledger, scored: list[int]) -> Traffic:
        """Return what has passed between this process and the workers, with the stream's set-up."""
        return self._traffic + self.stream.traffic

    def _prepare(self) -> None:
        self.stream.prepare(self.setup)

    def _batches(self, time: int) -> Iterator[SplitBatch]:
        longest = int(self.stream.rows[time - 1].max())
        if self.setup.order == "arrival":  # All rows of the time point must be in one queue.
            size = max(longest, 1)
        else:
            size = CHUNK // self.setup.sites
        for start in range(0, longest, size):
            windows = [Window(start, size)] * len(self.groups)
            yield SplitBatch(windows, deleting=False)

    def _in_common_numbers(self, message: Message) -> Message:
        if needs_common_numbers(self.setup):  # The site has used them itself.
            return message
        numbers = self.stream.numbers[message.site]
        return replace(message, edges=renumbered(message.edges, numbers))


class OnDealtRows(DaskDriver):
    """A `Backend` that deals the rows of a local stream out to workers. They are counted and scored here."""

    def __init__(self, client: Client, stream: LocalStream, setup: Setup, score: bool) -> None:
        self.stream = stream
        self.here = InProcess(stream, setup, score)
        traffic = Traffic()
        pool = Pool(client, SiteGroup, setup.sites, traffic)
        super().__init__(pool, setup, traffic, argument_kind="rows")

    def count(self, time: int) -> Counts:
        """Count the next time point."""
        return self.here.count(time)

    def scorer(self) -> Scorer:
        """Return what gives the sums that NCut is made of."""
        return self.here.scorer()

    def traffic(self, coordinator: Ledger, scored: list[int]) -> Traffic:
        """Return what has passed between this process and the workers."""
        return self._traffic

    def close(self) -> None:
        """End the run, and free the workers' memory."""
        super().close()
        self.pool.close()

    def _prepare(self) -> None:
        """Do nothing, since dealt rows carry the common node numbers."""

    def _batches(self, time: int) -> Iterator[SplitBatch]:
        whole = self.setup.order == "arrival"
        for batch in self.stream.batches(time, whole, self.setup.half_life):
            rows = [self._rows_of(sites, batch) for sites in self.pool.groups]
            yield SplitBatch(rows, batch.deleting)

    def _rows_of(self, sites: list[int], batch: Batch) -> Batch:
        """Return the rows of some consecutive sites. In arrival order, a row's clock is its place in the batch."""
        rows = np.flatnonzero((batch.site >= sites[0]) & (batch.site <= sites[-1]))
        clock = rows if self.setup.order == "arrival" else None
        age = None if batch.age is None else batch.age[rows]
        return Batch(batch.edges[rows], batch.site[rows], batch.deleting, clock=clock, age=age)

    def _in_common_numbers(self, message: Message) -> Message:
        return message
