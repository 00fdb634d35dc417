"""The coordinator and the blackboard, as a Dask worker sees them.

In arrival order, every row must be judged against all earlier posts, whichever worker made them. Most rows are
not posted, so a worker looks ahead to its first row that might be. The driver lets the worker with the earliest
such row go on, as far as the next worker's.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..formats.message import Message, as_message
from ..graph.batch import Batch
from ..parties.ledger import Ledger
from ..protocol.site import SiteState
from ..protocol.update import Update
from .setup import Setup

FIRST_LOOK = 8  # rows that a look ahead judges at first. The number doubles for as long as none is kept.


class Place(NamedTuple):
    """Where a row stands in the order of arrival. Between equal clocks, the lower site goes first."""

    clock: float
    site: int


END = Place(np.inf, 0)  # after every row


class StandInCoordinator(Ledger):
    """Stands for the coordinator on a worker: it collects messages for the driver, and copies a blackboard."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup.nodes, setup.repeats)
        self.is_board = setup.algorithm == "cabl"
        self.outbox: list[bytes] = []

    def receive(self, update: Update | None) -> bool:
        """Collect the message of one of this worker's sites. On a blackboard, post it too."""
        if update is None:
            return False
        message = as_message(update)
        self.outbox.append(message.to_bytes())
        if self.is_board:
            return super().receive(message)
        return True

    def read(self, posts: list[bytes]) -> None:
        """Copy what other workers have posted."""
        for post in posts:
            super().receive(Message.from_bytes(post))


class ArrivalQueue:
    """A worker's rows of one batch, which wait for their turn at the blackboard."""

    def __init__(self, batch: Batch) -> None:
        assert batch.clock is not None
        self.edges = batch.edges
        self.site = batch.site
        self.clock = batch.clock
        self.taken = 0  # the rows before this one have been handed to their sites
        self.cleared = 0  # the rows before this one have been taken, or are known not to be kept

    def take_before(self, limit: Place) -> Batch:
        """Hand out the waiting rows that come before a place."""
        first_tie = np.searchsorted(self.clock, limit.clock)
        after_ties = np.searchsorted(self.clock, limit.clock, "right")
        earlier_ties = np.count_nonzero(self.site[first_tie:after_ties] < limit.site)
        rows = slice(self.taken, int(first_tie + earlier_ties))
        self.taken = rows.stop
        return Batch(self.edges[rows], self.site[rows])

    def next_post(self, judge: SiteState, board: Ledger) -> Place:
        """Find the first waiting row that would be kept against the board as it stands.

        Scores only fall as the board grows, so no row before that one will ever be kept.
        """
        self.cleared = max(self.cleared, self.taken)
        size = FIRST_LOOK
        while self.cleared < len(self.edges):
            ahead = self.edges[self.cleared : self.cleared + size]
            kept = np.flatnonzero(judge.choose(ahead, board.log))
            if len(kept):
                self.cleared += int(kept[0])
                return Place(float(self.clock[self.cleared]), int(self.site[self.cleared]))
            self.cleared += size
            size *= 2
        return END
