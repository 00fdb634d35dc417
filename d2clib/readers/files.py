"""Read files and folders: open each file, hand it to its format's reader, and collect the rows."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from ..formats.archive import File
from ..graph.errors import InputError, one_of, warn_of
from ..streams.dataset import Dataset
from ..streams.joining import as_periods
from ..streams.log import Log
from .detection import content_chunks
from .folders import list_folder, partitions_of
from .notes import listed, plural
from .opening import faults_explained, is_blank, open_content
from .options import Columns
from .reading import Reading, begin
from .remedies import spelled_errors, spelled_log
from .rows import NoEdges, build_log
from .several import doubts_about_periods, doubts_about_sites


def read(
    files: File | Sequence[File],
    *,
    columns: Columns = None,
    encoding: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    bipartite: bool = False,
    skip_bad_rows: bool = False,
    split: str | None = None,
    sheet: str | None = None,
    per_file: str = "site",
) -> Dataset:
    r"""Read edges from delimited text, JSON lines, Parquet, Excel or a graph file, compressed or not.

    Parameters
    ----------
    files : path or list of paths
        ``"-"`` is standard input, and a folder holds the parts of one table. Of several, each is one site by default.
    columns : str, list of str or dict, optional
        Each column's role, in the file's order: source, target, weight, time, site, op, or ``"-"`` to skip
        it. Further columns are skipped. Or the name of a role's column or attribute, as in
        ``"source=caller,weight=minutes"`` or a dict. By default the header tells.
    encoding : str, optional
        Of text that has no byte-order mark. By default UTF-8, or cp1252 where the text is not UTF-8.
    decimal : {".", ","}, optional
        The decimal mark, where the numbers leave it open.
    dates : {"dmy", "mdy"}, optional
        The order of day and month, where the dates leave it open.
    bipartite : bool
        The two ends are different kinds of node. Each id gets its kind in front, as in ``user:7``.
    skip_bad_rows : bool
        Leave out faulty rows, and warn with their number and the first places.
    split : str, optional
        A target cell lists several nodes, with this text between them. A JSON list needs none.
    sheet : str, optional
        Of a workbook, or a file in a zip archive. By default it is the one that holds edges.
    per_file : {"site", "time"}
        With "time", each file is one time point, in the order given. A sole folder then stands for its files.

    Returns
    -------
    Dataset
        Its `summary` says how each file was read.

    Raises
    ------
    InputError
        If a file cannot be read, or can be read in two ways.

    Examples
    --------
    >>> from d2clib import read
    >>> path = getfixture("tmp_path") / "calls.csv"
    >>> _ = path.write_text("From;To;Weight\nann;bo;1,5\nbo;cy;2\n")
    >>> print(read(path).summary)
    /.../calls.csv: text with semicolons; columns source,target,weight; decimal commas; 3 nodes, 2 edges
    """
    with spelled_errors():
        logs = read_logs(
            files,
            columns=columns,
            encoding=encoding,
            decimal=decimal,
            dates=dates,
            bipartite=bipartite,
            skip_bad_rows=skip_bad_rows,
            split=split,
            sheet=sheet,
            per_file=per_file,
        )
    logs = [spelled_log(log) for log in logs]
    for log in logs:
        warn_of(log.warnings)
    return dataset_of(logs)


def read_logs(files: File | Sequence[File], per_file: str = "site", **options: Any) -> list[Log]:
    """Read one file or several, into a log for each site's file, or into one for all periods."""
    one_of("per_file", per_file, ("site", "time"))
    paths: list[Any] = [files]
    if isinstance(files, Iterable) and not isinstance(files, str | bytes):
        paths = list(files)
    if not paths:
        raise InputError("no file was given")
    if per_file == "time":
        return [_read_periods(paths, options)]
    logs = [read_log(path, **options) for path in paths]
    if len(logs) > 1:
        logs[0] = _with_warnings(logs[0], doubts_about_sites(logs))
    return logs


def _read_periods(paths: list[Any], options: dict[str, Any]) -> Log:
    """Read a file for each time point. One that has only a header is a time point with no edge."""
    if len(paths) == 1 and isinstance(paths[0], str | os.PathLike) and Path(paths[0]).expanduser().is_dir():
        paths = list_folder(Path(paths[0]).expanduser()).parts or paths
    logs: list[Log | None] = []
    doubts = []
    for path in paths:
        try:
            logs.append(_as_period(read_log(path, **options)))
        except NoEdges as error:
            logs.append(None)
            doubts.append(str(error))
    with_edges = [log for log in logs if log is not None]
    if not with_edges:
        raise NoEdges(doubts[0])
    names = [os.fspath(path) for path in paths]
    return _with_warnings(as_periods(logs, names), doubts + doubts_about_periods(with_edges, names))


def _as_period(log: Log) -> Log:
    if log.clock is None:
        return log
    return replace(log, summary=f"{log.summary}; its times only order its rows")


def _with_warnings(log: Log, warnings: list[str]) -> Log:
    return replace(log, warnings=(*log.warnings, *warnings))


def dataset_of(logs: list[Log]) -> Dataset:
    """Name the logs of one or several files."""
    name = Path(logs[0].origin).name if len(logs) == 1 else f"{len(logs)} files"
    return Dataset(tuple(logs), name=name)


def read_log(file: File, **options: Any) -> Log:
    r"""Read the rows of one file or folder. The options are those of `reading.begin`.

    Examples
    --------
    >>> from d2clib.readers import read_log
    >>> path = getfixture("tmp_path") / "contacts.txt"
    >>> _ = path.write_text("20 ann bo\n40 bo cy\n")
    >>> read_log(path, columns="time,source,target").clock
    array([20., 40.])
    """
    if not isinstance(file, str | os.PathLike):
        raise InputError(f"expected a path, not {type(file).__name__}; from_frame and its kin take objects")
    origin = "standard input" if file == "-" else os.fspath(file)
    reading = begin(origin, **options)
    if file != "-" and os.path.isdir(os.path.expanduser(file)):
        chunks = _folder_chunks(file, reading)
    else:
        chunks = _file_chunks(file, reading)
    with faults_explained(reading):  # Nothing is opened until the first chunk is asked for.
        return build_log(chunks, reading)


def _folder_chunks(folder: File, reading: Reading) -> Iterator[pd.DataFrame]:
    """Yield the rows of all parts, which must have the same roles."""
    root = Path(folder).expanduser()
    parts, left_out = list_folder(root)
    reading.note(f"a folder of {plural(len(parts), 'part')}")
    if left_out:
        reading.note(f"left out {listed(left_out)}")

    folder_origin = reading.origin
    roles: set[str] = set()
    for part in parts:
        reading.origin = str(part)  # An error names the part.
        reading.progress.partitions = partitions_of(part, root)
        for chunk in _file_chunks(part, reading, may_be_empty=True):
            if not roles:
                roles = set(chunk.columns)
            if set(chunk.columns) != roles:
                raise InputError(f"{part} has {', '.join(chunk.columns)}, unlike the parts before it")
            yield chunk
    reading.origin = folder_origin


def _file_chunks(path: File, reading: Reading, may_be_empty: bool = False) -> Iterator[pd.DataFrame]:
    with ExitStack() as stack:
        file = open_content(path, stack, reading)
        reading.progress.layout = None
        reading.progress.line = 1
        if not may_be_empty and is_blank(file):
            raise InputError(f"{reading.origin} is empty: it has no edges")
        yield from content_chunks(file, reading)
