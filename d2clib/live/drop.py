"""Read the finished files that have dropped into a folder. They may be in any format that `read` takes."""

from __future__ import annotations

import re
import zlib
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..graph.errors import InputError
from ..readers import read_log
from ..readers.folders import part_files
from ..readers.rows import NoEdges
from ..streams.log import Log
from .tail import MARK, PORTION, News

UNFINISHED = r"(?i)(\.(tmp|temp|part|partial|filepart|crdownload|swp)|~)$"


def collect(folder: Path, stored: dict[str, dict[str, Any]] | None, options: dict[str, Any]) -> News:
    """Read the files that `stored`, the last call's cursor, does not list. It lists each by its path."""
    known, size = stored or {}, 0
    files = {file.relative_to(folder).as_posix(): file for file in part_files(folder)}
    moved = {tuple(entry["stat"]): entry for name, entry in known.items() if name not in files}
    news = News({} if files else known)  # A folder that is empty may only be unmounted.
    for name, file in files.items():
        stat = file.stat()
        signature = [stat.st_ino, stat.st_size, stat.st_mtime_ns]
        entry = known.get(name) or moved.get(tuple(signature))
        is_due = (
            not re.search(UNFINISHED, name) and stat.st_size and (not entry or entry["stat"] != signature)
        )
        if is_due and size > PORTION:
            news.more = True
        elif is_due:
            entry, size = _read(file, signature, entry, options, news), size + stat.st_size
        if entry:
            news.cursor[name] = entry
    return news


def _read(
    file: Path, stat: list[int], earlier: dict[str, Any] | None, options: dict[str, Any], news: News
) -> dict[str, Any]:
    """Add a file to the news. If it has only grown since it was read, add the rest."""
    with file.open("rb") as content:
        start = content.read(MARK)
    same = earlier is not None and zlib.crc32(start[: earlier["stat"][1]]) == earlier["head"]
    rows, bad = (earlier["rows"], earlier["bad"]) if earlier and same else (0, 0)
    try:
        log = read_log(file, **options, skip_bad_rows=True)
    except NoEdges as error:
        news.notes.append(str(error))
    except InputError as error:
        news.notes.append(f"{error}; it will be tried again when it changes")
    else:
        news.logs += [_without_first(log, rows)] if len(log) > rows else []
        news.bad_rows += max(log.bad_rows - bad, 0)
        news.notes += log.warnings
        rows, bad = max(len(log), rows), max(log.bad_rows, bad)
    return {"stat": stat, "head": zlib.crc32(start[: stat[1]]), "rows": rows, "bad": bad}


def _without_first(log: Log, rows: int) -> Log:
    columns = {name: getattr(log, name) for name in ("source", "target", "weight", "clock", "op")}
    return replace(log, **{name: column[rows:] for name, column in columns.items() if column is not None})
