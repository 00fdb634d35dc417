"""report.html: one page on a run, or on a watch, which needs no network. `report.html.j2` is its template.

Each `describe_` function returns some of the template's variables. A run and a watch both put their page
together from those, and hand it to `render`.
"""

from __future__ import annotations

import functools
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from scipy import sparse

from ..streams.timeline import duration_text
from . import report_graph, report_moves
from .clusters import Clustering, latest_clustering
from .report_names import Names
from .run import Run, record_of
from .summary import headline, what_was_sent
from .time_points import readable_bounds, short_moment
from .traffic import EXPERIMENT, MEANINGS, protocol_bytes, size, why_sampling_costs_more
from .words import counted

# These limits keep the page small, whatever the graph's size.
MAX_EVENTS = 100
MAX_LINES = 40  # of warnings, and of summaries of input files
MAX_SEARCHED = 300_000  # nodes, up to which the page holds every id

Variables = dict[str, Any]  # of the template, by name


def report_html(run: Run, graph: sparse.csr_array) -> str:
    """Return the page. `graph` is the coordinator's at the last time point that was clustered."""
    bounds, unit = readable_bounds(run)
    periods = run.settings.get("periods")
    if periods:
        unit = "files"
        start = periods[0]
        ends = periods
    elif unit is None:  # Version 1.0 recorded only the time points' numbers.
        start = "1"
        ends = [str(time) for time in bounds["time"]]
    else:
        start = short_moment(bounds["start"].iloc[0])
        ends = [short_moment(end) for end in bounds["end"]]

    clustering = latest_clustering(run, graph)
    page: Variables = {
        "headline": headline(run, clustering),
        "settings": run.settings,
        "last": run.metrics.iloc[-1].to_dict(),
        "unit": unit,
        "period": (start, ends[-1]),
    }
    if "traffic" in run.settings:
        page["why_dearer"] = why_sampling_costs_more(run.settings["traffic"], run.metrics)
    if clustering is None:
        return render(page)

    names = Names(clustering)
    page |= describe_clusters(clustering, graph, names)
    labels = record_of(run).labels
    if len(labels) > 1:
        moments = dict(enumerate(ends, start=1))
        page["moves"] = report_moves.lay_out(labels, moments, names)
        page |= describe_events(run.events, moments)
    return render(page)


def describe_clusters(clustering: Clustering, graph: sparse.csr_array, names: Names) -> Variables:
    """Describe the clusters, draw the coordinator's graph, and list all members for the search."""
    variables: Variables = {"clustering": clustering, "names": names}
    if clustering.k:
        variables["drawing"] = report_graph.draw(clustering, graph, names)
    if clustering.arrived <= MAX_SEARCHED:
        numbers = range(-1, clustering.k)
        variables["everyone"] = [(number, clustering.ids(clustering.members(number))) for number in numbers]
    return variables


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
    sent = what_was_sent(page["settings"], page["last"])
    return _template().render(page, sent=sent, meanings=MEANINGS, experiment=EXPERIMENT, lines=MAX_LINES)


@functools.cache
def _template() -> jinja2.Template:
    # Optimising the template takes longer than it saves.
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True, optimized=False)
    environment.filters |= {
        "size": size,
        "duration": duration_text,
        "number": "{:,}".format,
        "protocol": protocol_bytes,
        "counted": counted,
    }
    source = Path(__file__).with_name("report.html.j2").read_text(encoding="utf-8")
    return environment.from_string(source)
