"""How a round reaches its sites: in this process, or on Dask workers."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import Any, NamedTuple

from ..workers import Client
from ..workers.pool import Pool
from ..workers.scheduler import roll_call
from .group import SiteKey, WatchedSites
from .site import LiveSiteState


class Sites(NamedTuple):
    """The sites of one round."""

    sources: list[str]  # of those that it can reach
    # Calls a method of `WatchedSites` with an argument for each of those, and returns the answer of each.
    ask: Callable[[Callable[..., list[Any]], list[Any]], list[Any]]
    missing: dict[str, str]  # by source: why no worker has the site
    refused: dict[str, str]  # and why a site that is there is not read
    notes: list[str]  # for the user


class Reach:
    """The way to the sites, which lasts from round to round. Without a `client`, they are in this process."""

    def __init__(self, client: Client | None) -> None:
        self.client = client
        self.states: dict[SiteKey, LiveSiteState] = {}  # of the sites in this process

    @contextmanager
    def sites(self, sources: list[str]) -> Iterator[Sites]:
        """Set up the sites for one round. If workers or their scheduler are lost, this raises `InputError`."""
        if self.client is None:
            group = WatchedSites(self.states)
            yield Sites(sources, lambda method, arguments: method(group, arguments), {}, {}, [])
        else:
            with _on_workers(self.client, sources) as sites:
                yield sites


@contextmanager
def _on_workers(client: Client, sources: list[str]) -> Iterator[Sites]:
    """Place each site on a worker that sees its source. A site that none sees sits this round out."""
    sees = {worker: answer for worker, answer in roll_call(client, sources).items() if answer}
    visible = []
    missing = {}
    for index, source in enumerate(sources):
        if any(answer[index] for answer in sees.values()):
            visible.append(index)
        else:
            missing[source] = f"no Dask worker sees {source}"

    reached = [sources[index] for index in visible]
    sees_reached: dict[str, list[bool] | None] = {}
    for worker, answer in sees.items():
        sees_reached[worker] = [answer[index] for index in visible]
    traffic = Counter[str]()  # A pool needs one, though a watch counts only the bytes of the reports.
    with closing(Pool(client, WatchedSites, len(reached), traffic, reached, sees_reached)) as pool:

        def ask(method: Callable[..., list[Any]], arguments: list[Any]) -> list[Any]:
            return pool.ask_sites(method, arguments, traffic, "edges")

        yield Sites(reached, ask, missing, {}, [])
