"""A run in a few lines, for the screen and for a notebook: first its clusters, and then what was sent."""

from __future__ import annotations

import html
from typing import Any

from ..parties.rates import allowance
from .clusters import Cluster, Clustering, latest_clustering
from .run import Run, record_of
from .time_points import TO_THE_SECOND, readable_bounds
from .traffic import protocol_bytes, size
from .words import counted, printable

MAX_SHOWN = 12  # clusters
MAX_ID = 32  # characters of an id
MAX_NAMES = 80  # characters of the ids on one line

MUCH = 0.5  # A run that sent more than this share of the rows is told how to send less.
WORTH_SAYING = 0.8  # An option is advised if it would send at most this share of what was sent.
LOW_SHARE = 0.1  # the share that is advised where "auto" would save too little


def as_text(run: Run, as_flags: bool = False) -> str:
    """Return the summary. Its advice names the command's flags, or else the arguments of `simulate`."""
    clustering = latest_clustering(run)
    lines = [headline(run, clustering)]
    if clustering is not None and clustering.k:
        lines.append(f"cluster {'size':>9}  most central members")
        for cluster in clustering.largest[:MAX_SHOWN]:
            lines.append(f"{cluster.number:>7} {cluster.size:>9,}  {_central_members(cluster)}")
        lines += _not_shown(clustering)
        lines.append("")
    return "\n".join(lines + _notes(run, as_flags))


def as_html(run: Run) -> str:
    """Return the same summary for a notebook."""
    clustering = latest_clustering(run)
    parts = [f"<p><b>{headline(run, clustering)}</b></p>"]
    notes = _notes(run, as_flags=False)
    if clustering is not None and clustering.k:
        left = 'style="text-align: left"'
        parts.append(f"<table><tr><th>cluster</th><th>size</th><th {left}>most central members</th></tr>")
        for cluster in clustering.largest[:MAX_SHOWN]:
            # Jupyter typesets what stands between dollar signs, but not within <code>.
            members = f"<code>{html.escape(_central_members(cluster))}</code>"
            parts.append(
                f"<tr><td>{cluster.number}</td><td>{cluster.size:,}</td><td {left}>{members}</td></tr>"
            )
        parts.append("</table>")
        notes = _not_shown(clustering) + notes
    parts.append(f"<p>{'<br>'.join(map(html.escape, notes))}</p>")
    return "\n".join(parts)


# The clusters


def headline(run: Run, clustering: Clustering | None) -> str:
    """Count the clusters and the nodes. The time point is named if it is not the last."""
    if clustering is None:
        return f"{counted(len(run.nodes), 'node')}, not clustered"
    text = clusters_among_nodes(clustering)
    time = max(record_of(run).labels)
    if time < len(run.metrics):
        text += f" at time point {time} of {len(run.metrics)}"
    return text


def clusters_among_nodes(clustering: Clustering) -> str:
    """Return text such as "6 clusters among 187 nodes"."""
    return f"{counted(clustering.k, 'cluster')} among {counted(clustering.arrived, 'node')}"


def _central_members(cluster: Cluster) -> str:
    """List as many of the central members as fit on a line."""
    names = []
    for member in cluster.central:
        name = printable(member, MAX_ID)
        if "," in name or name != name.strip() or not name:
            name = f'"{name}"'
        names.append(name)
    while len(", ".join(names)) > MAX_NAMES:
        names.pop()
    return ", ".join(names)


def _not_shown(clustering: Clustering) -> list[str]:
    """Account for the nodes that are in none of the clusters shown."""
    lines = []
    if clustering.k > MAX_SHOWN:
        in_shown = sum(cluster.size for cluster in clustering.largest[:MAX_SHOWN])
        nodes = counted(clustering.sizes.sum() - in_shown, "node")
        lines.append(f"and {counted(clustering.k - MAX_SHOWN, 'more cluster')}, with {nodes} in all")
    if clustering.unassigned:
        lines.append(f"and {counted(clustering.unassigned, 'node')} without a cluster")
    return lines


# The time points and the traffic


def _notes(run: Run, as_flags: bool) -> list[str]:
    lines = [_period(run), _traffic(run), _how_to_send_less(run, as_flags)]
    return [line for line in lines if line]


def _period(run: Run) -> str:
    """Say what the time points stand for, unless they are plain numbers."""
    bounds, unit = readable_bounds(run)
    periods = run.settings.get("periods")
    if periods:
        first = printable(periods[0], MAX_ID)
        last = printable(periods[-1], MAX_ID)
        return f"the time points are the files, from {first} to {last}"
    if unit == "rows" and len(bounds) > 1:
        return (
            f"the input has no times, so its {len(bounds):,} time points are only slices of the rows' order"
        )
    if unit == "dates":
        start = bounds["start"].iloc[0][:TO_THE_SECOND]
        end = bounds["end"].iloc[-1][:TO_THE_SECOND]
        return f"the time points run from {start} to {end} (UTC)"
    return ""


def _traffic(run: Run) -> str:
    text = f"traffic: {what_was_sent(run.settings, run.metrics.iloc[-1].to_dict())}"
    traffic = run.settings.get("traffic")  # Version 1.0 kept no bill.
    if traffic:
        text += (
            f"; {size(protocol_bytes(traffic))} in all, against ~{size(traffic['every_row'])} as gzipped rows"
        )
    return text


def what_was_sent(settings: dict[str, Any], last: dict[str, Any]) -> str:
    """Say who sent how many edges. `last` is the last row of the metrics."""
    seen = int(last["edges_seen"])
    sent = int(last["edges_sent"])
    share = sent / max(seen, 1)
    return f"{_sites(settings)} sent {counted(sent, 'edge')} for {counted(seen, 'row')} ({share:.1%})"


def _sites(settings: dict[str, Any]) -> str:
    kind = settings.get("site_kind")  # Earlier versions did not record it, and a watch's sites are all real.
    if kind == "simulated":
        return counted(settings["sites"], "simulated site")
    sites = counted(settings["sites"], "site")
    if kind != "replayed":
        return sites
    if settings["traffic"]["rows"]:
        return f"your {sites}, read here and run on Dask workers,"
    return f"your {sites}, run in one process,"


def _how_to_send_less(run: Run, as_flags: bool) -> str:
    """Name an option that would send clearly less, if the run sent much and its sampler takes a budget."""
    settings = run.settings
    seen = int(run.metrics["edges_seen"].iloc[-1])
    sent = int(run.metrics["edges_sent"].iloc[-1])
    takes_a_budget = settings["sampler"] is None or "c" in settings["constants"]
    if sent <= MUCH * seen or not takes_a_budget:
        return ""

    by_auto = allowance(seen, len(run.nodes))
    is_predictable = settings["keep"] != "auto" and not settings.get("half_life")
    if is_predictable and by_auto <= WORTH_SAYING * sent:
        return (
            f"to send less, give {_options(settings, 'auto', as_flags)}, which aims at {by_auto:,.0f} edges"
        )

    per_node = LOW_SHARE * seen / len(run.nodes)
    options = _options(settings, LOW_SHARE, as_flags)
    return f"{options} would send less, but leave only about {per_node:.2g} edges per node"


def _options(settings: dict[str, Any], keep: str | float, as_flags: bool) -> str:
    """Spell a budget, with the algorithm that it needs, and without the flag that it would clash with."""
    options: dict[str, str | float] = {"keep": keep}
    if settings["algorithm"] not in ("camp", "cabl"):
        options = {"algorithm": "camp", "keep": keep}
    if not as_flags:
        return ", ".join(f"{name}={value!r}" for name, value in options.items())
    text = " ".join(f"--{name} {value}" for name, value in options.items())
    command = settings.get("command", {})
    clashing = [f"--{name}" for name in ("c", "epsilon", "delta") if command.get(name) is not None]
    if command.get("order") == "arrival" and not command.get(
        "sampler"
    ):  # A budget's own sampler takes turns.
        clashing.append("--order")
    if clashing:
        text += f" in place of {' and '.join(clashing)}"
    return text
