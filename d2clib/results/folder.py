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
from scipy import sparse

from .. import __version__
from ..formats.archive import File, put_in_place
from ..graph.edges import edges_of
from ..graph.errors import InputError
from ..samplers import Sampler
from ..samplers.catalogue import SAMPLERS
from .picture import draw_metrics
from .report import report_html
from .run import METRICS, Run, record_of
from .run_tables import layout_of, read_tables, write_tables
from .tables import read_table

FORMAT = 2  # It differs from format 1 in how `tables` guards ids.
RECORDED_PACKAGES = ("numpy", "scipy", "scikit-learn", "numba", "pandas")  # run.json has their versions.

# The keys of run.json that describe the folder. All the others are the run's settings.
_FOLDER_KEYS = ("format", "versions", "files", "layout")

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
    for path in (folder, *folder.parents):
        if path.exists() and not path.is_dir():
            raise InputError(f"{path} is a file; the output needs a folder")
    if not folder.exists():
        return
    foreign = _foreign_names(folder)
    if foreign:
        raise InputError(
            f"{folder} holds {foreign[0]}, which is not a run's own; choose a new or empty folder"
        )


def _foreign_names(folder: Path) -> list[str]:
    """Return, in order, the names in a folder that its run.json does not list as files of the run."""
    try:
        own = [*read_description(folder)["files"], "run.json"]
    except InputError:
        own = []
    return sorted(path.name for path in contents(folder) if path.name not in own or path.is_dir())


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
    target = Path(folder).resolve()
    draft = beside(folder, "draft")
    shutil.rmtree(draft, ignore_errors=True)
    draft.mkdir(parents=True)
    try:
        _write(run, draft)
        check_free(target)  # Something may have been put there while we were writing.
        if target == Path.cwd() or os.path.ismount(target):  # These cannot be swapped for another folder.
            _replace_files(draft, target)
        else:
            _replace_folder(draft, target)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _replace_folder(draft: Path, target: Path) -> None:
    """Rename the draft to the target. An earlier run is set aside, and deleted once the draft is in place."""
    old = beside(target, "old")
    if target.exists():
        shutil.rmtree(old, ignore_errors=True)
        target.rename(old)
    put_in_place(draft, target)
    shutil.rmtree(old, ignore_errors=True)


def _replace_files(draft: Path, target: Path) -> None:
    """Move the draft's files into the target one by one. run.json goes last, as it marks a whole run."""
    for path in contents(target):
        path.unlink()
    for path in list(draft.iterdir()):
        if path.name != "run.json":
            shutil.move(path, target)
    shutil.move(draft / "run.json", target)


def load_run(folder: File) -> Run:
    """Read a folder that `save_run` or ``d2c`` wrote. Ids other than whole numbers come back as text.

    Examples
    --------
    >>> load_run("nowhere")
    Traceback (most recent call last):
    d2clib.graph.errors.InputError: nowhere is not a run folder: it has no readable run.json
    """
    description = read_description(folder)
    folder = Path(folder)
    try:
        nodes, record = read_tables(folder, description["layout"], description["format"])
        metrics = read_table(folder / "metrics.csv").astype(METRICS)
        sampler = _rebuild_sampler(description)
    except (OSError, KeyError, ValueError, TypeError) as error:
        raise InputError(f"the run in {folder} is damaged: {error}") from None
    settings = {key: value for key, value in description.items() if key not in _FOLDER_KEYS}
    return Run(metrics, settings, nodes, sampler, record)


def read_description(folder: File) -> dict[str, Any]:
    """Return the content of a run's run.json."""
    try:
        description = json.loads(Path(folder, "run.json").read_text(encoding="utf-8"))
        found = description["format"]
        # Another program's run.json would lack these keys.
        _ = description["versions"]["d2clib"]
        _ = description["files"]
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(f"{folder} is not a run folder: it has no readable run.json") from None
    if found not in (1, FORMAT):
        raise InputError(f"the run in {folder} has format {found}; this d2clib reads formats up to {FORMAT}")
    return description


def _rebuild_sampler(description: dict[str, Any]) -> Sampler | None:
    """Return the run's sampler, or None if it had none, or one that its user wrote."""
    if not description["layout"]["built_in"]:
        return None
    sampler_class = SAMPLERS.get(description["sampler"])
    if sampler_class is None:
        return None
    return sampler_class(**description["constants"])


def _write(run: Run, folder: Path) -> None:
    """Write all the files of a run. run.json comes last, because it lists the others."""
    graph = run.graph()
    with ThreadPoolExecutor(1) as pool:  # The tables need no interpreter, and the report little else.
        tables = pool.submit(write_tables, run, edges_of(graph), folder)
        draw_metrics(run.metrics, folder / "report.png")
        _write_report(run, graph, folder / "report.html")
        tables.result()
    _write_description(run, folder)


def _write_report(run: Run, final_graph: sparse.csr_array, path: Path) -> None:
    record = record_of(run)
    final_time = len(record.spans)
    last_clustered = max(record.labels, default=final_time)
    graph = final_graph if last_clustered == final_time else run.graph(last_clustered)
    path.write_text(report_html(run, graph), encoding="utf-8", errors="replace")


def _write_description(run: Run, folder: Path) -> None:
    packages = {name: version(name) for name in RECORDED_PACKAGES}
    description = {
        "format": FORMAT,
        **run.settings,
        "files": sorted(path.name for path in folder.iterdir()),
        "versions": {"d2clib": __version__, "python": platform.python_version(), **packages},
        "layout": layout_of(run),
    }
    text = json.dumps(description, indent=1, default=_for_json)
    (folder / "run.json").write_text(text + "\n", encoding="utf-8")


def _for_json(value: object) -> object:
    """Return a stand-in for a value that JSON has no type for."""
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    return repr(value)
