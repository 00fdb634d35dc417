"""Where stations run: in this process, or each on a Dask worker that sees its log."""

from __future__ import annotations

import os
import time
import uuid
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from ..graph.errors import InputError
from .station import Station

if TYPE_CHECKING:
    from distributed import Client, Future

ROLL_CALL = 4  # seconds in which a worker must say which logs it sees, or it is away for this round
PATIENCE = 120  # seconds to wait for an answer from a worker that was present

Calls = dict[str, tuple[Any, ...]]  # arguments, by the path of the log
_STATIONS: dict[tuple[str, str], Station] = {}  # on a worker, by watch and path


class Here:
    """Stations in this process."""

    def __init__(self) -> None:
        self.stations: dict[str, Station] = {}

    def present(self, paths: list[str]) -> list[str]:
        """Return the logs whose stations can be asked."""
        return paths

    def ask(self, method: Callable[..., Any], calls: Calls) -> dict[str, Any]:
        """Call a method of some stations, and return the answers that came."""
        return {path: method(self.stations.setdefault(path, Station()), *calls[path]) for path in calls}


class OnWorkers(Here):
    """Stations on Dask workers. One that is away gives no answer, and catches up in a later round."""

    def __init__(self, client: Client, watch: str) -> None:
        super().__init__()
        self.client, self.watch = client, watch
        self.homes: dict[str, str] = {}

    def present(self, paths: list[str]) -> list[str]:
        """Find a worker for each log: the one that had it, or else the least busy that sees it."""

        def look_around() -> list[str]:  # It travels as code, so a new worker answers without loading d2clib.
            return [path for path in paths if os.path.exists(path)]

        asked = {worker: (worker, self._submit(worker, look_around)) for worker in self._workers()}
        seen = self._gather(asked, ROLL_CALL)
        self.homes = {path: home for path, home in self.homes.items() if home in seen}
        for path in paths:
            options = sorted(worker for worker in seen if path in seen[worker])
            if options and self.homes.get(path) not in options:
                self.homes[path] = min(options, key=list(self.homes.values()).count)
        return [path for path in paths if path in self.homes]

    def ask(self, method: Callable[..., Any], calls: Calls) -> dict[str, Any]:
        """Call a method of some stations, side by side, and return the answers that came."""
        jobs = {path: _Job((self.watch, path), method, arguments) for path, arguments in calls.items()}
        asked = {path: (self.homes[path], self._submit(self.homes[path], job)) for path, job in jobs.items()}
        return self._gather(asked, PATIENCE)

    def _workers(self) -> list[str]:
        if self.client.status != "running":
            raise InputError("the connection to the Dask scheduler was lost; start the watch again")
        return list(self.client.nthreads())

    def _submit(self, worker: str, job: Callable[[], Any]) -> Future:
        return self.client.submit(job, workers=[worker], key=uuid.uuid4().hex[-12:])

    def _gather(self, asked: dict[str, tuple[str, Future]], patience: float) -> dict[str, Any]:
        from distributed import KilledWorker

        answers, deadline = {}, time.monotonic() + patience
        for name, (worker, future) in asked.items():
            with suppress(KilledWorker, CancelledError):
                while name not in answers:
                    with suppress(TimeoutError):
                        answers[name] = future.result(timeout=1)
                    if name not in answers and (time.monotonic() > deadline or worker not in self._workers()):
                        future.cancel()
                        break
        return answers


class _Job:
    """A call of one station, wrapped so that Dask does not search its arguments for keys and tasks."""

    def __init__(self, name: tuple[str, str], method: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        self.name, self.method, self.arguments = name, method, arguments

    def __call__(self) -> Any:
        station = _STATIONS.pop(self.name, None) or Station()  # A call that overlaps this one gets its own.
        try:
            return self.method(station, *self.arguments)
        finally:
            _STATIONS[self.name] = station
