"""Keep groups of sites alive on Dask workers.

A group is an object in a worker's memory, and is reached only by calls. Every call that changes a group goes
into its *journal*. Where a worker is lost, its groups are rebuilt on another by replaying their journals.
"""

from __future__ import annotations

import threading
import time
import uuid
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from itertools import groupby
from typing import Any, Generic, TypeVar

from ..graph.errors import InputError, warn_of
from ..numerics.threads import one_thread
from .placing import Placing, find_workers, spread
from .roll import roll_call
from .scheduler import SCHEDULER_LOST, Client, dask, list_workers

WORKER_TIMEOUT = 30  # seconds to wait for a suitable worker
WORKER_POLL = 0.5  # seconds between two looks for one
CALL_TIMEOUT = 3_600  # seconds that a worker may take over one call, before its sites move
PAUSE_TIMEOUT = 15  # seconds that it may be frozen, or paused for memory
POLL = 4  # seconds between two looks at a worker that has not answered
MAX_LOSSES = 4  # workers that one call may lose
ENVELOPE = 1_250  # bytes that Dask adds to a call and its answer; fitted to a relay's count
GREETING = 3_500  # and to the roll call of one worker, whose code travels; likewise
COMPARING = 6_400  # and to comparing its files with those of others; likewise
NAME_LENGTH = 12  # random hexadecimal digits. A name travels with every call, so it is short.
KEY_START = "d2c-0"  # A scheduler keeps every key's words for good, up to the first that has a digit.

T = TypeVar("T")
Traffic = Counter[str]  # bytes, by kind
Future = Any  # that of distributed, or of concurrent.futures


class NoWorker(InputError):
    """No worker can take some sites."""


class Call(Generic[T]):
    """A group's class or method, with its arguments, wrapped so that Dask does not search them for keys and tasks."""

    def __init__(self, method: Callable[..., T], *arguments: Any) -> None:
        self.method = method
        self.arguments = arguments


def by_site(answers: Iterable[list[T]]) -> list[T]:
    """Join the answers of all groups, each of which has an entry per site.

    Examples
    --------
    >>> by_site([["a", "b"], ["c"]])
    ['a', 'b', 'c']
    """
    return [entry for answer in answers for entry in answer]


class Pool:
    """Places sites on workers, in groups of neighbours. A site with a file goes where that is.

    Parameters
    ----------
    client : distributed.Client
    group_class : type
        Each group is an instance of it, made with no arguments.
    sites : int
    traffic : Traffic
        The bytes of setting up are added to it.
    sources : sequence of str, optional
        Each site's file, which may be pinned to a worker.
    placing : Placing, optional
        The result of `find_workers` for those sources, if the caller has just made one and tells its notes.
    """

    def __init__(
        self,
        client: Client,
        group_class: type,
        sites: int,
        traffic: Traffic,
        sources: Sequence[str] = (),
        placing: Placing | None = None,
    ) -> None:
        self.client = client
        self.sources = sources
        self.turn = threading.Lock()  # The groups hold one run's state, so runs take turns.
        self.groups: list[list[int]] = []  # each group's sites
        self.homes: list[str] = []  # each group's worker
        self.behind: dict[str, list[str]] = {}  # by source: the workers that had only a part of it at first

        each_alone = [[site] for site in range(sites)]
        if placing is None:
            placing = self._wait_for_workers(each_alone)
            warn_of(placing.notes)
        self.behind = placing.behind  # They may hold another log that begins alike, so none stands in.
        site_homes = spread([self._suitable_workers(alone, placing) for alone in each_alone])
        for home, neighbours in groupby(range(sites), key=lambda site: site_homes[site]):
            self.groups.append(list(neighbours))
            self.homes.append(home)
        self.names = [_new_name() for _ in self.groups]
        self.journals: list[list[Call[Any]]] = [[] for _ in self.groups]

        traffic["transport"] += len(placing.replies) * (GREETING + _size(sources))
        traffic["transport"] += placing.compared * COMPARING
        self.ask_all(Call(group_class), traffic, "transport")

    def ask(
        self,
        calls: dict[int, Call[T]],
        traffic: Traffic,
        kind: str,
        answer_kind: str | None = None,
        journal: bool = True,
    ) -> list[T]:
        """Make one call on each numbered group, side by side, and return their answers.

        The bytes count as traffic of the given `kind`, or those of the answers as `answer_kind` if there is one.
        A call on which no later call depends need not go into the `journal`.
        """
        futures = {group: self._submit(group, call) for group, call in calls.items()}
        answers = []
        for group, call in calls.items():
            answer = self._answer(group, call, futures[group], traffic)
            answers.append(answer)
            traffic[kind] += _size(call.arguments)
            traffic[answer_kind or kind] += _size(answer)
            traffic["transport"] += ENVELOPE
            if journal:
                self.journals[group].append(call)
        return answers

    def ask_all(self, call: Call[T], traffic: Traffic, kind: str, journal: bool = True) -> list[T]:
        """Make the same call on every group."""
        calls = dict.fromkeys(range(len(self.groups)), call)
        return self.ask(calls, traffic, kind, journal=journal)

    def ask_sites(
        self, method: Callable[..., list[T]], arguments: Sequence[Any], traffic: Traffic, kind: str
    ) -> list[T]:
        """Hand every site its own argument, and return every site's answer."""
        calls = {}
        for group, sites in enumerate(self.groups):
            calls[group] = Call(method, [arguments[site] for site in sites])
        answers = self.ask(calls, traffic, kind)
        return by_site(answers)

    def journal_lengths(self) -> list[int]:
        """Return how many calls each group's journal holds."""
        return [len(journal) for journal in self.journals]

    def cut_journals(self, lengths: list[int]) -> None:
        """Forget the calls that were made since the journals had these lengths."""
        for journal, length in zip(self.journals, lengths, strict=True):
            del journal[length:]

    def close(self) -> None:
        """Free the workers' memory, if they can still be reached."""
        with suppress(Exception):
            for name, home in zip(self.names, self.homes, strict=True):
                future = self._send(home, forget, name)
                dask().fire_and_forget(future)

    # One call. A `ConnectionResetError` means that the group's worker is as good as lost.

    def _submit(self, group: int, call: Call[Any]) -> Future:
        return self._send(self.homes[group], _on_worker, self.names[group], call)

    def _send(self, worker: str, function: Callable[..., Any], *arguments: Any) -> Future:
        return self.client.submit(function, *arguments, workers=[worker], key=KEY_START + _new_name())

    def _answer(self, group: int, call: Call[T], future: Future, traffic: Traffic) -> T:
        """Return a call's answer. If the worker is lost, rebuild the group and make the call again."""
        with suppress(ConnectionResetError):
            return self._wait(group, future, traffic)
        for _ in range(MAX_LOSSES - 1):
            with suppress(ConnectionResetError):
                self._rebuild(group, traffic)
                future = self._submit(group, call)
                return self._wait(group, future, traffic)
        first_site = self.groups[group][0]
        raise NoWorker(f"site {first_site} lost {MAX_LOSSES} Dask workers in a row; see their logs")

    def _wait(self, group: int, future: Future, traffic: Traffic) -> Any:
        """Return a call's answer, or raise the error that it brought back."""
        answer = self._result(self.homes[group], future, traffic)
        if isinstance(answer, Exception):
            raise answer
        return answer

    def _result(self, home: str, future: Future, traffic: Traffic) -> Any:
        """Wait for a result, and meanwhile check that the worker is neither gone, nor stalled, nor overdue."""
        began = time.monotonic()
        last_seen_running = began
        while True:
            try:
                return future.result(timeout=POLL)
            except CancelledError:
                raise InputError(SCHEDULER_LOST) from None
            except dask().KilledWorker:
                raise ConnectionResetError from None
            except TimeoutError:
                traffic["transport"] += GREETING  # for the roll call below

            reply = roll_call(self.client, (), [home]).get(home)
            now = time.monotonic()
            if reply is not None and not reply.is_paused:
                last_seen_running = now
            is_gone = not list_workers(self.client, [home])
            is_stalled = now - last_seen_running > PAUSE_TIMEOUT
            is_overdue = now - began > CALL_TIMEOUT
            if is_gone or (not future.done() and (is_stalled or is_overdue)):
                future.cancel()
                raise ConnectionResetError

    # Placing groups

    def _rebuild(self, group: int, traffic: Traffic) -> None:
        """Move a group to the worker with the fewest groups, another one if possible, and replay its journal."""
        sites = self.groups[group]
        suitable = self._suitable_workers(sites, self._wait_for_workers([sites]))
        others = [worker for worker in suitable if worker != self.homes[group]]
        self.homes[group] = min(others or suitable, key=self.homes.count)
        for call in self.journals[group]:
            future = self._submit(group, call)
            answer = self._wait(group, future, traffic)  # It is known already, and only its size counts.
            traffic["transport"] += ENVELOPE + _size(call.arguments) + _size(answer)

    def _patience(self) -> float:
        """Return the seconds to wait for a suitable worker."""
        return WORKER_TIMEOUT

    def _wait_for_workers(self, groups: list[list[int]]) -> Placing:
        """Look until each group of sites has a worker that suits all its sites."""
        deadline = time.monotonic() + self._patience()
        sources = [source for sites in groups for source in self._sources_of(sites)]
        while True:
            placing = find_workers(self.client, sources)
            if placing.refused:
                raise NoWorker(next(iter(placing.refused.values())))
            homeless = [sites for sites in groups if not self._suitable_workers(sites, placing)]
            if not homeless:
                return placing
            if time.monotonic() >= deadline:
                raise NoWorker(self._why_no_worker(homeless[0], placing))
            time.sleep(WORKER_POLL)

    def _sources_of(self, sites: list[int]) -> list[str]:
        return [self.sources[site] for site in sites] if self.sources else []

    def _suitable_workers(self, sites: list[int], placing: Placing) -> list[str]:
        suitable = placing.working
        for source in self._sources_of(sites):
            readers = set(placing.suitable.get(source, ())) - set(self.behind.get(source, ()))
            suitable = [worker for worker in suitable if worker in readers]
        return suitable

    def _why_no_worker(self, sites: list[int], placing: Placing) -> str:
        sources = self._sources_of(sites)
        if not sources:
            return placing.why_none_works()
        for source in sources:
            if source in placing.missing:
                return placing.missing[source]
        return f"every Dask worker that is left has only a part of {', '.join(sources)}"


def _new_name() -> str:
    return uuid.uuid4().hex[-NAME_LENGTH:]


def _size(value: Any) -> int:
    """Return the bytes that a value takes on its way to or from a worker."""
    import cloudpickle

    if value is None:
        return 0
    return len(cloudpickle.dumps(value))


# What runs on a worker

_GROUPS: dict[str, Any] = {}  # those in this process, by name


def _on_worker(name: str, call: Call[T]) -> T | Exception | None:
    """Make the named group, or a call on it. An expected error is returned, for the driver to raise."""
    if isinstance(call.method, type):
        _GROUPS[name] = call.method(*call.arguments)
        return None
    if name not in _GROUPS:  # This is a new worker at an old address.
        return ConnectionResetError()
    try:
        with one_thread():
            return call.method(_GROUPS[name], *call.arguments)
    except InputError as error:
        return error


def forget(name: str) -> None:
    """Drop the named group."""
    _GROUPS.pop(name, None)
