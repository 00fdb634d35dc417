"""The back end whose sites live on Dask workers, with the coordinator in this process."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..formats.message import Message
from ..graph.batch import Batch
from ..graph.edges import renumbered
from ..parties.ledger import Ledger
from ..streams.id_exchange import pack_small
from ..streams.log import CHUNK
from ..streams.stream import SimulationInput, local
from ..workers import Client
from ..workers.pool import Call, Pool, T
from .counting import Counts
from .dask_sites import END, SiteGroup, Window, needs_common_numbers
from .dask_stream import RemoteStream
from .in_process import InProcess
from .setup import Setup
from .traffic import Traffic

Portions = Sequence[Batch | Window]  # each group's rows of one batch, or where to find them in its own files


class DaskDriver:
    """A `Backend` on Dask workers. They read their own files, or else are dealt the rows of a local stream."""

    def __init__(self, client: Client, stream: SimulationInput, setup: Setup, score: bool) -> None:
        self.stream, self.setup, self._bill = stream, setup, Traffic()
        self.remote = stream if isinstance(stream, RemoteStream) else None
        if self.remote is None:  # The rows are here, so they are counted and scored here.
            self.here = InProcess(local(stream), setup, score)
        self.pool = self.remote.pool if self.remote else Pool(client, SiteGroup, setup.sites, self._bill)
        self.groups = range(len(self.pool.groups))
        self.time = 0
        self._unread: list[list[bytes]] = [[] for _ in self.groups]  # posts that a group has yet to see
        self._shares: list[list[float]] = [[] for _ in self.groups]  # and its shares
        self.pool.turn.acquire()
        self._before = [len(journal) for journal in self.pool.journals]
        try:
            if self.remote:
                self.remote.prepare(setup)
                self._before = [len(journal) for journal in self.pool.journals]
            calls = {g: Call(SiteGroup.start, setup, self.pool.groups[g]) for g in self.groups}
            self.pool.ask(calls, self._bill, "rates")
        except BaseException:
            self.close()
            raise

    def count(self, time: int) -> Counts:
        """Count the next time point."""
        self.time = time
        if self.remote is None:
            return self.here.count(time)
        rows = inserted = self.remote.rows[time - 1]
        if self.setup.half_life:
            stale = self.pool.ask_all(Call(SiteGroup.stale, time), self._bill, "counts", journal=False)
            inserted = rows - np.concatenate(stale)
        return Counts(
            int(rows.sum()), inserted, self.remote.arrivals <= time, self.remote.distinct_share[time - 1]
        )

    def step(self, time: int, coordinator: Ledger, shares: np.ndarray | None = None) -> None:
        """Run the protocol through one time point."""
        if shares is not None:
            self._shares = [shares[sites].tolist() for sites in self.pool.groups]
        for portions, deleting in self._deal(time):
            if self.setup.algorithm != "cabl":
                self._side_by_side(portions, time, coordinator)
            elif self.setup.order == "turns" or deleting:
                self._in_turns(portions, time, coordinator)
            else:
                self._in_arrival_order(portions, time, coordinator)

    def cuts(self, labels: np.ndarray) -> np.ndarray:
        """Return the sums that NCut is made of."""
        if self.remote is None:
            return self.here.cuts(labels)
        own, k = (
            [pack_small(labels[numbers]) for numbers in self.remote.numbers],
            max(int(labels.max()), 0) + 1,
        )
        calls = {
            g: Call(SiteGroup.cuts, [own[s] for s in self.pool.groups[g]], k, self.time) for g in self.groups
        }
        return np.sum(self.pool.ask(calls, self._bill, "scores", journal=False), axis=0)

    def bill(self, coordinator: Ledger, scored: list[int]) -> Traffic:
        """Return what has passed between this process and the workers, with the set-up."""
        return self._bill + (self.remote.bill if self.remote else Traffic())

    def close(self) -> None:
        """Release the sites. Files that were read stay ready for the next run."""
        for journal, length in zip(self.pool.journals, self._before, strict=True):
            del journal[length:]
        self.pool.turn.release()
        if self.remote is None:
            self.pool.close()

    def _deal(self, time: int) -> Iterator[tuple[Portions, bool]]:
        """Yield the portions of each batch, and whether it deletes."""
        whole = self.setup.order == "arrival"
        if self.remote is not None:
            longest = int(self.remote.rows[time - 1].max())
            size = max(longest, 1) if whole else CHUNK // self.setup.sites
            for start in range(0, longest, size):
                yield [Window(start, size)] * len(self.groups), False
            return
        for batch in local(self.stream).batches(time, whole, self.setup.half_life):
            portions = []
            for sites in self.pool.groups:
                rows = np.flatnonzero((batch.site >= sites[0]) & (batch.site <= sites[-1]))
                clock = rows if whole else None
                age = None if batch.age is None else batch.age[rows]
                portions.append(
                    Batch(batch.edges[rows], batch.site[rows], batch.deleting, clock=clock, age=age)
                )
            yield portions, batch.deleting

    def _ask(self, calls: dict[int, Call[T]], back: str = "edges") -> list[T]:
        """Make calls of the protocol, whose arguments are dealt rows, or else posts, or else rates."""
        out = "rows" if self.remote is None else "board" if self.setup.algorithm == "cabl" else "rates"
        return self.pool.ask(calls, self._bill, out, back)

    def _turn(self, group: int, portions: Portions, time: int) -> Call[list[bytes]]:
        return Call(SiteGroup.take_turns, portions[group], time, self._news(group), self._shares[group])

    def _side_by_side(self, portions: Portions, time: int, coordinator: Ledger) -> None:
        for sent in self._ask({group: self._turn(group, portions, time) for group in self.groups}):
            for message in map(Message.from_bytes, sent):
                if self.remote is not None and not needs_common_numbers(self.setup):
                    numbers = self.remote.numbers[message.site]
                    message = replace(message, edges=renumbered(message.edges, numbers))
                coordinator.receive(message)

    def _in_turns(self, portions: Portions, time: int, board: Ledger) -> None:
        for group in self.groups:
            [sent] = self._ask({group: self._turn(group, portions, time)})
            self._post(sent, board, group)

    def _in_arrival_order(self, portions: Portions, time: int, board: Ledger) -> None:
        """Give the board to the group with the earliest possible post, until the next group's earliest."""
        queues = {g: Call(SiteGroup.queue, portions[g], time, self._news(g)) for g in self.groups}
        ahead = self._ask(queues, back="counts")
        while min(ahead) < END:
            group, limit = ahead.index(min(ahead)), sorted([*ahead, END])[1]
            [(sent, ahead[group])] = self._ask(
                {group: Call(SiteGroup.advance, limit, time, self._news(group))}
            )
            self._post(sent, board, group)
        self._ask({g: Call(SiteGroup.advance, END, time, self._news(g)) for g in self.groups}, back="counts")

    def _news(self, group: int) -> list[bytes]:
        posts, self._unread[group] = self._unread[group], []
        return posts

    def _post(self, sent: list[bytes], board: Ledger, poster: int) -> None:
        for data in sent:
            board.receive(Message.from_bytes(data))
        for group in self.groups:
            if group != poster:
                self._unread[group] += sent
