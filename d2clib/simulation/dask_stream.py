"""A stream whose files are read by Dask workers, and stay there."""

from __future__ import annotations

import os
import weakref
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..formats.archive import File
from ..formats.packing import pack
from ..graph.errors import MAX_SITES, InputError, warn_of, whole_number
from ..streams import id_exchange
from ..streams.id_exchange import unpack_small
from ..streams.log import add_counts, agree_on_span
from ..streams.stream import ON_WORKERS, Origin, SimulationInput, Stream
from ..streams.timeline import MAX_TIMES, Duration, make_timeline
from ..streams.weights import WeightScale, common_scale
from ..workers import Client
from ..workers.places import source_of
from ..workers.pool import Call, Pool, by_site
from .dask_sites import FileCounts, FileFacts, SiteGroup, needs_common_numbers
from .setup import Setup
from .traffic import Traffic


class EntangledFiles(InputError):
    """The files cannot be handled each on its own."""


def stream_on_workers(
    client: Client, files: Sequence[File], *, times: int = 10, every: Duration | None = None, **options: Any
) -> Stream:
    """Let Dask workers read one file per site. The edges stay there; pass the same `client` to `simulate`.

    Each worker reports its files' range of time, and those ids that no earlier file has. Nodes are
    numbered in order of first appearance, file after file, just as `read` does it.

    Parameters
    ----------
    client : distributed.Client
    files : list of paths
        Each site goes to a worker that sees its path, or to the one that it names, as in ``north:/logs/e.csv``.
        A path under which workers see different files is refused. The files hold insertions only.
    times, every
        As in `Dataset.stream`.
    **options
        Those of `read`.

    Examples
    --------
    >>> stream_on_workers(None, [])
    Traceback (most recent call last):
    d2clib.graph.errors.InputError: the number of files must be a whole number from 2 to 10,000, not 0
    """
    is_one_path = isinstance(files, str | os.PathLike)
    count = 1 if is_one_path else len(files)
    whole_number("the number of files", count, 2, MAX_SITES)
    whole_number("times", times, 1, MAX_TIMES)
    paths = [source_of(os.fspath(file)) for file in files]
    return RemoteStream(client, paths, times, every, options)


class RemoteStream(SimulationInput):
    """A stream whose rows are on workers. This process knows only the nodes' ids, and counts.

    Attributes
    ----------
    traffic : Traffic
        The bytes that it took to set the stream up. Every run on it reports them.
    facts : list of FileFacts
        One per site.
    numbers : list of numpy.ndarray
        For each site, the common number of each of its nodes, by the node's rank at that site.
    rows, distinct_share : numpy.ndarray
        The new rows, and the share of distinct pairs among them, by time point and site.
    arrivals : numpy.ndarray
        Each node's first time point.
    """

    def __init__(
        self, client: Client, paths: list[str], times: int, every: Duration | None, options: dict[str, Any]
    ) -> None:
        self.traffic = Traffic()
        self.pool = Pool(client, SiteGroup, len(paths), self.traffic, paths)
        cleanup = weakref.finalize(self, self.pool.close)  # The workers drop the rows with this stream,
        cleanup.atexit = False  # but not while the interpreter shuts down.

        self.facts = self._open(paths, options)
        warn_of(warning for file in self.facts for warning in file.warnings)
        nodes, self.numbers = self._agree_on_nodes()
        self._numbers_shared = False

        span = agree_on_span([file.span for file in self.facts])
        totals = add_counts([file.counts for file in self.facts])
        self.timeline = make_timeline(span, self.facts[0].dates, totals["edges"], times, every)

        file_counts = self._count_time_points(totals["edges"])
        self.rows = np.array([counts.rows for counts in file_counts]).T
        self.distinct_share = np.array([counts.distinct_share for counts in file_counts], float).T
        self.arrivals = self._first_time_points(file_counts, len(nodes))
        super().__init__([], nodes, pd.RangeIndex(len(self.facts)), self.timeline.times, "sum", totals)

    def _open(self, paths: list[str], options: dict[str, Any]) -> list[FileFacts]:
        """Let the workers read their sites' files. Refuse files that cannot be handled apart."""
        calls = {}
        for group, sites in enumerate(self.pool.groups):
            files = {site: paths[site] for site in sites}
            calls[group] = Call(SiteGroup.open, files, options)
        answers = self.pool.ask(calls, self.traffic, "counts")
        facts = by_site(answers)
        if not all(file.stands_alone for file in facts):
            raise EntangledFiles(
                "a file has an op or site column, which ties it to the others; use read for these files"
            )
        return facts

    def _agree_on_nodes(self) -> tuple[pd.Index, list[np.ndarray]]:
        """Run the id exchange. Return all ids, and each site's node numbers by rank."""
        short_bits = id_exchange.hash_bits([file.nodes for file in self.facts])
        for bits in (short_bits, id_exchange.MAX_BITS):  # The second is for when two ids share a short hash.
            answers = self.pool.ask_all(Call(SiteGroup.offer, bits), self.traffic, "ids")
            offers = by_site(answers)
            wanted = id_exchange.first_seen(offers)
            texts = self.pool.ask_sites(SiteGroup.texts_of, wanted, self.traffic, "ids")
            nodes = pd.Index([name for text in texts for name in id_exchange.unpack_ids(text)])
            numbers = id_exchange.translations(nodes, offers, bits)
            if numbers is not None:
                return nodes.astype(self._id_type()), numbers
        raise InputError("two ids have the same 62-bit hash; use read for these files")

    def _id_type(self) -> str:
        """Return the type of the ids. It is text unless all files have the same type."""
        first = self.facts[0].id_type
        if all(file.id_type == first for file in self.facts):
            return first
        return "str"

    def _count_time_points(self, total_rows: int) -> list[FileCounts]:
        """Tell the sites the common time points, and return each site's counts."""
        call = Call(SiteGroup.agree, self.timeline, total_rows, len(self.facts))
        answers = self.pool.ask_all(call, self.traffic, "counts")
        return by_site(answers)

    def _first_time_points(self, file_counts: list[FileCounts], nodes: int) -> np.ndarray:
        """Return the first time point at which any site has each node."""
        first = np.full(nodes, self.timeline.times)
        for numbers, counts in zip(self.numbers, file_counts, strict=True):
            first[numbers] = np.minimum(first[numbers], unpack_small(counts.arrivals))
        return first

    def prepare(self, setup: Setup) -> None:
        """Tell each site the common numbers of its own nodes, if the run needs them.

        The caller must hold the lock `pool.turn`.
        """
        if needs_common_numbers(setup) and not self._numbers_shared:
            packed = [pack(numbers) for numbers in self.numbers]
            self.pool.ask_sites(SiteGroup.renumber, packed, self.traffic, "ids")
            self._numbers_shared = True

    def pilot(self, setup: Setup, traffic: Traffic) -> int:
        """Return how many edges a run would send, while none travels."""
        with self.pool.turn:
            self.prepare(setup)
            sent = self.pool.ask_all(Call(SiteGroup.pilot, setup), traffic, "pilots", journal=False)
        return sum(sent)

    def files(self) -> Sequence[Origin]:
        """Return where the rows came from."""
        return self.facts

    @cached_property
    def weights(self) -> WeightScale:
        """The scale of the edges' weights."""
        with self.pool.turn:
            answers = self.pool.ask_all(Call(SiteGroup.weights), self.traffic, "counts", journal=False)
        rows = [file.counts["edges"] for file in self.facts]
        return common_scale(by_site(answers), rows)

    def graph(self, time: int | None = None) -> sparse.csr_array:
        """Refuse: the true graph is not here."""
        raise InputError(ON_WORKERS)

    def to_frame(self) -> pd.DataFrame:
        """Refuse: the rows are not here."""
        raise InputError(ON_WORKERS)
