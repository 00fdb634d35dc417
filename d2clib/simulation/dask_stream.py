"""A stream whose files are read by Dask workers, and stay there."""

from __future__ import annotations

import os
import weakref
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..graph.errors import MAX_SITES, InputError, whole_number
from ..protocol.archive import File
from ..readers.rows import warn_of
from ..streams.log import add_counts, agree_on_nodes, agree_on_span
from ..streams.stream import MAX_TIMES, ON_WORKERS, Playable, Stream
from ..streams.weights import WeightScale, common_scale
from .dask_pool import Call, Pool
from .dask_sites import SiteGroup

if TYPE_CHECKING:
    from distributed import Client


class EntangledFiles(InputError):
    """The files cannot be handled each on its own."""


def stream_on_workers(client: Client, files: Sequence[File], *, times: int = 10, **options: Any) -> Stream:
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
    return RemoteStream(Pool(client, count, [os.path.abspath(file) for file in files]), times, options)


class RemoteStream(Playable):
    """A stream whose rows are on workers."""

    def __init__(self, pool: Pool, times: int, options: dict[str, Any]) -> None:
        self.pool = pool
        weakref.finalize(self, pool.close).atexit = False
        calls = {
            group: Call(SiteGroup.open, {site: pool.files[site] for site in sites}, options)
            for group, sites in enumerate(pool.groups)
        }
        self.files = [file for answer in pool.ask(calls) for file in answer]
        if not all(file.stands_alone for file in self.files):
            raise EntangledFiles(
                "a file has an op or site column, which ties it to the others; use read for these files"
            )
        warn_of(warning for file in self.files for warning in file.warnings)
        nodes = agree_on_nodes([file.nodes for file in self.files])
        span = agree_on_span([file.span for file in self.files])
        self.longest = np.max(pool.ask_all(Call(SiteGroup.agree, nodes, span, times)), axis=0)
        counts = add_counts([file.counts for file in self.files])
        super().__init__([], nodes, pd.RangeIndex(len(self.files)), times, "sum", counts)

    @cached_property
    def weights(self) -> WeightScale:
        """The scale of the edges' weights."""
        with self.pool.turn:
            answers = self.pool.ask_all(Call(SiteGroup.weights, len(self.nodes)), journal=False)
        scales = [scale for answer in answers for scale in answer]
        return common_scale(scales, [file.counts["edges"] for file in self.files])

    def graph(self, time: int | None = None) -> sparse.csr_array:
        """Refuse: the true graph is not here."""
        raise InputError(ON_WORKERS)

    def to_frame(self) -> pd.DataFrame:
        """Refuse: the rows are not here."""
        raise InputError(ON_WORKERS)
