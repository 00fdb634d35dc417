"""report.html: one page on a run, or on a watch, which needs no network. `report.html.j2` is its template."""

from __future__ import annotations

import functools
import math
from itertools import pairwise
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd
from scipy import sparse

from ..communities.modularity import between, inner
from ..streams.timeline import Timeline, unix_unit
from .colours import colour_of
from .run import NOT_ARRIVED, Run, record_of
from .traffic import EXPERIMENT, MEANINGS, protocol_bytes, size, why_dear

# These limits keep the page small, whatever the graph's size.
LISTED, DRAWN, TRACKS, POINTS, MEMBERS, LINES = 100, 24, 16, 24, 5, 40
WIDTH, HEIGHT = 860, 300  # of the picture of moves
SEARCHED = 300_000  # nodes, up to which the page holds every id
OTHER = -3  # stands for all the tracks that are not drawn

Shape = dict[str, Any]


def times_of(run: Run) -> pd.DataFrame:
    """Return each time point's start and end. A run of version 1.0 did not record them."""
    if "timeline" not in run.settings:
        return run.metrics[["time"]].assign(start="", end="")
    times = Timeline(**run.settings["timeline"]).frame(run.settings["input"]["edges"])
    return times.astype({"start": str, "end": str}) if times["start"].dtype.kind == "M" else times


def shown_times(run: Run) -> tuple[pd.DataFrame, str | None]:
    """Return `times_of` for a reader, with Unix times as dates, and the unit of what is returned."""
    times, timeline = times_of(run), run.settings.get("timeline", {})
    if timeline.get("unit") != "numbers" or (unit := unix_unit(timeline["first"], timeline["last"])) is None:
        return times, timeline.get("unit")
    dates = {
        side: pd.to_datetime(times[side].astype("int64"), unit=unit).dt.strftime("%F %T")
        for side in ("start", "end")
    }
    return times.assign(**dates), "dates"


def report_html(run: Run, graph: sparse.csr_array) -> str:
    """Return the page. `graph` is the coordinator's at the last time point that was clustered."""
    (times, unit), last = shown_times(run), run.metrics.to_dict("records")[-1]
    page = {"settings": run.settings, "last": last, "unit": unit}
    page["period"] = _short(times["start"].iloc[0]), _short(times["end"].iloc[-1])
    if labels := list(record_of(run).labels.values()):
        page |= describe_clusters(run.nodes, *labels[-1], graph) | _moves(run, times)
        page |= describe_events(
            run.events, {time: _short(end) for time, end in zip(times["time"], times["end"], strict=True)}
        )
    return render(page)


def render(page: Shape) -> str:
    """Fill in the template."""
    return _template().render(page, meanings=MEANINGS, experiment=EXPERIMENT, lines=LINES)


@functools.cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters |= {
        "size": size,
        "number": "{:,}".format,
        "protocol": protocol_bytes,
        "why_dear": why_dear,
    }
    return environment.from_string(Path(__file__).with_name("report.html.j2").read_text(encoding="utf-8"))


def describe_events(events: pd.DataFrame, moments: dict[int, str]) -> Shape:
    """Return the latest events, each with its moment in words. The first clusters are only counted."""
    first = events["time"] == events["time"].min()
    later = events[~first].assign(moment=lambda rows: rows["time"].map(moments))
    return {
        "at_first": int(first.sum()),
        "event_count": len(later),
        "events": later.tail(LISTED).to_dict("records"),
    }


def describe_clusters(
    nodes: pd.Index, labels: np.ndarray, tracks: np.ndarray, graph: sparse.csr_array
) -> Shape:
    """Describe the clusters, place the largest on a circle, and list all members for the search."""
    k = max(int(labels.max()), -1) + 1
    group = np.where(labels < 0, k, labels)
    weights = between(graph, group)
    volume, sizes = weights.sum(axis=1), np.bincount(group)
    pull = inner(graph, group).sum(axis=1)
    clusters = []
    for cluster in range(min(k, LISTED)):
        members = np.flatnonzero(labels == cluster)
        central = members[(-pull[members]).argsort(kind="stable")[:MEMBERS]]
        angle, track = 2 * math.pi * cluster / min(k, DRAWN), int(tracks[members[0]])
        row = {"number": cluster, "track": track, "colour": colour_of(track), "size": len(members)}
        row |= {"conductance": max(1 - weights[cluster, cluster] / (volume[cluster] or 1), 0)}
        row |= {"members": [str(name) for name in nodes[central]]}
        row |= {"x": 200 + 150 * math.sin(angle), "y": 200 - 150 * math.cos(angle)}
        row |= {"radius": 9 + min(26, 330 / min(k, DRAWN) - 6) * math.sqrt(len(members) / sizes[:k].max())}
        clusters.append(row)
    drawn = clusters[:DRAWN]
    across = sparse.triu(weights[: len(drawn), : len(drawn)], 1).tocoo()
    links = [
        {"one": drawn[i], "other": drawn[j], "strength": weight / across.data.max()}
        for i, j, weight in zip(across.row, across.col, across.data, strict=True)
    ]
    counts: Shape = {
        "k": k,
        "nodes": int(np.sum(labels != NOT_ARRIVED)),
        "unassigned": int(np.sum(labels == -1)),
    }
    if counts["nodes"] <= SEARCHED:
        table = pd.DataFrame(
            {"id": list(map(str, nodes.tolist())), "cluster": labels, "track": tracks, "pull": -pull}
        )
        groups = (
            table[labels != NOT_ARRIVED]
            .sort_values("pull", kind="stable")
            .groupby(["cluster", "track"])["id"]
        )
        counts["everyone"] = [[int(cluster), int(track), ids.tolist()] for (cluster, track), ids in groups]
    return counts | {"clusters": clusters, "drawn": drawn, "links": links}


def _moves(run: Run, times: pd.DataFrame) -> Shape:
    """Lay out a stack of tracks per time point, with ribbons for the nodes that go from one to the next."""
    labels = record_of(run).labels
    clustered = list(labels)
    points = sorted({clustered[round(at)] for at in np.linspace(0, len(clustered) - 1, POINTS)})
    counts = (
        pd.concat([pd.Series(labels[time].track).value_counts() for time in points]).groupby(level=0).max()
    )
    names = [*sorted(counts[counts.index >= 0].nlargest(TRACKS).index), OTHER, -1]
    # Indices -2 and -1 wrap round to its end.
    place = np.full(max(counts.index.max(), 0) + 3, len(names) - 2)
    place[names[:-2]], place[-1], place[NOT_ARRIVED] = np.arange(len(names) - 2), len(names) - 1, len(names)
    slots = {time: place[labels[time].track] for time in points}
    unit = (HEIGHT - 3 * len(names)) / max(int(np.sum(slots[points[-1]] < len(names))), 1)
    x = {
        time: 95 + (WIDTH - 125) * (i / (len(points) - 1) if points[1:] else 0.5)
        for i, time in enumerate(points)
    }
    bars, ribbons, tops = [], [], {}
    for time, slot in slots.items():
        sizes = np.bincount(slot, minlength=len(names) + 1)[:-1]
        tops[time] = HEIGHT - np.cumsum(unit * sizes + 3 * (sizes > 0))
        for i in np.flatnonzero(sizes):
            title = {OTHER: "other tracks", -1: "no cluster"}.get(names[i], f"track {names[i]}")
            bar = {"x": x[time], "y": tops[time][i], "height": unit * sizes[i], "colour": colour_of(names[i])}
            bars.append(bar | {"title": f"{title}: {sizes[i]:,} nodes"})
    for before, after in pairwise(points):
        moved = np.bincount(slots[before] * (len(names) + 1) + slots[after], minlength=(len(names) + 1) ** 2)
        heights = unit * moved.reshape(len(names) + 1, -1)[:-1, :-1]
        leaving, entering = tops[before].copy(), tops[after].copy()
        for i, j in np.argwhere(heights > 0.2)[::-1]:
            ends = {"x0": x[before], "y0": leaving[i], "x1": x[after], "y1": entering[j]}
            ribbons.append(ends | {"height": heights[i, j], "colour": colour_of(names[i])})
            leaving[i] += heights[i, j]
            entering[j] += heights[i, j]
    ticks = [{"x": x[time], "text": _short(times["end"].iloc[time - 1])} for time in points]
    return {"bars": bars, "ribbons": ribbons, "ticks": ticks, "width": WIDTH, "height": HEIGHT}


def _short(moment: Any) -> str:
    return moment[:19].removesuffix(":00") if isinstance(moment, str) else f"{moment:,.10g}"
