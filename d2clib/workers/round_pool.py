"""A pool for one round of a watch.

A watch runs for months, and a Dask scheduler keeps a record of every task for good. So these calls are no tasks: the
scheduler only passes them on. And a round waits for no worker, since a site can catch up in the next.
"""

from __future__ import annotations

import asyncio
from collections.abc import Callable
from concurrent.futures import wait
from contextlib import suppress
from typing import Any

from .placing import Placing
from .pool import POLL, Call, Future, NoWorker, Pool, T, Traffic, forget
from .scheduler import Client, run_on


class RoundPool(Pool):
    """Places the sites that have a suitable worker. A group that is lost, and has no stand-in, answers None.

    Attributes
    ----------
    lost : dict of str
        By source: why its site has dropped out of the round.
    """

    def __init__(self, client: Client, group_class: type, placing: Placing) -> None:
        self.lost: dict[str, str] = {}
        sources = list(placing.suitable)
        traffic = Traffic()  # A pool needs one, though a watch counts only the bytes of the reports.
        super().__init__(client, group_class, len(sources), traffic, sources, placing)

    def close(self) -> None:
        """Free the workers' memory, if they can still be reached."""
        with suppress(Exception):
            awaited = []
            for group, home in enumerate(self.homes):
                future = self._send(home, forget, self.names[group])
                if not self._is_lost(group):
                    awaited.append(future)
            wait(awaited, POLL)

    def _patience(self) -> float:
        return 0

    def _send(self, worker: str, function: Callable[..., Any], *arguments: Any) -> Future:
        return run_on(self.client, worker, _in_a_task_thread, function, arguments)

    def _submit(self, group: int, call: Call[Any]) -> Future:
        return None if self._is_lost(group) else super()._submit(group, call)

    def _answer(self, group: int, call: Call[T], future: Future, traffic: Traffic) -> Any:
        sources = [self.sources[site] for site in self.groups[group]]
        if not self._is_lost(group):
            try:
                return super()._answer(group, call, future, traffic)
            except NoWorker:
                for source in sources:
                    self.lost[source] = f"the Dask worker of {source} was lost; the site will catch up later"
        return [None] * len(sources)

    def _is_lost(self, group: int) -> bool:
        first_site = self.groups[group][0]
        return self.sources[first_site] in self.lost


async def _in_a_task_thread(
    function: Callable[..., Any], arguments: tuple[Any, ...], dask_worker: Any
) -> Any:
    """Take a turn among the worker's tasks. An error is returned, so that it is not taken for a lost connection."""
    try:
        return await asyncio.get_running_loop().run_in_executor(dask_worker.executor, function, *arguments)
    except Exception as error:
        return error
