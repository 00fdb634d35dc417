"""Where a pass over a stream runs, and whether it shows its progress."""

from __future__ import annotations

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

    def steps(self, times: range, title: str) -> Iterable[int]:
        """Go through time points, under a progress bar if one is wanted."""
        if not self.progress:
            return times
        from tqdm import tqdm

        return tqdm(times, title, unit="point", leave=False, delay=PROGRESS_DELAY)
