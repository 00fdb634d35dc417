"""What runs on a Dask worker: some sites, their files, and their copy of the blackboard."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from . import algorithms
from .edges import InputError
from .local import Census, Setup
from .log import Log
from .readers import read_log
from .site import choose
from .stream import Batch, Part, clock_range, merge, total_weight
from .threads import one_thread

Place = tuple[float, int]  # a row's clock and site, which order it among all rows
END: Place = (np.inf, 0)
_HOSTS: dict[str, Host] = {}


def call(name: str, method: str, *arguments: Any) -> Any:
    """Call a method of the named host in this process. An `InputError` is returned, for the caller to raise."""
    if method == "close":
        _HOSTS.pop(name, None)
        return None
    if method == "create":
        _HOSTS[name] = Host()
        return None
    if name not in _HOSTS:  # a new worker at an old address
        return ConnectionResetError()
    try:
        with one_thread(False):
            return getattr(_HOSTS[name], method)(*arguments)
    except InputError as error:
        return error


class Host:
    """A group of sites. Its state is a function of the calls made to it, so they can be replayed elsewhere."""

    def open(self, files: dict[int, str], options: dict[str, Any]) -> list[dict[str, Any]]:
        """Read each site's file, and return what the sites must agree on. No edge is in it."""
        self.logs: dict[int, Log] = {site: read_log(file, **options) for site, file in files.items()}
        return [
            {
                "nodes": log.nodes,
                "span": clock_range(log),
                "weight": total_weight(log),
                "counts": {"edges": len(log), "self_loops": log.self_loops, "zero_weights": log.zero_weights},
                "summary": log.summary,
                "plain": log.op is None and log.site is None,
            }
            for log in self.logs.values()
        ]

    def agree(self, nodes: pd.Index, span: tuple[float, float] | None, times: int) -> np.ndarray:
        """Adopt the common node numbers and time points; return the most rows of one site at each."""
        self.parts = [Part(log, nodes, span, times, 0, 0, site) for site, log in self.logs.items()]
        return np.max([np.diff(part.bounds) for part in self.parts], axis=0)

    def start(self, setup: Setup, sites: list[int], score: bool) -> None:
        """Begin a run."""
        self.setup, self.sites = setup, {index: setup.site(index) for index in sites}
        self.board: Any = setup.coordinator() if setup.algorithm == "cabl" else None
        self.truth = Census(setup.nodes, score)

    def take_turns(self, rows: Batch | tuple[int, int | None], time: int, posts: list[bytes]) -> list[bytes]:
        """Read the new posts, and let each site handle its rows."""
        self._read(posts)
        return self._speak(self._rows(rows, time), time)

    def queue(self, rows: Batch | tuple[int, int | None], time: int, posts: list[bytes]) -> Place:
        """Line up rows for arrival order, and return the place of the first that might be posted."""
        self._read(posts)
        self.waiting, self.done, self.clear = self._rows(rows, time), 0, 0
        return self._peek()

    def advance(self, limit: Place, time: int, posts: list[bytes]) -> tuple[list[bytes], Place]:
        """Read the new posts, handle the rows before `limit`, and look ahead again."""
        self._read(posts)
        edges, site, *_, clock = self.waiting
        assert clock is not None
        first, last = np.searchsorted(clock, limit[0], "left"), np.searchsorted(clock, limit[0], "right")
        rows = slice(self.done, int(first + np.count_nonzero(site[first:last] < limit[1])))
        self.done = rows.stop
        sent = self._speak(Batch(edges[rows], site[rows]), time)
        return sent, self._peek()

    def census(self, time: int) -> tuple[int, np.ndarray]:
        """Count a time point for the experimenter: its rows, and the nodes so far as packed bits."""
        rows, arrived = self.truth.add(part.take(part.rows(time)) for part in self.parts)
        return rows, np.packbits(arrived)

    def cuts(self, labels: np.ndarray) -> np.ndarray:
        """Return these sites' share of the sums that NCut is made of."""
        return self.truth.cuts(labels.astype(np.int32))

    def _rows(self, rows: Batch | tuple[int, int | None], time: int) -> Batch:
        if isinstance(rows, Batch):
            return rows
        return merge([part.take(part.rows(time, *rows), timed=True) for part in self.parts])[0]

    def _read(self, posts: list[bytes]) -> None:
        for post in posts:
            self.board.receive(post)

    def _speak(self, batch: Batch, time: int) -> list[bytes]:
        sent = []
        for message in algorithms.speak(batch, time, self.sites, self.board, self.setup.order):
            sent.append(message.to_bytes())
            if self.board is not None:
                self.board.receive(message)
        return sent

    def _peek(self) -> Place:
        """Find the first waiting row that today's board would keep. Scores only fall, so none before it will be."""
        edges, site, *_, clock = self.waiting
        assert clock is not None and self.setup.sampler is not None
        view, size = next(iter(self.sites.values()))._view, 8
        self.clear = max(self.clear, self.done)
        while self.clear < len(edges):
            window = edges[self.clear : self.clear + size]
            if len(
                kept := choose(self.setup.sampler, window, view, self.board, self.setup.repeats).nonzero()[0]
            ):
                self.clear += int(kept[0])
                return float(clock[self.clear]), int(site[self.clear])
            self.clear, size = self.clear + size, 2 * size
        return END
