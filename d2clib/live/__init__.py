"""Logs that grow, with nodes that nobody has listed, while the clusters stay current. Start with `watch`.

site_report  what a site sends, as bytes
site         a site: it numbers its own nodes, and samples; `times` reads its rows' clock
coordinator  the coordinator: it fades old edges, and clusters
clock        what time it is, when some clocks are wrong
parties      the public `LiveSite` and `LiveCoordinator`, for any transport
sources      which files are a site's
follow       what is new in them
cursor       how far some content has been read; `identity` gives each file its cursor, and `new_rows` reads on
group        sites beside their files, in this process or on a Dask worker
watch        the rounds of ``d2c watch``; `store` keeps its folder safe from crashes
"""

from .parties import LiveCoordinator, LiveSite

__all__ = ["LiveCoordinator", "LiveSite"]
