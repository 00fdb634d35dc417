"""The system that runs for ever: logs grow, new nodes appear, and the clusters stay current. Start with `watch`.

report       what a site sends, as bytes
observer     a site: it numbers its own nodes, and samples
collector    the coordinator: it fades old edges, and clusters
parties      the public `LiveSite` and `LiveCoordinator`, for any transport
tail         new lines of a growing log; `drop` finds new files in a folder
station      a site beside its log; `workers` runs stations on Dask
watch        the rounds of ``d2c watch``; `store` keeps its folder safe from crashes
"""

from .parties import LiveCoordinator, LiveSite

__all__ = ["LiveCoordinator", "LiveSite"]
