"""The report.html of a watch."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..readers.notes import without_repeats
from ..results.clusters import Clustering
from ..results.report import describe_clusters, describe_events, render
from ..results.report_names import Names
from ..results.run import NOT_ARRIVED, Labels, events_frame
from ..results.summary import clusters_among_nodes
from .health import DROPPED, OK

if TYPE_CHECKING:
    from .watch import Round, Watch


def render_page(watch: Watch, outcome: Round, clusters: pd.DataFrame, sites: pd.DataFrame) -> str:
    """Return the page after a round. `sites` is the table of sites.csv."""
    coordinator = watch.coordinator
    of_sites = [status.note for status in outcome.statuses.values() if status.note]
    other_faults = [fault for fault in outcome.faults if fault not in of_sites]
    shown_settings = watch.settings | {
        "sites": len(watch.settings["files"]),
        "warnings": without_repeats(of_sites + other_faults),
        "read": [note for note in outcome.notes if note not in of_sites],
    }
    are_well = sites["status"].isin([OK, DROPPED])
    page: dict[str, Any] = {
        "headline": "No clusters yet",
        "settings": shown_settings,
        "last": outcome.metrics,
        "in_seconds": watch.in_seconds,
        "sites": sites.assign(is_well=are_well).sort_values("is_well", kind="stable").to_dict("records"),
    }

    if not len(clusters):
        return render(page)

    labels = Labels(
        cluster=_for_all_nodes(clusters["cluster"], len(coordinator.ids)),
        track=_for_all_nodes(clusters["track"], len(coordinator.ids)),
    )
    graph = coordinator.graph()
    clustering = Clustering(coordinator.ids, labels, graph)
    page["headline"] = clusters_among_nodes(clustering)
    page |= describe_clusters(clustering, graph, Names(clustering))

    moments = {int(number): f"{date} (round {number})" for number, date in watch.progress.dates.items()}
    page |= describe_events(events_frame(coordinator.events), moments)
    return render(page)


def _for_all_nodes(column: pd.Series, nodes: int) -> np.ndarray:
    """Widen a column of the clusters' table, which lacks the nodes with no edge."""
    values = np.full(nodes, NOT_ARRIVED)
    values[column.index] = column
    return values
