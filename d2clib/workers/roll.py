"""Ask the workers who they are, and whether they see the same files under a path.

A file that was last written in the same nanosecond everywhere is one file. Otherwise the content decides. Device
numbers differ between the machines of a shared disk, inodes are the same on cloned machines, and a log grows between
two looks, so none of those would tell.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from .. import __version__
from . import lookout
from .scheduler import Client, list_workers, run_on_each

ROLL_CALL = 4  # seconds in which a worker must say who it is
COMPARISON = 15  # seconds in which it must list its files, or digest them
COMPARISONS = 3  # that must all find a difference, since a log may be rotated between two workers' looks

Digests = tuple[str | None, ...]  # a worker's, at each mark of one path


class Reply(NamedTuple):
    """A worker's answer to the roll call."""

    name: str
    version: str | None  # of its d2clib
    is_paused: bool
    stamps: dict[str, int | None]  # by path; None for one that it does not see

    @property
    def can_work(self) -> bool:
        """Whether it may be given sites."""
        return self.version == __version__ and not self.is_paused


class Comparison(NamedTuple):
    """What the workers have under one path."""

    complete: list[str]  # the workers that have all that any has
    behind: list[str]  # those that have only a part of it
    rivals: list[list[str]]  # If they have different files instead, these are the workers that have each.


def roll_call(client: Client, paths: Sequence[str] = (), workers: Sequence[str] = ()) -> dict[str, Reply]:
    """Ask some workers, or all, by address. A busy one answers; a frozen or dead one is left out."""
    distinct_paths = list(dict.fromkeys(paths))
    questions = dict.fromkeys(list_workers(client, workers), distinct_paths)
    replies = {}
    for worker, answer in _ask(client, lookout.introduce, questions, ROLL_CALL).items():
        name, version, is_paused, stamps = answer
        replies[worker] = Reply(name, version, is_paused, dict(zip(distinct_paths, stamps, strict=True)))
    return replies


def may_differ(path: str, replies: list[Reply]) -> bool:
    """Tell whether the roll call leaves it open that these workers see different files under a path."""
    stamps = {reply.stamps[path] for reply in replies}
    return len(replies) > 1 and (len(stamps) > 1 or lookout.UNSTAMPED in stamps)


def compare(client: Client, seers: dict[str, list[str]]) -> dict[str, Comparison]:
    """Compare what lies under each path, between the workers that see it."""
    comparisons: dict[str, Comparison] = {}
    for _ in range(COMPARISONS):
        if not seers:
            break
        for path, digests in _digests_at_common_marks(client, seers).items():
            comparisons[path] = verdict(digests)
        seers = {path: workers for path, workers in seers.items() if comparisons[path].rivals}
    return comparisons


def _digests_at_common_marks(client: Client, seers: dict[str, list[str]]) -> dict[str, dict[str, Digests]]:
    """Learn how long the files are on each worker, and then let every worker digest them up to all those lengths."""
    paths_of: dict[str, list[str]] = {}  # by worker
    for path, workers in seers.items():
        for worker in workers:
            paths_of.setdefault(worker, []).append(path)

    marks: dict[str, set[lookout.Mark]] = {path: set() for path in seers}
    listings = _ask(client, lookout.list_marks, paths_of, COMPARISON)
    for worker, listing in listings.items():
        for path, own_marks in zip(paths_of[worker], listing, strict=True):
            marks[path].update((file, size) for file, size in own_marks)

    questions = {worker: [sorted(marks[path]) for path in paths_of[worker]] for worker in listings}
    digests: dict[str, dict[str, Digests]] = {path: {} for path in seers}
    for worker, answer in _ask(client, lookout.digest_marks, questions, COMPARISON).items():
        for path, own_digests in zip(paths_of[worker], answer, strict=True):
            digests[path][worker] = tuple(own_digests)
    return digests


def verdict(digests: dict[str, Digests]) -> Comparison:
    """Tell from each worker's digests whether one worker has everything, so that reading it alone loses no row.

    Examples
    --------
    >>> verdict({"a": ("header", "rows"), "b": ("header", None)})
    Comparison(complete=['a'], behind=['b'], rivals=[])
    >>> verdict({"a": ("header", "rows"), "b": ("header", "others"), "c": ("header", "rows")})
    Comparison(complete=[], behind=[], rivals=[['a', 'c'], ['b']])
    """
    alike: dict[Digests, list[str]] = {}
    for worker, own in digests.items():
        alike.setdefault(own, []).append(worker)
    for candidate, workers in alike.items():
        if all(_covers(candidate, other) for other in alike):
            behind = [worker for worker in digests if worker not in workers]
            return Comparison(complete=workers, behind=behind, rivals=[])
    return Comparison(complete=[], behind=[], rivals=list(alike.values()))


def _covers(whole: Digests, part: Digests) -> bool:
    return all(theirs is None or theirs == ours for ours, theirs in zip(whole, part, strict=True))


def _ask(
    client: Client, function: Callable[..., Any], questions: dict[str, Any], seconds: float
) -> dict[str, Any]:
    """Send one of the functions of `lookout` as code, and return the answers that come in time."""
    import cloudpickle

    cloudpickle.register_pickle_by_value(lookout)
    return run_on_each(client, function, questions, seconds)
