"""Keep hosts alive on Dask workers: where a worker dies, its hosts are rebuilt on another by replay."""

from __future__ import annotations

import os
import time
import uuid
from collections.abc import Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from itertools import groupby
from typing import Any

from .edges import InputError
from .host import call

WORKER_TIMEOUT = 30  # seconds to wait for a suitable worker
CALL_TIMEOUT = 3_600  # seconds to wait for one answer from a worker that is alive


class Crew:
    """Places sites on workers, in runs of neighbours that share one host. A site with a file goes where that is."""

    def __init__(self, client: Any, sites: int, files: Sequence[str] = ()) -> None:
        self.client, self.files = client, files
        options = self._workers_for([[site] for site in range(sites)])
        homes = [choice[site * len(choice) // sites] for site, choice in enumerate(options)]
        self.groups = [list(group) for _, group in groupby(range(sites), homes.__getitem__)]
        self.homes = [homes[group[0]] for group in self.groups]
        self.names = [uuid.uuid4().hex for _ in self.groups]
        self.journals: list[list[tuple[Any, ...]]] = [[] for _ in self.groups]
        self.ask({host: ("create",) for host in range(len(self.groups))})

    def ask(self, calls: dict[int, tuple[Any, ...]], journal: bool = True) -> list[Any]:
        """Make one call on each named host, side by side, and return their answers."""
        futures = {host: self._submit(host, request) for host, request in calls.items()}
        answers = []
        for host, request in calls.items():
            for losses in range(4):
                try:
                    if losses:
                        self._rebuild(host)
                    answers.append(self._wait(host, self._submit(host, request) if losses else futures[host]))
                    break
                except ConnectionResetError:
                    continue
            else:
                raise InputError(
                    f"site {self.groups[host][0]} lost four Dask workers in a row; see their logs"
                )
            if journal:
                self.journals[host].append(request)
        return answers

    def close(self) -> None:
        """Free the workers' memory, if they can still be reached."""
        from distributed import fire_and_forget

        with suppress(Exception):
            fire_and_forget([self._submit(host, ("close",)) for host in range(len(self.groups))])

    def _submit(self, host: int, request: tuple[Any, ...]) -> Any:
        return self.client.submit(
            _Call(self.names[host], *request), workers=[self.homes[host]], key=uuid.uuid4().hex
        )

    def _wait(self, host: int, future: Any) -> Any:
        from distributed import KilledWorker

        deadline = time.monotonic() + CALL_TIMEOUT
        while time.monotonic() < deadline:
            try:
                answer = future.result(timeout=1)
            except (TimeoutError, KilledWorker):
                if future.status == "error" or self.homes[host] not in self.client.nthreads():
                    future.cancel()
                    raise ConnectionResetError from None
                continue
            except CancelledError:
                raise InputError("the connection to the Dask scheduler was lost") from None
            if isinstance(answer, Exception):
                raise answer
            return answer
        raise InputError(f"the Dask worker {self.homes[host]} gave no answer for {CALL_TIMEOUT} s")

    def _rebuild(self, host: int) -> None:
        options = self._workers_for([self.groups[host]])[0]
        self.homes[host] = min(options, key=self.homes.count)
        for request in self.journals[host]:  # The answers are known already.
            self._wait(host, self._submit(host, request))

    def _workers_for(self, groups: list[list[int]]) -> list[list[str]]:
        """Return, for each group of sites, the workers that see all its files. Wait a while for them."""
        deadline = time.monotonic() + WORKER_TIMEOUT
        while True:
            seen = self.client.run(_existing, self.files, on_error="ignore")
            options = [
                [w for w in sorted(seen) if not self.files or all(seen[w][s] for s in group)]
                for group in groups
            ]
            if all(options):
                return options
            if time.monotonic() > deadline:
                lacking = f" sees {self.files[groups[options.index([])][0]]}" if seen else " is running"
                raise InputError(f"no Dask worker{lacking}")
            time.sleep(0.5)


class _Call:
    """A call with its arguments inside, where Dask does not search them for keys and tasks."""

    def __init__(self, *request: Any) -> None:
        self.request = request

    def __call__(self) -> Any:
        return call(*self.request)


def _existing(files: Sequence[str]) -> list[bool]:
    return [os.path.isfile(file) for file in files]
