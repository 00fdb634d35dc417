"""Write a run to a folder, atomically, and read it back."""

from __future__ import annotations

import json
import os
import platform
import re
import shutil
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .. import __version__
from ..formats.archive import File, put_in_place
from ..graph.edges import Edges, edges_of
from ..graph.errors import InputError
from ..protocol.coordinator import stamps
from ..samplers.catalogue import SAMPLERS
from ..streams.log import CHUNK
from .picture import draw_metrics
from .report import report_html, times_of
from .run import METRICS, NOT_ARRIVED, Labels, Record, Rows, Run, record_of, sent_frame
from .tables import as_cells, from_cells, need_quotes, positions, read_table, write_table

FORMAT = 2  # It differs from format 1 in how `tables` guards ids.
# What file managers, spreadsheets and Jupyter leave in a folder that they have shown
_LITTER = re.compile(
    r"\.DS_Store|\._.*|Thumbs\.db|[Dd]esktop\.ini|\.directory|\.~lock\..*#|~\$.*|\.ipynb_checkpoints"
)


def beside(folder: File, role: str) -> Path:
    """Return the hidden neighbour of a run folder that serves as its checkpoint or its draft."""
    folder = Path(folder).resolve()
    return folder.parent / f".{folder.name}.d2c-{role}"


def contents(folder: Path) -> list[Path]:
    """List a folder, without what other programs leave there unasked."""
    return [path for path in folder.iterdir() if not _LITTER.fullmatch(path.name)]


def lies_within(path: File, folder: File) -> bool:
    """Tell whether a path is a folder or lies in it, through any links."""
    return Path(path).resolve().is_relative_to(Path(folder).resolve())


def check_free(folder: File, inputs: Iterable[File] = ()) -> None:
    """Refuse a place that holds an input, or anything but an earlier run's own files."""
    folder = Path(folder)
    for file in inputs:
        if os.path.isfile(file) and lies_within(file, folder):
            raise InputError(f"the input {file} lies in the output folder; choose another folder")
    if blocked := [path for path in (folder, *folder.parents) if path.exists() and not path.is_dir()]:
        raise InputError(f"{blocked[0]} is a file; the output needs a folder")
    if folder.exists():
        try:
            own = [*read_description(folder)["files"], "run.json"]
        except InputError:
            own = []
        if other := sorted(path.name for path in contents(folder) if path.name not in own or path.is_dir()):
            raise InputError(
                f"{folder} holds {other[0]}, which is not a run's own; choose a new or empty folder"
            )


def save_run(run: Run, folder: File) -> None:
    """Write the run's tables, its settings and its report. The folder appears whole or not at all.

    It replaces an earlier run in the same place, and nothing else.

    Examples
    --------
    >>> import tempfile, d2clib
    >>> run = d2clib.simulate(d2clib.datasets.blocks(50, 900, k=2).stream(times=2), k=2)
    >>> with tempfile.TemporaryDirectory() as place:
    ...     save_run(run, f"{place}/run")
    ...     load_run(f"{place}/run").sent.equals(run.sent)
    True
    """
    check_free(folder)
    target, draft, old = Path(folder).resolve(), beside(folder, "draft"), beside(folder, "old")
    shutil.rmtree(draft, ignore_errors=True)
    draft.mkdir(parents=True)
    try:
        _write(run, draft)
        check_free(target)
        if target == Path.cwd() or os.path.ismount(target):  # These cannot be swapped; run.json goes last.
            for path in contents(target):
                path.unlink()
            for path in sorted(draft.iterdir(), key=lambda path: path.name == "run.json"):
                shutil.move(path, target)
        else:
            if target.exists():
                shutil.rmtree(old, ignore_errors=True)
                target.rename(old)
            put_in_place(draft, target)
            shutil.rmtree(old, ignore_errors=True)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def load_run(folder: File) -> Run:
    """Read a folder that `save_run` or ``d2c`` wrote. Ids other than whole numbers come back as text.

    Examples
    --------
    >>> load_run("nowhere")
    Traceback (most recent call last):
    d2clib.graph.errors.InputError: nowhere is not a run folder: it has no readable run.json
    """
    folder, described = Path(folder), read_description(folder)
    try:
        nodes, record = _read_tables(folder, described["layout"], described["format"])
        metrics = read_table(folder / "metrics.csv").astype(METRICS)
        kind = SAMPLERS.get(described["sampler"]) if described["layout"]["built_in"] else None
        sampler = None if kind is None else kind(**described["constants"])
    except (OSError, KeyError, ValueError, TypeError) as error:
        raise InputError(f"the run in {folder} is damaged: {error}") from None
    own = ("format", "versions", "files", "layout")
    settings = {key: value for key, value in described.items() if key not in own}
    return Run(metrics, settings, nodes, sampler, record)


def _read_tables(folder: Path, layout: dict[str, Any], version: int) -> tuple[pd.Index, Record]:
    nodes = pd.Index(read_table(folder / "nodes.csv")["node"]).rename(None)
    sites = pd.Index(read_table(folder / "sites.csv")["site"]).rename(None)
    table, sent = read_table(folder / "labels.csv"), read_table(folder / "sent.csv")
    if [len(sent), len(table)] != layout["rows"]:
        raise ValueError("rows are missing from sent.csv or labels.csv")
    labels = {time: Labels(*np.full((2, len(nodes)), NOT_ARRIVED, np.int32)) for time in layout["clustered"]}
    for time, rows in table.groupby("time"):
        arrived = positions(nodes, rows["node"])
        labels[time].cluster[arrived] = rows["cluster"]
        labels[time].track[arrived] = rows["track"]
    keys = stamps(sent["time"].to_numpy(np.int64), positions(sites, sent["site"]))
    edges = Edges(positions(nodes, sent["source"]), positions(nodes, sent["target"]), sent["weight"], keys)
    node_kind, site_kind = layout["ids"]
    spans = [Rows(*span) for span in layout["spans"]]
    return from_cells(nodes, node_kind, version), Record(
        from_cells(sites, site_kind, version), labels, edges, spans
    )


def read_description(folder: File) -> dict[str, Any]:
    """Return the content of a run's run.json."""
    try:
        described = json.loads(Path(folder, "run.json").read_text(encoding="utf-8"))
        found, _, _ = described["format"], described["versions"]["d2clib"], described["files"]
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(f"{folder} is not a run folder: it has no readable run.json") from None
    if found not in (1, FORMAT):
        raise InputError(f"the run in {folder} has format {found}; this d2clib reads formats up to {FORMAT}")
    return described


def _write(run: Run, folder: Path) -> None:
    record, graph = record_of(run), run.graph()
    _write_tables(run, edges_of(graph), folder)
    draw_metrics(run.metrics, folder / "report.png")
    last = max(record.labels, default=len(record.spans))
    page = report_html(run, graph if last == len(record.spans) else run.graph(last))
    (folder / "report.html").write_text(page, encoding="utf-8", errors="replace")
    packages = {name: version(name) for name in ("numpy", "scipy", "scikit-learn", "numba", "pandas")}
    labelled = sum(np.count_nonzero(labels.cluster != NOT_ARRIVED) for labels in record.labels.values())
    described = {"format": FORMAT, **run.settings, "files": sorted(path.name for path in folder.iterdir())}
    described["versions"] = {"d2clib": __version__, "python": platform.python_version(), **packages}
    described["layout"] = {
        "ids": [
            ids.dtype.name if ids.dtype.kind in "iu" else "text" for ids in (run.nodes, record.site_names)
        ],
        "built_in": type(run.sampler) in SAMPLERS.values(),
        "rows": [len(record.sent), labelled],
        "clustered": list(record.labels),
        "spans": record.spans,
    }
    (folder / "run.json").write_text(json.dumps(described, indent=1, default=_plain) + "\n", encoding="utf-8")


def _write_tables(run: Run, graph: Edges, folder: Path) -> None:
    record = record_of(run)
    nodes, sites = as_cells(run.nodes), as_cells(record.site_names)
    labels = (labels.frame(time, nodes) for time, labels in record.labels.items())
    last = max(record.labels, default=None)
    latest = run.labels if last is None else record.labels[last].frame(last, nodes)
    starts = range(0, len(record.sent) + 1, CHUNK)
    tables: dict[str, Iterable[pd.DataFrame]] = {
        "metrics": [run.metrics],
        "events": [run.events],
        "times": [times_of(run)],
        "clusters": [latest.drop(columns="time")],
        "labels": labels if record.labels else [run.labels],
        "sent": (sent_frame(record.sent[start : start + CHUNK], nodes, sites) for start in starts),
        "graph": [
            pd.DataFrame(
                {"source": nodes[graph.source], "target": nodes[graph.target], "weight": graph.weight}
            )
        ],
        "nodes": [pd.DataFrame({"node": nodes})],
        "sites": [pd.DataFrame({"site": sites})],
    }
    quoted = need_quotes(nodes) or need_quotes(sites)
    with ThreadPoolExecutor(min(os.cpu_count() or 1, 3)) as pool:  # Arrow formats without the GIL.
        list(pool.map(lambda name: write_table(folder / f"{name}.csv", tables[name], quoted), tables))


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else repr(value)
