"""The report.html of a watch."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ..results.report import describe_clusters, describe_events, render
from ..results.run import NOT_ARRIVED, events_frame
from .coordinator import LiveCoordinatorState


def render_page(
    coordinator: LiveCoordinatorState,
    clusters: pd.DataFrame,
    settings: dict[str, Any],
    metrics: dict[str, Any],
    dates: dict[str, str],
    notes: list[str],
) -> str:
    """Return the page after a round. `dates` has the date of each round with events, by its number."""
    sources = settings["files"]
    shown_settings = settings | {"sites": len(sources), "read": _sources_and_notes(sources, notes)}
    page = {"settings": shown_settings, "last": metrics}

    round_names = {int(number): f"round {number} ({date})" for number, date in dates.items()}
    page |= describe_events(events_frame(coordinator.events), round_names)

    if len(clusters):
        labels = _for_all_nodes(clusters["cluster"], len(coordinator.ids))
        tracks = _for_all_nodes(clusters["track"], len(coordinator.ids))
        page |= describe_clusters(coordinator.ids, labels, tracks, coordinator.graph())
    return render(page)


def _sources_and_notes(sources: list[str], notes: list[str]) -> list[str]:
    """Return the notes, after the sources that no note begins with."""
    without_note = []
    for source in sources:
        if not any(note.startswith(f"{source}:") for note in notes):
            without_note.append(source)
    return without_note + notes


def _for_all_nodes(column: pd.Series, nodes: int) -> np.ndarray:
    """Widen a column of the clusters' table, which lacks the nodes with no edge."""
    values = np.full(nodes, NOT_ARRIVED)
    values[column.index] = column
    return values
