"""Reach a Dask scheduler, again if it restarts, and run a function on its workers."""

from __future__ import annotations

import asyncio
import logging
import os
import weakref
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, wait
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from ..graph.errors import InputError

CONNECT_TIMEOUT = 4  # seconds
LISTING_TIMEOUT = 40  # seconds in which the scheduler must list its workers
MAX_LOCAL_WORKERS = 8  # A local scheduler gets a worker per core, up to so many.
CLIENT_LOGS = ("distributed.client", "distributed.batched")  # These print tracebacks when a scheduler goes.
SCHEDULER_LOST = "the connection to the Dask scheduler was lost"
# What a client raises once its scheduler is gone. The last two come while it closes itself.
DISCONNECTED = (OSError, CancelledError, asyncio.CancelledError, RuntimeError, AttributeError)

Client = Any  # a distributed.Client, which is optional and slow to load


@contextmanager
def connect(scheduler: str | None) -> Iterator[Client | None]:
    """Reach a Dask scheduler, or start one if the address is "local". Without an address, there is no client."""
    if scheduler is None:
        yield None
        return
    with _quietly(), ExitStack() as stack:
        address = scheduler
        if scheduler == "local":
            workers = min(os.cpu_count() or 1, MAX_LOCAL_WORKERS)
            address = stack.enter_context(local_scheduler(workers, processes=True))
        client = _new_client(address)
        stack.callback(_close, client)
        yield client


class Connection:
    """A client that is replaced when it has lost its scheduler. The first one remains its owner's to close."""

    def __init__(self, client: Client) -> None:
        self.client = client
        self.address = client.scheduler.address
        self.security = client.security
        self._close_own_client: Callable[[], Any] = lambda: None

    def running(self) -> Client:
        """Return a client that is connected, or raise `InputError` while the scheduler is away."""
        if self.client.status != "running":
            self._close_own_client()
            try:
                self.client = _new_client(self.address, security=self.security)
            except InputError:
                raise InputError(SCHEDULER_LOST) from None  # It is the same fault, and so is told once.
            self._close_own_client = weakref.finalize(self, _close, self.client)
        return self.client


def _new_client(address: str, **options: Any) -> Client:
    distributed = dask()
    try:
        return distributed.Client(address, timeout=CONNECT_TIMEOUT, set_as_default=False, **options)
    except (OSError, ValueError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(f"cannot reach the Dask scheduler at {address}: {cause}") from None


def _close(client: Client) -> None:
    with _quietly(), suppress(*DISCONNECTED):
        client.close()


@contextmanager
def _quietly() -> Iterator[None]:
    """Keep the clients' logs off the screen. Whatever goes wrong is told as an `InputError` instead."""
    dask()  # Loading it sets the levels of its logs, so that comes first.
    with ExitStack() as stack:
        for name in CLIENT_LOGS:
            log = logging.getLogger(name)
            stack.callback(log.setLevel, log.level)
            log.setLevel(logging.CRITICAL)
        yield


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


def list_workers(client: Client, among: Sequence[str] = ()) -> list[str]:
    """Return the addresses of the workers that the scheduler has, of all or of some."""
    with suppress(*DISCONNECTED):
        if client.status == "running":
            return sorted(client.nthreads(list(among) or None, callback_timeout=LISTING_TIMEOUT))
    raise InputError(SCHEDULER_LOST)


def run_on(client: Client, worker: str, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
    """Start a function on a worker, and not as a task. Without an answer, the result is `ConnectionResetError`."""

    async def run() -> Any:
        with suppress(*DISCONNECTED):
            answers = await client.run(function, *arguments, workers=[worker], on_error="ignore")
            if worker in answers:
                return answers[worker]
        raise ConnectionResetError

    return asyncio.run_coroutine_threadsafe(run(), client.loop.asyncio_loop)


def run_on_each(
    client: Client, function: Callable[..., Any], arguments: dict[str, Any], seconds: float
) -> dict[str, Any]:
    """Run a function on several workers, each with its own argument, and return the answers that come in time."""
    futures = {worker: run_on(client, worker, function, argument) for worker, argument in arguments.items()}
    wait(futures.values(), seconds)
    answers = {}
    for worker, future in futures.items():
        future.cancel()  # which does nothing to one that is done
        with suppress(ConnectionResetError, CancelledError):
            answers[worker] = future.result()
    if client.status != "running":
        raise InputError(SCHEDULER_LOST)
    return answers


def dask() -> Any:
    """Load Dask's distributed scheduler."""
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install distributed") from None
    return distributed
