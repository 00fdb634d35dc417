"""How a round reaches its sites: in this process, or on Dask workers."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import Any, NamedTuple

from ..workers import Client
from ..workers.placing import find_workers
from ..workers.pool import Traffic
from ..workers.round_pool import RoundPool
from ..workers.scheduler import Connection
from .group import SiteKey, WatchedSites
from .site import LiveSiteState


class Sites(NamedTuple):
    """The sites of one round."""

    sources: list[str]  # of those that it can reach
    # Calls a method of `WatchedSites` with an argument for each of those, and returns the answer of each.
    # That is None for a site that is lost in mid-round.
    ask: Callable[[Callable[..., list[Any]], list[Any]], list[Any]]
    missing: dict[str, str]  # by source: why no worker has the site. One that is lost in mid-round is added.
    refused: dict[str, str]  # and why a site that is there is not read
    notes: list[str]  # for the user


class Reach:
    """The way to the sites, which lasts from round to round. Without a `client`, they are in this process."""

    def __init__(self, client: Client | None) -> None:
        self.client = client
        self.connection = None if client is None else Connection(client)
        self.states: dict[SiteKey, LiveSiteState] = {}  # of the sites in this process

    @contextmanager
    def sites(self, sources: list[str]) -> Iterator[Sites]:
        """Set up the sites for one round. While the scheduler is away, this raises `InputError`."""
        if self.connection is None:
            group = WatchedSites(self.states)
            yield Sites(sources, lambda method, arguments: method(group, arguments), {}, {}, [])
        else:
            with _on_workers(self.connection.running(), sources) as sites:
                yield sites


@contextmanager
def _on_workers(client: Client, sources: list[str]) -> Iterator[Sites]:
    """Place each site on a worker that sees its source. A site that none sees sits this round out."""
    placing = find_workers(client, sources)
    reached = list(placing.suitable)
    missing = dict(placing.missing)
    with closing(RoundPool(client, WatchedSites, placing)) as pool:

        def ask(method: Callable[..., list[Any]], arguments: list[Any]) -> list[Any]:
            answers = pool.ask_sites(method, arguments, Traffic(), "edges")
            missing.update(pool.lost)
            return answers

        yield Sites(reached, ask, missing, placing.refused, placing.notes)
