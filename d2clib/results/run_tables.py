"""A run as the CSV files of its folder, and back."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TypedDict

import numpy as np
import pandas as pd

from ..graph.edges import Edges
from ..protocol.coordinator import stamps
from ..samplers.catalogue import SAMPLERS
from ..streams.log import CHUNK
from .run import NOT_ARRIVED, Labels, Record, Rows, Run, record_of, sent_frame
from .tables import as_cells, from_cells, id_type, need_quotes, positions, read_table, write_table
from .time_points import time_point_bounds

MAX_WRITERS = 3  # threads that write tables at once


class Layout(TypedDict):
    """What run.json holds under "layout": all that `load_run` needs beside the tables."""

    ids: list[str]  # the type of the nodes' ids and of the sites', as `from_cells` takes them
    built_in: bool  # whether the sampler is one of ours, and so can be rebuilt from its name
    rows: list[int]  # the lengths of sent.csv and of labels.csv, which show if either was cut short
    clustered: list[int]  # the time points that have labels
    spans: list[Rows]  # per time point, the rows of sent.csv that make up the coordinator's graph


def layout_of(run: Run) -> Layout:
    """Return the layout of the tables that `write_tables` makes of a run."""
    record = record_of(run)
    label_rows = sum(np.count_nonzero(labels.cluster != NOT_ARRIVED) for labels in record.labels.values())
    return Layout(
        ids=[id_type(run.nodes), id_type(record.site_names)],
        built_in=type(run.sampler) in SAMPLERS.values(),
        rows=[len(record.sent), int(label_rows)],
        clustered=list(record.labels),
        spans=record.spans,
    )


def write_tables(run: Run, graph: Edges, folder: Path) -> None:
    """Write the CSV files. The two long ones are made a frame at a time, so that neither is held whole."""
    record = record_of(run)
    nodes = as_cells(run.nodes)
    sites = as_cells(record.site_names)

    label_frames: Iterable[pd.DataFrame]
    if record.labels:
        label_frames = (labels.frame(time, nodes) for time, labels in record.labels.items())
        last_clustered = max(record.labels)
        latest_labels = record.labels[last_clustered].frame(last_clustered, nodes)
    else:  # `run.labels` then has the columns, and no rows.
        label_frames = [run.labels]
        latest_labels = run.labels
    graph_columns = {"source": nodes[graph.source], "target": nodes[graph.target], "weight": graph.weight}

    tables: dict[str, Iterable[pd.DataFrame]] = {
        "metrics": [run.metrics],
        "events": [run.events],
        "times": [time_point_bounds(run)],
        "clusters": [latest_labels.drop(columns="time")],
        "labels": label_frames,
        "sent": _sent_frames(record.sent, nodes, sites),
        "graph": [pd.DataFrame(graph_columns)],
        "nodes": [pd.DataFrame({"node": nodes})],
        "sites": [pd.DataFrame({"site": sites})],
    }
    quoted = need_quotes(nodes) or need_quotes(sites)

    def write(name: str) -> None:
        write_table(folder / f"{name}.csv", tables[name], quoted)

    threads = min(os.cpu_count() or 1, MAX_WRITERS)
    with ThreadPoolExecutor(threads) as pool:  # Arrow formats without the GIL.
        list(pool.map(write, tables))  # Taking the results raises any error of a thread.


def _sent_frames(sent: Edges, nodes: pd.Index, sites: pd.Index) -> Iterator[pd.DataFrame]:
    """Yield the coordinator's log in chunks. An empty log gives one frame, so that its file has a header."""
    for start in range(0, len(sent) + 1, CHUNK):
        yield sent_frame(sent[start : start + CHUNK], nodes, sites)


def read_tables(folder: Path, layout: Layout, folder_format: int) -> tuple[pd.Index, Record]:
    """Return the nodes' ids and the run's arrays. All tables hold ids as cells, so they are matched as cells."""
    node_cells = pd.Index(read_table(folder / "nodes.csv")["node"]).rename(None)
    site_cells = pd.Index(read_table(folder / "sites.csv")["site"]).rename(None)
    label_table = read_table(folder / "labels.csv")
    sent_table = read_table(folder / "sent.csv")
    if [len(sent_table), len(label_table)] != layout["rows"]:
        raise ValueError("rows are missing from sent.csv or labels.csv")

    labels = _labels_from_table(label_table, layout["clustered"], node_cells)
    sent = _sent_from_table(sent_table, node_cells, site_cells)
    node_type, site_type = layout["ids"]
    spans = [Rows(*span) for span in layout["spans"]]
    nodes = from_cells(node_cells, node_type, folder_format)
    sites = from_cells(site_cells, site_type, folder_format)
    return nodes, Record(sites, labels, sent, spans)


def _labels_from_table(table: pd.DataFrame, clustered: list[int], node_cells: pd.Index) -> dict[int, Labels]:
    """Undo `Labels.frame`, for every time point that was clustered."""
    labels = {}
    for time in clustered:
        cluster, track = np.full((2, len(node_cells)), NOT_ARRIVED, np.int32)
        labels[time] = Labels(cluster, track)
    for time, rows in table.groupby("time"):
        arrived = positions(node_cells, rows["node"])
        labels[time].cluster[arrived] = rows["cluster"]
        labels[time].track[arrived] = rows["track"]
    return labels


def _sent_from_table(table: pd.DataFrame, node_cells: pd.Index, site_cells: pd.Index) -> Edges:
    """Undo `sent_frame`."""
    times = table["time"].to_numpy(np.int64)
    sites = positions(site_cells, table["site"])
    keys = stamps(times, sites)
    sources = positions(node_cells, table["source"])
    targets = positions(node_cells, table["target"])
    return Edges(sources, targets, table["weight"], keys)
