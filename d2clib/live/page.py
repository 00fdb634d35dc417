"""The report.html of a watch."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..readers.notes import without_repeats
from ..results.report import describe_clusters, describe_events, render
from ..results.run import NOT_ARRIVED, events_frame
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
        "settings": shown_settings,
        "last": outcome.metrics,
        "in_seconds": watch.in_seconds,
        "sites": sites.assign(is_well=are_well).sort_values("is_well", kind="stable").to_dict("records"),
    }

    moments = {int(number): f"{date} (round {number})" for number, date in watch.progress.dates.items()}
    page |= describe_events(events_frame(coordinator.events), moments)

    if len(clusters):
        labels = _for_all_nodes(clusters["cluster"], len(coordinator.ids))
        tracks = _for_all_nodes(clusters["track"], len(coordinator.ids))
        page |= describe_clusters(coordinator.ids, labels, tracks, coordinator.graph())
    return render(page)


def _for_all_nodes(column: pd.Series, nodes: int) -> np.ndarray:
    """Widen a column of the clusters' table, which lacks the nodes with no edge."""
    values = np.full(nodes, NOT_ARRIVED)
    values[column.index] = column
    return values
