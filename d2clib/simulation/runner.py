"""Where a pass over a stream runs, and whether it shows its progress."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass, field

from ..streams.stream import SimulationInput, local
from ..workers import Client
from .backend import Backend
from .dask_driver import OnDealtRows, OnOwnFiles
from .dask_stream import RemoteStream
from .in_process import InProcess
from .setup import Setup
from .traffic import Traffic

PROGRESS_DELAY = 2  # seconds before the bar appears, so that a short run shows none
# With fewer rows in a mean time point, two threads would only queue for the interpreter.
ROWS_FOR_A_THREAD = 100_000


def is_large(stream: SimulationInput) -> bool:
    """Tell whether the time points are long enough for a second thread to pay."""
    return stream.counts["edges"] >= ROWS_FOR_A_THREAD * stream.times


@dataclass(frozen=True)
class Runner:
    """The choices that change no result, and the traffic of the pilot passes."""

    client: Client | None = None
    progress: bool = False
    pilot_traffic: Traffic = field(default_factory=Traffic)

    def start(self, stream: SimulationInput, setup: Setup, score: bool) -> Backend:
        """Return new sites, on Dask workers if there is a client."""
        if self.client is None:
            return InProcess(local(stream), setup, score)
        if isinstance(stream, RemoteStream):
            return OnOwnFiles(stream, setup)
        return OnDealtRows(self.client, local(stream), setup, score)

    def lets_sites_go_on(self, stream: SimulationInput) -> bool:
        """Tell whether the sites may sample the next time point, on a second thread, while this one is clustered.

        Workers cannot, since they score the clusters on the rows that they have counted.
        """
        return self.client is None and is_large(stream) and (os.cpu_count() or 1) > 1

    def steps(self, times: range, title: str) -> Iterable[int]:
        """Go through time points, under a progress bar if one is wanted."""
        if not self.progress:
            return times
        from tqdm import tqdm

        return tqdm(times, title, unit="point", leave=False, delay=PROGRESS_DELAY)
