"""Where a pass over a stream runs, and whether it shows its progress."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from ..streams.stream import SimulationInput, local
from ..workers import Client
from .backend import Backend
from .dask_driver import DaskDriver
from .in_process import InProcess
from .setup import Setup
from .traffic import Traffic


class Runner(NamedTuple):
    """The choices that change no result, and the traffic of the pilot passes."""

    client: Client | None
    progress: bool
    bill: Traffic

    def start(self, stream: SimulationInput, setup: Setup, score: bool) -> Backend:
        """Return new sites, on Dask workers if there is a client."""
        if self.client is None:
            return InProcess(local(stream), setup, score)
        return DaskDriver(self.client, stream, setup, score)

    def steps(self, points: range, what: str) -> Iterable[int]:
        """Go through time points, under a bar once that has taken a few seconds."""
        if not self.progress:
            return points
        from tqdm import tqdm

        return tqdm(points, what, unit="point", leave=False, delay=2)
