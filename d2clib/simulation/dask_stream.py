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
from ..workers.pool import Call, Pool
from .dask_sites import SiteGroup, needs_common_numbers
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
        Each site goes to a worker that sees its path. The files hold insertions only.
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
    count = 1 if isinstance(files, str | os.PathLike) else len(files)
    whole_number("the number of files", count, 2, MAX_SITES)
    whole_number("times", times, 1, MAX_TIMES)
    return RemoteStream(client, [os.path.abspath(file) for file in files], times, every, options)


class RemoteStream(SimulationInput):
    """A stream whose rows are on workers. Its `bill` holds the traffic of setting it up."""

    def __init__(
        self, client: Client, paths: list[str], times: int, every: Duration | None, options: dict[str, Any]
    ) -> None:
        self.bill = Traffic()
        self.pool = pool = Pool(client, SiteGroup, len(paths), self.bill, paths)
        weakref.finalize(self, pool.close).atexit = False
        calls = {
            group: Call(SiteGroup.open, {site: paths[site] for site in sites}, options)
            for group, sites in enumerate(pool.groups)
        }
        self.facts = [file for answer in pool.ask(calls, self.bill, "counts") for file in answer]
        if not all(file.stands_alone for file in self.facts):
            raise EntangledFiles(
                "a file has an op or site column, which ties it to the others; use read for these files"
            )
        warn_of(warning for file in self.facts for warning in file.warnings)
        nodes, self.numbers = self._agree_on_nodes()  # each site's node numbers, by rank
        span = agree_on_span([file.span for file in self.facts])
        totals = add_counts([file.counts for file in self.facts])
        self.timeline = make_timeline(span, self.facts[0].dates, totals["edges"], times, every)
        times = self.timeline.times
        answers = pool.ask_all(
            Call(SiteGroup.agree, self.timeline, totals["edges"], len(paths)), self.bill, "counts"
        )
        counted = [counts for answer in answers for counts in answer]
        self.rows = np.array([counts.rows for counts in counted]).T  # per time point and site
        self.distinct_share = np.array([counts.distinct_share for counts in counted], float).T
        self.arrivals = np.full(len(nodes), times)  # each node's first time point
        for numbers, counts in zip(self.numbers, counted, strict=True):
            self.arrivals[numbers] = np.minimum(self.arrivals[numbers], unpack_small(counts.arrivals))
        self._numbers_shared = False
        super().__init__([], nodes, pd.RangeIndex(len(self.facts)), times, "sum", totals)

    def _agree_on_nodes(self) -> tuple[pd.Index, list[np.ndarray]]:
        types = {file.id_type for file in self.facts}
        id_type = types.pop() if len(types) == 1 else "str"
        for bits in (id_exchange.hash_bits([file.nodes for file in self.facts]), id_exchange.MAX_BITS):
            answers = self.pool.ask_all(Call(SiteGroup.offer, bits), self.bill, "ids")
            offers = [offer for answer in answers for offer in answer]
            texts = self.pool.ask_sites(SiteGroup.texts_of, id_exchange.first_seen(offers), self.bill, "ids")
            nodes = pd.Index([name for text in texts for name in id_exchange.unpack_ids(text)])
            if (numbers := id_exchange.translations(nodes, offers, bits)) is not None:
                return nodes.astype(id_type), numbers
        raise InputError("two ids have the same 62-bit hash; use read for these files")

    def prepare(self, setup: Setup) -> None:
        """Tell each site the common numbers of its own nodes, if the run needs them. Hold the pool's turn."""
        if needs_common_numbers(setup) and not self._numbers_shared:
            self.pool.ask_sites(SiteGroup.renumber, [pack(own) for own in self.numbers], self.bill, "ids")
            self._numbers_shared = True

    def pilot(self, setup: Setup, bill: Traffic) -> int:
        """Return how many edges a run would send, while none travels."""
        with self.pool.turn:
            self.prepare(setup)
            return sum(self.pool.ask_all(Call(SiteGroup.pilot, setup), bill, "pilots", journal=False))

    def files(self) -> Sequence[Origin]:
        """Return where the rows came from."""
        return self.facts

    @cached_property
    def weights(self) -> WeightScale:
        """The scale of the edges' weights."""
        with self.pool.turn:
            answers = self.pool.ask_all(Call(SiteGroup.weights), self.bill, "counts", journal=False)
        scales = [scale for answer in answers for scale in answer]
        return common_scale(scales, [file.counts["edges"] for file in self.facts])

    def graph(self, time: int | None = None) -> sparse.csr_array:
        """Refuse: the true graph is not here."""
        raise InputError(ON_WORKERS)

    def to_frame(self) -> pd.DataFrame:
        """Refuse: the rows are not here."""
        raise InputError(ON_WORKERS)
