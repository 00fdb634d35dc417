"""Reach a Dask scheduler, and ask its workers which files they see."""

from __future__ import annotations

import asyncio
import glob
import logging
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from ..graph.errors import InputError

CONNECT_TIMEOUT = 4  # seconds
ROLL_CALL = 4  # seconds in which a worker must say which files it sees
SCHEDULER_PATIENCE = 10  # The scheduler may take this many times as long to list its workers.
MAX_LOCAL_WORKERS = 8  # A local scheduler gets a worker per core, up to so many.

Client = Any  # a distributed.Client, which is optional and slow to load
FilesSeen = dict[str, list[bool] | None]  # by worker: whether it sees each file, or None if it is paused


@contextmanager
def connect(scheduler: str | None) -> Iterator[Client | None]:
    """Reach a Dask scheduler, or start one if the address is "local". Without an address, there is no client."""
    if scheduler is None:
        yield None
    elif scheduler == "local":
        workers = min(os.cpu_count() or 1, MAX_LOCAL_WORKERS)
        with local_scheduler(workers, processes=True) as address, _new_client(address) as client:
            yield client
    else:
        with _new_client(scheduler) as client:
            yield client


def _new_client(address: str) -> Client:
    distributed = dask()
    try:
        return distributed.Client(address, timeout=CONNECT_TIMEOUT)
    except (OSError, ValueError) as error:
        cause = str(error).splitlines()[0]
        raise InputError(f"cannot reach the Dask scheduler at {address}: {cause}") from None


@contextmanager
def local_scheduler(workers: int, processes: bool = False) -> Iterator[str]:
    """Start workers that talk TCP on this machine, and yield their scheduler's address."""
    cluster = dask().LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=processes,
        memory_limit=0,  # which is none
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        silence_logs=logging.CRITICAL,
    )
    with cluster:
        yield cluster.scheduler_address


def roll_call(client: Client, files: Sequence[str], workers: Sequence[str] = ()) -> FilesSeen:
    """Ask some workers, or all, which files they see. A busy one answers; a frozen or dead one is left out."""

    def look_around(dask_worker: Any) -> list[bool] | None:  # It travels as code, and so loads no d2clib.
        if dask_worker.status.name == "paused":
            return None
        return [os.path.exists(file) or bool(glob.glob(file, recursive=True)) for file in files]

    async def ask(worker: str) -> FilesSeen:
        with suppress(OSError):  # A time-out is one too.
            reply = client.run(look_around, workers=[worker], on_error="ignore")
            return await asyncio.wait_for(reply, ROLL_CALL)
        return {}

    async def ask_all() -> FilesSeen:
        listing = client.nthreads(workers=workers or None)
        listed = await asyncio.wait_for(listing, SCHEDULER_PATIENCE * ROLL_CALL)
        replies = await asyncio.gather(*[ask(worker) for worker in sorted(listed)])
        files_seen: FilesSeen = {}
        for reply in replies:
            files_seen.update(reply)
        return files_seen

    with suppress(OSError):
        if client.status == "running":
            return client.sync(ask_all)
    raise InputError("the connection to the Dask scheduler was lost")


def dask() -> Any:
    """Load Dask's distributed scheduler."""
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install distributed") from None
    return distributed
