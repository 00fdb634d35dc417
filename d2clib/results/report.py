"""report.html: one page on a run, or on a watch, which needs no network. `report.html.j2` is its template.

Each `describe_` function returns some of the template's variables. A run and a watch both put their page
together from those, and hand it to `render`.
"""

from __future__ import annotations

import functools
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd
from scipy import sparse

from ..streams.timeline import duration_text
from . import report_moves
from .report_clusters import MAX_DRAWN, Clustering
from .run import NOT_ARRIVED, Labels, Run, record_of
from .time_points import readable_bounds, short_moment
from .traffic import EXPERIMENT, MEANINGS, protocol_bytes, size, why_sampling_costs_more

# These limits keep the page small, whatever the graph's size.
MAX_EVENTS = 100
MAX_LINES = 40  # of warnings, and of summaries of input files
MAX_SEARCHED = 300_000  # nodes, up to which the page holds every id

Variables = dict[str, Any]  # of the template, by name


def report_html(run: Run, graph: sparse.csr_array) -> str:
    """Return the page. `graph` is the coordinator's at the last time point that was clustered."""
    bounds, unit = readable_bounds(run)
    start = short_moment(bounds["start"].iloc[0])
    end = short_moment(bounds["end"].iloc[-1])
    page: Variables = {
        "settings": run.settings,
        "last": run.metrics.to_dict("records")[-1],
        "unit": unit,
        "period": (start, end),
    }
    labels = record_of(run).labels
    if labels:
        latest = list(labels.values())[-1]
        moments = {time: short_moment(end) for time, end in zip(bounds["time"], bounds["end"], strict=True)}
        page |= describe_clusters(run.nodes, latest.cluster, latest.track, graph)
        page |= describe_moves(labels, moments)
        page |= describe_events(run.events, moments)
    return render(page)


def describe_clusters(
    nodes: pd.Index, labels: np.ndarray, tracks: np.ndarray, graph: sparse.csr_array
) -> Variables:
    """Describe the clusters, place the first ones on a circle, and list all members for the search."""
    clustering = Clustering(nodes, labels, tracks, graph)
    rows = clustering.rows()
    drawn = rows[:MAX_DRAWN]
    arrived = int(np.sum(labels != NOT_ARRIVED))
    variables: Variables = {
        "k": clustering.k,
        "nodes": arrived,
        "unassigned": int(np.sum(labels == -1)),
        "clusters": rows,
        "drawn": drawn,
        "links": clustering.links(drawn),
    }
    if arrived <= MAX_SEARCHED:
        variables["everyone"] = clustering.all_members()
    return variables


def describe_moves(labels: dict[int, Labels], moments: dict[int, str]) -> Variables:
    """Lay out the picture of the clusters over time. `moments` has the end of each time point, in words."""
    diagram = report_moves.lay_out(labels, moments)
    return {
        "bars": diagram.bars,
        "ribbons": diagram.ribbons,
        "ticks": diagram.ticks,
        "width": report_moves.WIDTH,
        "height": report_moves.HEIGHT,
    }


def describe_events(events: pd.DataFrame, moments: dict[int, str]) -> Variables:
    """Return the latest events, each with its moment in words. The first clusters are only counted."""
    is_first = events["time"] == events["time"].min()
    later = events[~is_first]
    later = later.assign(moment=later["time"].map(moments))
    return {
        "at_first": int(is_first.sum()),
        "event_count": len(later),
        "events": later.tail(MAX_EVENTS).to_dict("records"),
    }


def render(page: Variables) -> str:
    """Fill in the template."""
    return _template().render(page, meanings=MEANINGS, experiment=EXPERIMENT, lines=MAX_LINES)


@functools.cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters |= {
        "size": size,
        "duration": duration_text,
        "number": "{:,}".format,
        "protocol": protocol_bytes,
        "why_sampling_costs_more": why_sampling_costs_more,
    }
    source = Path(__file__).with_name("report.html.j2").read_text(encoding="utf-8")
    return environment.from_string(source)
