"""Write a run to a folder, atomically, and read it back."""

from __future__ import annotations

import json
import os
import platform
import shutil
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv
from scipy import sparse

from ._version import __version__
from .edges import Edges, InputError
from .log import CHUNK
from .run import METRICS, Run, sent_frame
from .samplers import SAMPLERS
from .storage import File

FORMAT = 1
_FORMULA = r"(?s)(?![+-]\d+(?:\.\d+)?\Z)'*\s*[=+\-@\t\r].*"  # a signed number is no formula
_ID_COLUMNS = ("node", "source", "target", "site")


def beside(folder: File, role: str) -> Path:
    """Return the hidden neighbour of a run folder that serves as its checkpoint or its draft."""
    folder = Path(folder).resolve()
    return folder.parent / f".{folder.name}.d2c-{role}"


def check_free(folder: File, inputs: Iterable[File] = ()) -> None:
    """Refuse a place that holds an input, or anything but an earlier run's own files."""
    folder = Path(folder)
    for file in inputs:
        if os.path.isfile(file) and Path(file).resolve().is_relative_to(folder.resolve()):
            raise InputError(f"the input {file} lies in the output folder; choose another folder")
    if blocked := [path for path in (folder, *folder.parents) if path.exists() and not path.is_dir()]:
        raise InputError(f"{blocked[0]} is a file; the output needs a folder")
    if folder.exists():
        try:
            own = [*read_record(folder)["files"], "run.json"]
        except InputError:
            own = []
        if other := sorted(path.name for path in folder.iterdir() if path.name not in own or path.is_dir()):
            raise InputError(
                f"{folder} holds {other[0]}, which is not a run's own; choose a new or empty folder"
            )


def save_run(run: Run, folder: File) -> None:
    """Write the run's tables, its settings and a picture. The folder appears whole or not at all.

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
            for path in target.iterdir():
                path.unlink()
            for path in sorted(draft.iterdir(), key=lambda path: path.name == "run.json"):
                shutil.move(path, target)
        else:
            if target.exists():
                shutil.rmtree(old, ignore_errors=True)
                target.rename(old)
            draft.rename(target)
            shutil.rmtree(old, ignore_errors=True)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def load_run(folder: File) -> Run:
    """Read a folder that `save_run` or ``d2c`` wrote. Ids other than whole numbers come back as text.

    Examples
    --------
    >>> load_run("nowhere")
    Traceback (most recent call last):
    d2clib.edges.InputError: nowhere is not a run folder: it has no readable run.json
    """
    folder, record = Path(folder), read_record(folder)
    try:
        layout = record["layout"]
        nodes, sites = (
            pd.Index(_read(folder / f"{kind}s.csv")[kind]).rename(None) for kind in ("node", "site")
        )
        table, sent = _read(folder / "labels.csv"), _read(folder / "sent.csv")
        labels = {time: np.full((2, len(nodes)), -2, np.int32) for time in layout["clustered"]}
        for time, rows in table.groupby("time"):
            labels[time][:, _numbers(nodes, rows["node"])] = rows[["cluster", "track"]].to_numpy().T
        key = sent["time"].to_numpy(np.int64) << 32 | _numbers(sites, sent["site"])
        edges = Edges(_numbers(nodes, sent["source"]), _numbers(nodes, sent["target"]), sent["weight"], key)
        if [len(edges), len(table)] != layout["rows"]:
            raise ValueError("rows are missing from sent.csv or labels.csv")
        nodes, sites = (_restore(ids, kind) for ids, kind in zip((nodes, sites), layout["ids"], strict=True))
        metrics = _read(folder / "metrics.csv").astype(METRICS)
        kind = SAMPLERS.get(record["sampler"]) if layout["built_in"] else None
        sampler = None if kind is None else kind(**record["constants"])
    except (OSError, KeyError, ValueError, TypeError) as error:
        raise InputError(f"the run in {folder} is damaged: {error}") from None
    settings = {
        key: value for key, value in record.items() if key not in ("format", "versions", "files", "layout")
    }
    return Run(metrics, settings, nodes, sampler, sites, labels, edges, layout["spans"])


def read_record(folder: File) -> dict[str, Any]:
    """Return the content of a run's run.json."""
    try:
        record = json.loads(Path(folder, "run.json").read_text(encoding="utf-8"))
        found, _, _ = record["format"], record["versions"]["d2clib"], record["files"]
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(f"{folder} is not a run folder: it has no readable run.json") from None
    if found != FORMAT:
        raise InputError(f"the run in {folder} has format {found}; this d2clib reads format {FORMAT}")
    return record


def _write(run: Run, folder: Path) -> None:
    nodes, sites, upper = _cells(run.nodes), _cells(run._site_names), sparse.triu(run.graph(), format="coo")
    plain = not any(
        ids.dtype.kind not in "iu" and ids.str.contains(r'[,"\r\n]|^$').any() for ids in (nodes, sites)
    )
    starts = range(0, len(run._sent) + 1, CHUNK)
    tables: dict[str, Iterable[pd.DataFrame]] = {
        "metrics": [run.metrics],
        "labels": (run._labels_at(time, nodes) for time in run._labels) if run._labels else [run.labels],
        "sent": (sent_frame(run._sent[start : start + CHUNK], nodes, sites) for start in starts),
        "graph": [
            pd.DataFrame({"source": nodes[upper.row], "target": nodes[upper.col], "weight": upper.data})
        ],
        "nodes": [pd.DataFrame({"node": nodes})],
        "sites": [pd.DataFrame({"site": sites})],
    }
    options = csv.WriteOptions(include_header=False, quoting_style="none" if plain else "needed")
    for name, pieces in tables.items():
        with (folder / f"{name}.csv").open("wb") as file:
            for number, piece in enumerate(pieces):
                file.write(b"" if number else ",".join(piece.columns).encode() + b"\n")
                csv.write_csv(pa.Table.from_pandas(piece, preserve_index=False), file, options)
    _report(run, folder / "report.png")
    packages = {name: version(name) for name in ("numpy", "scipy", "scikit-learn", "numba", "pandas")}
    record = {"format": FORMAT, **run.settings, "files": sorted(path.name for path in folder.iterdir())}
    record["versions"] = {"d2clib": __version__, "python": platform.python_version(), **packages}
    record["layout"] = {
        "ids": [ids.dtype.name if ids.dtype.kind in "iu" else "text" for ids in (run.nodes, run._site_names)],
        "built_in": type(run.sampler) in SAMPLERS.values(),
        "rows": [len(run._sent), sum(int((labels[0] > -2).sum()) for labels in run._labels.values())],
        "clustered": list(run._labels),
        "spans": run._spans,
    }
    (folder / "run.json").write_text(json.dumps(record, indent=1, default=_plain) + "\n", encoding="utf-8")


def _report(run: Run, path: Path) -> None:
    from matplotlib.figure import Figure

    from . import plots

    figure, runs = Figure((9, 3.4), layout="constrained"), {run.settings["algorithm"]: run}
    traffic, quality = figure.subplots(1, 2)
    traffic.plot(run.metrics["time"], run.metrics["edges_seen"], "k:", label="rows seen")
    plots.curves(runs, "edges_sent", traffic).set_ylim(bottom=0)
    if run.metrics["ncut"].notna().any():
        plots.curves(runs, "ncut", quality).set_ylim(bottom=0)
    else:
        plots.curves(runs, "bytes_sent", quality).set_ylim(bottom=0)
    figure.savefig(path, dpi=110)


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else repr(value)


def _cells(ids: pd.Index) -> pd.Index:
    """Return ids as CSV cells. One that a spreadsheet would run as a formula gets a leading apostrophe."""
    if ids.dtype.kind in "iu":
        return ids
    text = pd.Index([str(name) for name in ids], dtype=object)
    if text.has_duplicates:
        raise InputError(f"two ids are both written as {text[text.duplicated()][0]!r}; rename one")
    return text.where(~text.str.fullmatch(_FORMULA), "'" + text).astype(str)


def _restore(cells: pd.Index, kind: str) -> pd.Index:
    if kind != "text":
        return cells.astype(kind)
    text = cells.astype(object)
    return text.where(~text.str.fullmatch(_FORMULA), text.str[1:]).astype(str)


def _read(path: Path) -> pd.DataFrame:
    types = dict.fromkeys(_ID_COLUMNS, pa.string()) | dict.fromkeys(("weight", "ncut"), pa.float64())
    parsing, converting = csv.ParseOptions(newlines_in_values=True), csv.ConvertOptions(column_types=types)
    return csv.read_csv(path, parse_options=parsing, convert_options=converting).to_pandas()


def _numbers(ids: pd.Index, cells: pd.Series) -> np.ndarray:
    if ((numbers := ids.get_indexer(cells)) < 0).any():
        raise ValueError(f"the id {cells.iloc[numbers.argmin()]!r} is not listed")
    return numbers
