"""The back end whose sites live on Dask workers, with the coordinator in this process."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..graph.batch import Batch
from ..protocol.coordinator import Inbox
from ..protocol.message import Message
from ..streams.log import CHUNK
from ..streams.stream import Playable, local
from .backend import Census
from .dask_pool import Call, Pool
from .dask_sites import END, SiteGroup, Window
from .dask_stream import RemoteStream
from .setup import Setup
from .truth import Truth

if TYPE_CHECKING:
    from distributed import Client

Shares = Sequence[Batch | Window]  # each group's rows of one batch, or where to find them in its own files


class DaskDriver:
    """A `Backend` on Dask workers."""

    def __init__(self, client: Client, stream: Playable, setup: Setup, score: bool) -> None:
        self.stream, self.setup, self.truth = stream, setup, Truth(setup.nodes, score)
        self.pool = stream.pool if isinstance(stream, RemoteStream) else Pool(client, setup.sites)
        self.groups = range(len(self.pool.groups))
        self._unread: list[list[bytes]] = [[] for _ in self.groups]  # posts that a group has yet to see
        self.pool.turn.acquire()
        self._before = [len(journal) for journal in self.pool.journals]
        try:
            self.pool.ask({g: Call(SiteGroup.start, setup, self.pool.groups[g], score) for g in self.groups})
        except BaseException:
            self.close()
            raise

    def step(self, time: int, coordinator: Inbox) -> None:
        """Run the protocol through one time point."""
        for shares, deleting in self._deal(time):
            if self.setup.algorithm != "cabl":
                self._side_by_side(shares, time, coordinator)
            elif self.setup.order == "turns" or deleting:
                self._in_turns(shares, time, coordinator)
            else:
                self._in_arrival_order(shares, time, coordinator)

    def census(self, time: int) -> Census:
        """Count the next time point."""
        if not isinstance(self.stream, RemoteStream):
            return self.truth.add(local(self.stream).batches(time))
        answers = self.pool.ask_all(Call(SiteGroup.census, time))
        bits = np.bitwise_or.reduce([answer.arrived for answer in answers])
        arrived = np.unpackbits(bits, count=self.setup.nodes).view(bool)
        return Census(sum(answer.rows for answer in answers), arrived)

    def cuts(self, labels: np.ndarray) -> np.ndarray:
        """Return the sums that NCut is made of."""
        if not isinstance(self.stream, RemoteStream):
            return self.truth.cuts(labels)
        return np.sum(self.pool.ask_all(Call(SiteGroup.cuts, labels.astype(np.int16)), journal=False), axis=0)

    def close(self) -> None:
        """Release the sites. Files that were read stay ready for the next run."""
        for journal, length in zip(self.pool.journals, self._before, strict=True):
            del journal[length:]
        self.pool.turn.release()
        if not isinstance(self.stream, RemoteStream):
            self.pool.close()

    def _deal(self, time: int) -> Iterator[tuple[Shares, bool]]:
        """Yield the shares of each batch, and whether it deletes."""
        whole = self.setup.order == "arrival"
        if isinstance(self.stream, RemoteStream):
            longest = int(self.stream.longest[time - 1])
            size = max(longest, 1) if whole else CHUNK // self.setup.sites
            for start in range(0, longest, size):
                yield [Window(start, size)] * len(self.groups), False
            return
        for batch in local(self.stream).batches(time, whole):
            shares = []
            for sites in self.pool.groups:
                rows = np.flatnonzero((batch.site >= sites[0]) & (batch.site <= sites[-1]))
                clock = rows if whole else None
                shares.append(Batch(batch.edges[rows], batch.site[rows], batch.deleting, clock=clock))
            yield shares, batch.deleting

    def _side_by_side(self, shares: Shares, time: int, coordinator: Inbox) -> None:
        for sent in self.pool.ask({g: Call(SiteGroup.take_turns, shares[g], time, []) for g in self.groups}):
            for data in sent:
                coordinator.receive(Message.from_bytes(data))

    def _in_turns(self, shares: Shares, time: int, board: Inbox) -> None:
        for group in self.groups:
            [sent] = self.pool.ask(
                {group: Call(SiteGroup.take_turns, shares[group], time, self._news(group))}
            )
            self._post(sent, board, group)

    def _in_arrival_order(self, shares: Shares, time: int, board: Inbox) -> None:
        """Give the board to the group with the earliest possible post, until the next group's earliest."""
        ahead = self.pool.ask({g: Call(SiteGroup.queue, shares[g], time, self._news(g)) for g in self.groups})
        while min(ahead) < END:
            group, limit = ahead.index(min(ahead)), sorted([*ahead, END])[1]
            [(sent, ahead[group])] = self.pool.ask(
                {group: Call(SiteGroup.advance, limit, time, self._news(group))}
            )
            self._post(sent, board, group)
        self.pool.ask({g: Call(SiteGroup.advance, END, time, self._news(g)) for g in self.groups})

    def _news(self, group: int) -> list[bytes]:
        posts, self._unread[group] = self._unread[group], []
        return posts

    def _post(self, sent: list[bytes], board: Inbox, poster: int) -> None:
        for data in sent:
            board.receive(Message.from_bytes(data))
        for group in self.groups:
            if group != poster:
                self._unread[group] += sent
