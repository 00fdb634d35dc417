"""Keep groups of sites alive on Dask workers: where a worker dies, its groups are rebuilt by replay."""

from __future__ import annotations

import os
import threading
import time
import uuid
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from itertools import groupby
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from ..graph.errors import InputError
from ..numerics.threads import one_thread
from .dask_sites import SiteGroup

if TYPE_CHECKING:
    from distributed import Client, Future, Worker

WORKER_TIMEOUT = 30  # seconds to wait for a suitable worker
CALL_TIMEOUT = 3_600  # seconds to wait for one answer from a worker that is alive
PAUSE_TIMEOUT = 10  # seconds that a worker may be paused for memory, before its sites move
MAX_LOSSES = 4  # workers that one call may lose

T = TypeVar("T")
_GROUPS: dict[str, SiteGroup] = {}  # those in this process, by name


class Call(Generic[T]):
    """A method of `SiteGroup` with its arguments, wrapped so that Dask does not search them for keys and tasks."""

    def __init__(self, method: Callable[..., T], *arguments: Any) -> None:
        self.method, self.arguments = method, arguments


def _on_worker(name: str, call: Call[T]) -> T | Exception:
    """Make a call on the named group. An expected error is returned, for the driver to raise."""
    if call.method is SiteGroup.__init__:
        _GROUPS[name] = SiteGroup()
    if name not in _GROUPS:  # a new worker at an old address
        return ConnectionResetError()
    try:
        with one_thread(False):
            return call.method(_GROUPS[name], *call.arguments)
    except InputError as error:
        return error


def _forget(name: str) -> None:
    _GROUPS.pop(name, None)


def _existing(files: Sequence[str], dask_worker: Worker) -> list[bool] | None:
    """Tell which files this worker sees, or None if it is paused."""
    return None if dask_worker.status.name == "paused" else [os.path.exists(file) for file in files]


class Pool:
    """Places sites on workers, in groups of neighbours. A site with a file goes where that is."""

    def __init__(self, client: Client, sites: int, files: Sequence[str] = ()) -> None:
        self.client, self.files = client, files
        self.turn = threading.Lock()  # The groups hold one run's state, so runs take turns.
        options = self._workers_for([[site] for site in range(sites)])
        homes = [choice[site * len(choice) // sites] for site, choice in enumerate(options)]
        self.groups = [list(group) for _, group in groupby(range(sites), homes.__getitem__)]
        self.homes = [homes[group[0]] for group in self.groups]
        self.names = [uuid.uuid4().hex for _ in self.groups]
        self.journals: list[list[Call[Any]]] = [[] for _ in self.groups]
        self.ask_all(Call(SiteGroup.__init__))

    def ask(self, calls: dict[int, Call[T]], journal: bool = True) -> list[T]:
        """Make one call on each numbered group, side by side, and return their answers."""
        futures = {group: self._submit(group, call) for group, call in calls.items()}
        answers = []
        for group, call in calls.items():
            answers.append(self._answer(group, call, futures[group]))
            if journal:
                self.journals[group].append(call)
        return answers

    def ask_all(self, call: Call[T], journal: bool = True) -> list[T]:
        """Make the same call on every group."""
        return self.ask(dict.fromkeys(range(len(self.groups)), call), journal)

    def close(self) -> None:
        """Free the workers' memory, if they can still be reached."""
        from distributed import fire_and_forget

        with suppress(Exception):
            for name, home in zip(self.names, self.homes, strict=True):
                fire_and_forget(self.client.submit(_forget, name, workers=[home], pure=False))

    def _answer(self, group: int, call: Call[T], future: Future) -> T:
        with suppress(ConnectionResetError):
            return self._wait(group, future)
        for _ in range(MAX_LOSSES - 1):
            with suppress(ConnectionResetError):
                self._rebuild(group)
                return self._wait(group, self._submit(group, call))
        raise InputError(
            f"site {self.groups[group][0]} lost {MAX_LOSSES} Dask workers in a row; see their logs"
        )

    def _submit(self, group: int, call: Call[Any]) -> Future:
        name, home = self.names[group], self.homes[group]
        return self.client.submit(_on_worker, name, call, workers=[home], key=uuid.uuid4().hex)

    def _wait(self, group: int, future: Future) -> Any:
        from distributed import KilledWorker

        working = time.monotonic()  # when the worker was last seen not to be paused
        deadline = working + CALL_TIMEOUT
        while time.monotonic() < deadline:
            try:
                answer = future.result(timeout=1)
            except (TimeoutError, KilledWorker):
                status = self._status(self.homes[group])
                if status != "paused":
                    working = time.monotonic()
                if future.status == "error" or status is None or time.monotonic() - working > PAUSE_TIMEOUT:
                    future.cancel()
                    raise ConnectionResetError from None
                continue
            except CancelledError:
                raise InputError("the connection to the Dask scheduler was lost") from None
            if isinstance(answer, Exception):
                raise answer
            return answer
        raise InputError(f"the Dask worker {self.homes[group]} gave no answer for {CALL_TIMEOUT} s")

    def _status(self, worker: str) -> str | None:
        """Return what the scheduler knows of a worker; None if it is gone."""
        workers = self.client.sync(self.client.scheduler.identity, n_workers=-1)["workers"]
        return workers.get(worker, {}).get("status")

    def _rebuild(self, group: int) -> None:
        options = self._workers_for([self.groups[group]])[0]
        self.homes[group] = min(options, key=self.homes.count)
        for call in self.journals[group]:  # The answers are known already.
            self._wait(group, self._submit(group, call))

    def _workers_for(self, groups: list[list[int]]) -> list[list[str]]:
        """Return, for each group of sites, the workers that see all its files. Wait a while for them."""
        deadline = time.monotonic() + WORKER_TIMEOUT
        while True:
            answers = self.client.run(_existing, self.files, on_error="ignore")
            seen = {worker: found for worker, found in sorted(answers.items()) if found is not None}
            options = [
                [w for w in seen if not self.files or all(seen[w][s] for s in group)] for group in groups
            ]
            if all(options):
                return options
            if time.monotonic() > deadline:
                break
            time.sleep(0.5)
        problem = f"sees {self.files[groups[options.index([])][0]]}" if seen else "is running"
        if paused := sorted(set(answers) - set(seen)):
            problem += f"; {paused[0]} is paused for lack of memory, so raise its --memory-limit"
        raise InputError(f"no Dask worker {problem}")
