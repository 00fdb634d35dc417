"""Open a file, unpack it, tell its format from its content, and hand it to that format's reader."""

# ruff: noqa: SIM115 - an ExitStack closes every file

from __future__ import annotations

import bz2
import codecs
import gzip
import lzma
import os
import re
import shutil
import sys
import tempfile
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

import pandas as pd

from ..formats.archive import File
from ..graph.errors import InputError, warn_of
from ..streams.dataset import Dataset
from ..streams.log import Log
from .decoding import decode, encoding_of, size_of
from .folders import is_data, list_folder, partitions_of
from .graph_files import graph_file_chunk, matrix_market_chunk
from .reading import Columns, Reading, begin, listed, plural
from .rows import build_log
from .tables import parquet_chunks
from .text import text_chunks
from .workbooks import is_workbook, sheet_as_text

MAX_UNPACKED = 2 * 2**30  # bytes that a compressed file may unpack to
MAX_GRAPH_FILE = 64 * 2**20  # bytes of GML, GraphML, GEXF or Pajek, which networkx parses in memory

_PACKED: dict[bytes, Any] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d(1AY|\x17rE)": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_PARQUET = rb"PAR1[\x00-\x08\x15-\x1f]"
_BINARY = _PARQUET + rb"|\xd0\xcf\x11\xe0|MATLAB \d|(?s:.{257})ustar"
_SPREADSHEET = "an old Excel file or another office document (.xls, .ods); save the sheet as .xlsx or CSV"
_CONVERT = "save it as GraphML, or with one edge a line"
_NOT_READ = {
    rb"\xd0\xcf\x11\xe0": _SPREADSHEET,
    rb"MATLAB \d": "a MATLAB .mat file; pass the matrix from scipy.io.loadmat to d2clib.from_matrix",
    rb"(?s).{257}ustar": "a tar archive; unpack it and give the file that holds the edges",
    rb'\s*(\{\s*\n\s*"|\[\s*[\[{])': "JSON, but not with one edge a line; save it as JSON lines or CSV",
    rb"(?is)(?!.*<(graphml|gexf)).{0,3}(<\?xml|<!doctype|<html).*<html": "HTML; save it as CSV",
    rb"(?i)\s*(strict\s+)?(di)?graph\b[^\n\[,]*\s*\{": f"a Graphviz DOT file; {_CONVERT}",
    rb"(?i)\s*dl[\s,]+n[rc]?\s*=": f"a UCINET DL file; {_CONVERT}",
    rb"(?i)\s*(\*node data|\(tlp\s|(#.*\s+)*LEDA\.GRAPH)": f"a VNA, Tulip or LEDA file; {_CONVERT}",
    rb"(c\b.*\s+)*p\s+(edge|col|sp|max|min)\s+\d+\s+\d+": f"a DIMACS file; {_CONVERT}",
}
_NOT_READ_BY_NAME = r"(?i)\.(tgf|lgl|adjlist)(\.gz)?$"  # Nothing in them tells them from an edge list.
_FORMATS = {
    "Matrix Market": r"(?i)\s*%+ ?MatrixMarket",
    "GraphML": r"(?s)\s*(<[?!].*)?<graphml",
    "GEXF": r"(?s)\s*(<[?!].*)?<gexf",
    "GML": r'\s*(#.*\n\s*|\w+[ \t]+("[^"]*"|[\d.]+)\s+)*graph\s*\[',
    "Pajek": r"(?i)\s*(%.*\n\s*)*\*(network|vertices)\b",
}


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
) -> Dataset:
    r"""Read edges from delimited text, JSON lines, Parquet, Excel or a graph file, compressed or not.

    Parameters
    ----------
    files : path or list of paths
        ``"-"`` is standard input, and a folder holds the parts of one table. Of several, each is one site.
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
        Of a workbook. By default it is the one that holds edges.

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
    options: dict[str, Any] = {"columns": columns, "encoding": encoding, "decimal": decimal, "dates": dates}
    logs = read_logs(
        files, **options, bipartite=bipartite, skip_bad_rows=skip_bad_rows, split=split, sheet=sheet
    )
    for log in logs:
        warn_of(log.warnings)
    return dataset_of(logs)


def read_logs(files: File | Sequence[File], **options: Any) -> list[Log]:
    """Read one file or several."""
    paths = list(files) if isinstance(files, Iterable) and not isinstance(files, str | bytes) else [files]
    if not paths:
        raise InputError("no file was given")
    return [read_log(path, **options) for path in paths]


def dataset_of(logs: list[Log]) -> Dataset:
    """Name the logs of one or several files."""
    return Dataset(tuple(logs), name=Path(logs[0].origin).name if len(logs) == 1 else f"{len(logs)} files")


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
    reading = begin("standard input" if file == "-" else os.fspath(file), **options)
    is_folder = file != "-" and os.path.isdir(os.path.expanduser(file))
    with faults_explained(reading):
        return build_log(_folder_chunks(file, reading) if is_folder else _file_chunks(file, reading), reading)


@contextmanager
def faults_explained(reading: Reading) -> Iterator[None]:
    """Turn whatever goes wrong with a file into an `InputError`."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # Unpackers and parsers raise a dozen types for a damaged file.
        if isinstance(error, OSError) and error.strerror:
            raise InputError(f"cannot read {reading.origin}: {error.strerror.lower()}") from error
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(f"{reading.origin} is damaged or cut short ({cause}); save it again") from error


def _folder_chunks(folder: File, reading: Reading) -> Iterator[pd.DataFrame]:
    """Yield the rows of all parts, which must have the same roles. An error names the part."""
    root, origin = Path(folder).expanduser(), reading.origin
    parts, left_out = list_folder(root)
    roles = set[str]()
    reading.notes.append(f"a folder of {plural(len(parts), 'part')}")
    if left_out:
        reading.notes.append(f"left out {listed(left_out)}")
    for part in parts:
        reading.origin, reading.partitions = str(part), partitions_of(part, root)
        for chunk in _file_chunks(part, reading, may_be_empty=True):
            roles = roles or set(chunk.columns)
            if set(chunk.columns) != roles:
                raise InputError(f"{part} has {', '.join(chunk.columns)}, unlike the parts before it")
            yield chunk
    reading.origin = origin


def open_content(path: File, stack: ExitStack, reading: Reading) -> IO[bytes]:
    """Return a file's content, unpacked and able to seek. Text in a wide encoding comes as UTF-8."""
    file: IO[bytes]
    file = sys.stdin.buffer if path == "-" else stack.enter_context(Path(path).expanduser().open("rb"))
    if path == "-" or not file.seekable():
        pipe, file = file, stack.enter_context(tempfile.TemporaryFile())
        shutil.copyfileobj(pipe, file)
    if packed := _packed_content(file, stack, reading):
        file = stack.enter_context(tempfile.TemporaryFile())
        _unpack(stack.enter_context(packed), file, reading)
    head = _head(file)
    reading.codec = None if re.match(_BINARY, head) else encoding_of(head[:1000], reading.encoding)
    if reading.codec and b"a\n" not in "a\n".encode(reading.codec):
        wide, file = file, stack.enter_context(tempfile.TemporaryFile())
        decoder = codecs.getincrementaldecoder(reading.codec)("replace")
        while block := wide.read(2**20):
            file.write(decoder.decode(block).encode())
        reading.codec = "UTF-8"
    return file


def _unpack(packed: Any, file: IO[bytes], reading: Reading) -> None:
    try:
        while block := packed.read1(2**20):
            if file.tell() + file.write(block) > MAX_UNPACKED and not reading.watched:
                limit = f"over {MAX_UNPACKED / 2**30:g} GiB; unpack it first, or save it as Parquet"
                raise InputError(f"{reading.origin} unpacks to {limit}")
    except EOFError:
        if not reading.watched:
            raise
        reading.growing = True  # The watch has come before gzip has finished.


def _packed_content(file: IO[bytes], stack: ExitStack, reading: Reading) -> Any:
    head = _head(file)
    if not head.startswith((b"PK\3\4", b"PK\5\6")):
        return next((opener(file) for magic, opener in _PACKED.items() if re.match(magic, head)), None)
    archive = stack.enter_context(zipfile.ZipFile(file))
    if is_workbook(archive):
        return sheet_as_text(file, archive, reading)
    if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
        raise InputError(f"{reading.origin} is {_SPREADSHEET}")
    names = [name for name in archive.namelist() if is_data(name)]
    if len(names) != 1:
        raise InputError(f"{reading.origin} holds {len(names)} data files; unpack it and name yours")
    return archive.open(names[0])


def _head(file: IO[bytes]) -> bytes:
    file.seek(0)
    head = file.read(20_000)
    file.seek(0)
    return head


def _file_chunks(path: File, reading: Reading, may_be_empty: bool = False) -> Iterator[pd.DataFrame]:
    with ExitStack() as stack:
        file, reading.layout, reading.line = open_content(path, stack, reading), None, 1
        if (
            not may_be_empty
            and size_of(file) < 4096
            and not _head(file).removeprefix(codecs.BOM_UTF8).strip()
        ):
            raise InputError(f"{reading.origin} is empty: it has no edges")
        yield from content_chunks(file, reading)


def content_chunks(file: IO[bytes], reading: Reading) -> Iterator[pd.DataFrame]:
    """Yield the rows of what `open_content` returns, in any format."""
    if re.match(_PARQUET, head := _head(file)):
        yield from parquet_chunks(file, reading)
        return
    _refuse_other_formats(head[:4096], reading)
    start = head.decode(errors="replace").removeprefix("\ufeff").replace("\r", "\n")
    if kind := next((kind for kind, opening in _FORMATS.items() if re.match(opening, start)), None):
        yield _whole_graph(kind, file, reading)
        return
    if re.match(r"(?i)\s*(node|edge)def>", start):
        _skip_to_edges_of_gdf(file, reading)
    yield from text_chunks(file, reading)


def _refuse_other_formats(head: bytes, reading: Reading) -> None:
    for magic, what in _NOT_READ.items():
        if re.match(magic, head):
            raise InputError(f"{reading.origin} is {what}")
    if ending := re.search(_NOT_READ_BY_NAME, reading.origin):
        raise InputError(f"{reading.origin} is in the {ending[1].upper()} format; {_CONVERT}")


def _whole_graph(kind: str, file: IO[bytes], reading: Reading) -> pd.DataFrame:
    if reading.given or (reading.named and kind == "Matrix Market"):
        raise InputError(f"{reading.origin} is {kind}, which has no such columns; leave out --columns")
    if kind != "Matrix Market" and size_of(file) > MAX_GRAPH_FILE:
        limit = f"{MAX_GRAPH_FILE / 2**20:g} MiB"
        raise InputError(f"{reading.origin} is over {limit} of {kind}; save its edges as CSV or Parquet")
    reading.unit, reading.text_ids = "line", True
    content = decode(file.read(), reading)
    if kind == "Matrix Market":
        return matrix_market_chunk(content, reading)
    chunk, reading.unit = graph_file_chunk(kind, content, file, reading), "edge"
    return chunk


def _skip_to_edges_of_gdf(file: IO[bytes], reading: Reading) -> None:
    """Pass over the table of nodes that opens a GDF file. What is left is a table of edges."""
    top = file.read(MAX_GRAPH_FILE)
    if not (start := re.search(rb"(?im)^(\xef\xbb\xbf)?edgedef>", top)):
        raise InputError(f"{reading.origin} is GDF with no edges near its start; {_CONVERT}")
    reading.notes.append("GDF")
    reading.line += top.count(b"\n", 0, start.start())
    file.seek(start.end())
