"""Keep groups of sites alive on Dask workers: where a worker dies, its groups are rebuilt by replay."""

from __future__ import annotations

import threading
import time
import uuid
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from itertools import groupby
from typing import Any, Generic, TypeVar

from ..graph.errors import InputError
from ..numerics.threads import one_thread
from .scheduler import Client, Present, dask, roll_call

WORKER_TIMEOUT = 30  # seconds to wait for a suitable worker
CALL_TIMEOUT = 3_600  # seconds that a worker may take over one call, before its sites move
PAUSE_TIMEOUT = 15  # seconds that it may be frozen, or paused for memory
POLL = 4  # seconds between two looks at a worker that has not answered
MAX_LOSSES = 4  # workers that one call may lose
ENVELOPE = 1_250  # bytes that Dask adds to a call and its answer; fitted to a relay's count
GREETING = 600  # and to asking a worker which files it sees; likewise

T = TypeVar("T")
Traffic = Counter[str]  # bytes, by kind
_GROUPS: dict[str, Any] = {}  # those in this process, by name


class Call(Generic[T]):
    """A group's class or method, with its arguments, wrapped so that Dask does not search them for keys and tasks."""

    def __init__(self, method: Callable[..., T], *arguments: Any) -> None:
        self.method, self.arguments = method, arguments


def _on_worker(name: str, call: Call[T]) -> T | Exception | None:
    """Make a call on the named group. An expected error is returned, for the driver to raise."""
    if isinstance(call.method, type):
        _GROUPS[name] = call.method(*call.arguments)
        return None
    if name not in _GROUPS:  # a new worker at an old address
        return ConnectionResetError()
    try:
        with one_thread():
            return call.method(_GROUPS[name], *call.arguments)
    except InputError as error:
        return error


def _new_name() -> str:
    return uuid.uuid4().hex[-12:]


def _size(value: Any) -> int:
    import cloudpickle

    return 0 if value is None else len(cloudpickle.dumps(value))


def _forget(name: str) -> None:
    _GROUPS.pop(name, None)


class Pool:
    """Places sites on workers, in groups of neighbours. A site with a file goes where that is."""

    def __init__(
        self,
        client: Client,
        kind: type,
        sites: int,
        bill: Traffic,
        files: Sequence[str] = (),
        present: Present | None = None,
    ) -> None:
        self.client, self.files = client, files
        self.turn = threading.Lock()  # The groups hold one run's state, so runs take turns.
        options = self._workers_for([[site] for site in range(sites)], present)
        homes = [choice[site * len(choice) // sites] for site, choice in enumerate(options)]
        self.groups = [list(group) for _, group in groupby(range(sites), homes.__getitem__)]
        self.homes = [homes[group[0]] for group in self.groups]
        self.names = [_new_name() for _ in self.groups]
        self.journals: list[list[Call[Any]]] = [[] for _ in self.groups]
        bill["transport"] += len(self.groups) * (GREETING + _size(files))
        self.ask_all(Call(kind), bill, "transport")

    def ask(
        self, calls: dict[int, Call[T]], bill: Traffic, out: str, back: str = "", journal: bool = True
    ) -> list[T]:
        """Make one call on each numbered group, side by side, and return their answers.

        The arguments are billed as the kind `out`, and the answers as `back` if that differs.
        """
        futures = {group: self._submit(group, call) for group, call in calls.items()}
        answers = []
        for group, call in calls.items():
            answers.append(self._answer(group, call, futures[group], bill))
            bill[out] += _size(call.arguments)
            bill[back or out] += _size(answers[-1])
            bill["transport"] += ENVELOPE
            if journal:
                self.journals[group].append(call)
        return answers

    def ask_all(self, call: Call[T], bill: Traffic, kind: str, journal: bool = True) -> list[T]:
        """Make the same call on every group."""
        return self.ask(dict.fromkeys(range(len(self.groups)), call), bill, kind, journal=journal)

    def ask_sites(
        self, method: Callable[..., list[T]], each: Sequence[Any], bill: Traffic, kind: str
    ) -> list[T]:
        """Hand every site its own argument, and return every site's answer."""
        calls = {
            group: Call(method, [each[site] for site in sites]) for group, sites in enumerate(self.groups)
        }
        return [answer for answers in self.ask(calls, bill, kind) for answer in answers]

    def close(self) -> None:
        """Free the workers' memory, if they can still be reached."""
        with suppress(Exception):
            for name, home in zip(self.names, self.homes, strict=True):
                dask().fire_and_forget(self.client.submit(_forget, name, workers=[home], pure=False))

    def _answer(self, group: int, call: Call[T], future: Any, bill: Traffic) -> T:
        with suppress(ConnectionResetError):
            return self._wait(group, future, bill)
        for _ in range(MAX_LOSSES - 1):
            with suppress(ConnectionResetError):
                self._rebuild(group, bill)
                return self._wait(group, self._submit(group, call), bill)
        raise InputError(
            f"site {self.groups[group][0]} lost {MAX_LOSSES} Dask workers in a row; see their logs"
        )

    def _submit(self, group: int, call: Call[Any]) -> Any:
        name, home = self.names[group], self.homes[group]
        return self.client.submit(_on_worker, name, call, workers=[home], key=_new_name())

    def _wait(self, group: int, future: Any, bill: Traffic) -> Any:
        """Return a call's answer, or raise `ConnectionResetError` if its worker is as good as lost."""
        home, began = self.homes[group], time.monotonic()
        working = began  # when the worker last showed that it runs
        while True:
            try:
                answer = future.result(timeout=POLL)
                break
            except CancelledError:
                raise InputError("the connection to the Dask scheduler was lost") from None
            except (TimeoutError, dask().KilledWorker):
                bill["transport"] += GREETING
            if roll_call(self.client, (), [home]).get(home) is not None:
                working = time.monotonic()
            now, is_gone = time.monotonic(), future.status == "error" or not self.client.nthreads([home])
            if is_gone or now - working > PAUSE_TIMEOUT or now - began > CALL_TIMEOUT:
                future.cancel()
                raise ConnectionResetError
        if isinstance(answer, Exception):
            raise answer
        return answer

    def _rebuild(self, group: int, bill: Traffic) -> None:
        options = self._workers_for([self.groups[group]])[0]
        others = [worker for worker in options if worker != self.homes[group]]
        self.homes[group] = min(others or options, key=self.homes.count)
        for call in self.journals[group]:  # The answers are known already.
            answer = self._wait(group, self._submit(group, call), bill)
            bill["transport"] += ENVELOPE + _size(call.arguments) + _size(answer)

    def _workers_for(self, groups: list[list[int]], present: Present | None = None) -> list[list[str]]:
        """Return, for each group of sites, the workers that see all its files. Wait a while for them."""
        deadline = time.monotonic() + WORKER_TIMEOUT
        while True:
            answers, present = present or roll_call(self.client, self.files), None
            seen = {worker: found for worker, found in answers.items() if found is not None}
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
