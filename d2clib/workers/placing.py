"""Which workers suit each site, or why none does."""

from __future__ import annotations

import os
import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from .. import __version__
from .places import can_be_pinned_to, path_of, worker_of
from .roll import COMPARISON, Comparison, Reply, compare, may_differ, roll_call
from .scheduler import Client


@dataclass
class Placing:
    """What the workers can do for some sources. Each source is either suitable, missing or refused."""

    replies: dict[str, Reply]  # by address
    notes: list[str]  # what the user must know of the workers, even if every site has one
    suitable: dict[str, list[str]] = field(default_factory=dict)  # the workers that may read it
    missing: dict[str, str] = field(default_factory=dict)  # why none can for now
    refused: dict[str, str] = field(default_factory=dict)  # why it stands for no single site
    behind: dict[str, list[str]] = field(default_factory=dict)  # the workers that have only a part of it
    compared: int = 0  # how many workers compared their files

    @property
    def working(self) -> list[str]:
        """The workers that may be given sites."""
        return [worker for worker, reply in self.replies.items() if reply.can_work]

    def why_none_works(self) -> str:
        """Explain that no worker may be given sites."""
        return _with_reasons("no Dask worker is running", list(self.replies.values()))


def find_workers(client: Client, sources: Sequence[str]) -> Placing:
    """Call the roll, and compare the files under each bare source that several workers see."""
    replies = roll_call(client, [path_of(source) for source in sources])
    notes = [_why_idle(reply) for reply in replies.values() if reply.version != __version__]
    placing = Placing(replies, notes)

    seers = {source: _seers(source, replies) for source in sources}
    in_doubt = {}
    for source, workers in seers.items():
        if may_differ(path_of(source), [replies[worker] for worker in workers]):
            in_doubt[source] = workers
    comparisons = compare(client, in_doubt)
    placing.compared = len(set().union(*in_doubt.values()))

    for source, workers in seers.items():
        uncontested = Comparison(complete=workers, behind=[], rivals=[])
        _place(placing, source, workers, comparisons.get(source, uncontested))
    return placing


def spread(suitable: list[list[str]]) -> list[str]:
    """Choose one of each site's suitable workers, such that the load is even and neighbours stay together.

    Examples
    --------
    >>> spread([["a", "b"]] * 5)
    ['a', 'a', 'a', 'b', 'b']
    """
    sites = len(suitable)
    return [workers[site * len(workers) // sites] for site, workers in enumerate(suitable)]


def _place(placing: Placing, source: str, seers: list[str], comparison: Comparison) -> None:
    replies = placing.replies
    if comparison.rivals:
        placing.refused[source] = _why_refused(source, comparison.rivals, replies)
        return

    silent = [worker for worker in seers if worker not in comparison.complete + comparison.behind]
    remarks = []
    for worker in silent:
        remarks.append(
            f"the Dask worker {replies[worker].name} did not list its files under {source} "
            f"within {COMPARISON} seconds, so they are not read"
        )
    placing.notes += remarks
    placing.behind[source] = comparison.behind

    suitable = [worker for worker in comparison.complete if replies[worker].can_work]
    if suitable:
        placing.suitable[source] = suitable
    elif seers:
        idle = [replies[worker] for worker in comparison.complete]
        message = _with_reasons(f"no Dask worker can read {source}", idle)
        placing.missing[source] = "; ".join([message, *remarks])
    else:
        placing.missing[source] = _why_unseen(source, replies)


def _seers(source: str, replies: dict[str, Reply]) -> list[str]:
    """Return the workers that see a source. Names are unique on a scheduler, so a pinned one has one at most."""
    name = worker_of(source)
    path = path_of(source)
    seers = [worker for worker, reply in replies.items() if reply.stamps[path] is not None]
    return [worker for worker in seers if name in (None, replies[worker].name)]


def _why_unseen(source: str, replies: dict[str, Reply]) -> str:
    message = f"no Dask worker sees {source}"
    if not replies:
        return f"{message}; no Dask worker is running"
    name = worker_of(source)
    if name is None:
        if Path(source).is_relative_to(os.getcwd()):
            message += "; a relative path starts from this command's folder, not from a worker's"
        return message
    if any(reply.name == name for reply in replies.values()):
        return f"{message}; the worker {name} is running, but has no such path"
    return f"{message}; none called {name} answers, so start one with `dask worker --name {name}`"


def _with_reasons(message: str, idle: list[Reply]) -> str:
    return "; ".join([message, *map(_why_idle, idle)])


def _why_idle(reply: Reply) -> str:
    if reply.version == __version__:
        return f"{reply.name} is paused for lack of memory, so raise its --memory-limit"
    installed = "no d2clib" if reply.version is None else f"d2clib {reply.version}"
    return (
        f"the Dask worker {reply.name} has {installed}, and this process has {__version__}, so it gets no site; "
        f"install d2clib {__version__} there and restart the worker"
    )


def _why_refused(source: str, rivals: list[list[str]], replies: dict[str, Reply]) -> str:
    """Spell a pinned source for each of the different files, through one of the workers that have it."""
    names = []
    for workers in rivals:
        own_names = sorted(replies[worker].name for worker in workers)
        usable = [name for name in own_names if can_be_pinned_to(name)]
        names.append((usable or own_names)[0])
    names.sort()

    problem = f"the Dask workers {', '.join(names)} see different files under {source}, so it is not read"
    if all(map(can_be_pinned_to, names)):
        arguments = shlex.join(f"{name}:{source}" for name in names)
        return f"{problem}; make each a site by giving {arguments} in its place"
    example = shlex.quote(f"north:{source}")
    return (
        f"{problem}; name each machine's worker, as in `dask worker --name north`, "
        f"and give {example} and so on in its place"
    )
