"""Open a file, unpack it, tell its format from its content, and hand it to that format's reader."""

# ruff: noqa: SIM115 - an ExitStack closes every file

from __future__ import annotations

import bz2
import gzip
import lzma
import os
import re
import shutil
import sys
import tempfile
import zipfile
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any

import pandas as pd

from ..graph.errors import InputError, one_of
from ..streams.dataset import Dataset
from ..streams.log import Log
from .cells import Reading
from .graphs import graph_file_chunk, matrix_market_chunk
from .roles import given_roles
from .rows import build_log
from .tables import parquet_chunks
from .text import decode, read_block, text_chunks

MAX_UNPACKED = 2 * 2**30  # bytes that a compressed file may unpack to
MAX_GRAPH_FILE = 64 * 2**20  # bytes of GML, GraphML or Pajek, which networkx parses in memory

File = str | os.PathLike[str]

_PACKED: dict[bytes, Any] = {rb"\x1f\x8b": gzip.open, rb"BZh\d1AY": bz2.open, rb"\xfd7zXZ": lzma.open}
_NOT_DATA = r"(?i)/$|(^|/)(\.|__MACOSX|readme|licen)"  # members of a zip archive
_SPREADSHEET = "an Excel or OpenDocument file (.xlsx, .xls, .ods); save the sheet as CSV"
_NOT_READ = {
    rb"\xd0\xcf\x11\xe0": _SPREADSHEET,
    rb"MATLAB \d": "a MATLAB .mat file; pass the matrix from scipy.io.loadmat to d2clib.from_matrix",
    rb"(?s).{257}ustar": "a tar archive; unpack it and give the file that holds the edges",
    rb'\s*(\{\s*"|\[\s*[\[{])': "JSON; load it with pandas or networkx, and save the edges as CSV",
    rb"(?is)(?!.*<graphml).{0,3}(<\?xml|<!doctype|<html).*<(gexf|html)": "GEXF or HTML; save it as CSV",
}
_FORMATS = {
    "Matrix Market": r"(?i)\s*%+ ?MatrixMarket",
    "GraphML": r"(?s)\s*(<[?!].*)?<graphml",
    "GML": r'\s*(#.*\n\s*|\w+[ \t]+("[^"]*"|[\d.]+)\s+)*graph\s*\[',
    "Pajek": r"(?i)\s*(%.*\n\s*)*\*(network|vertices)\b",
}


def read(
    files: File | Sequence[File],
    *,
    columns: str | Sequence[str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
) -> Dataset:
    r"""Read edges from delimited text, Parquet, Matrix Market, GML, GraphML or Pajek, compressed or not.

    Parameters
    ----------
    files : path or list of paths
        ``"-"`` is standard input. Of several files, each is one site.
    columns : str or list of str, optional
        Each column's role, in the file's order: source, target, weight, time, site, op, or ``"-"`` to skip
        it. Further columns are skipped. By default the header tells.
    encoding : str, optional
        Of text that has no byte-order mark. By default UTF-8, or cp1252 where the text is not UTF-8.
    decimal : {".", ","}, optional
        The decimal mark, where the numbers leave it open.
    dates : {"dmy", "mdy"}, optional
        The order of day and month, where the dates leave it open.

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
    paths = list(files) if isinstance(files, Iterable) and not isinstance(files, str | bytes) else [files]
    if not paths:
        raise InputError("no file was given")
    logs = [read_log(p, columns=columns, encoding=encoding, decimal=decimal, dates=dates) for p in paths]
    return Dataset(tuple(logs), name=Path(logs[0].origin).name if len(logs) == 1 else f"{len(logs)} files")


def read_log(
    file: File,
    *,
    columns: str | Sequence[str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
) -> Log:
    r"""Read one file's rows. The options are those of `read`.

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
    given = given_roles(columns)
    for flag, value, choices in (("--decimal", decimal, (".", ",")), ("--dates", dates, ("dmy", "mdy"))):
        if value is not None:
            one_of(flag, value, choices)
    try:
        "".encode(encoding or "utf-8")
    except (LookupError, TypeError, ValueError):
        raise InputError(f"--encoding {encoding} is unknown; try utf-8, cp1252 or utf-16") from None
    reading = Reading("standard input" if file == "-" else os.fspath(file), decimal=decimal, dates=dates)
    try:
        with ExitStack() as stack:
            return build_log(_chunks(_open(file, stack, reading), stack, given, encoding, reading), reading)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # Unpackers and parsers raise a dozen types for a damaged file.
        if isinstance(error, OSError) and error.strerror:
            raise InputError(f"cannot read {reading.origin}: {error.strerror.lower()}") from error
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(f"{reading.origin} is damaged or cut short ({cause}); save it again") from error


def _open(path: File, stack: ExitStack, reading: Reading) -> IO[bytes]:
    """Return the unpacked content as a file that can seek."""
    file: IO[bytes]
    file = sys.stdin.buffer if path == "-" else stack.enter_context(Path(path).expanduser().open("rb"))
    if path == "-" or not file.seekable():
        pipe, file = file, stack.enter_context(tempfile.TemporaryFile())
        shutil.copyfileobj(pipe, file)
    head, size = _head(file), 0
    if head.startswith((b"PK\3\4", b"PK\5\6")):
        archive = stack.enter_context(zipfile.ZipFile(file))
        if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
            raise InputError(f"{reading.origin} is {_SPREADSHEET}")
        names = [name for name in archive.namelist() if not re.search(_NOT_DATA, name)]
        if len(names) != 1:
            raise InputError(f"{reading.origin} holds {len(names)} data files; unpack it and name yours")
        packed, size = archive.open(names[0]), archive.getinfo(names[0]).file_size
    elif opener := next((opener for magic, opener in _PACKED.items() if re.match(magic, head)), None):
        packed = opener(file)
    else:
        return file
    with packed:
        file = stack.enter_context(tempfile.TemporaryFile())
        while size <= MAX_UNPACKED and (block := packed.read(2**20)):
            file.write(block)
            size = max(size, file.tell())
    if size > MAX_UNPACKED:
        limit = f"{MAX_UNPACKED / 2**30:g} GiB"
        raise InputError(f"{reading.origin} unpacks to over {limit}; unpack it first, or save it as Parquet")
    return file


def _head(file: IO[bytes]) -> bytes:
    file.seek(0)
    head = file.read(4096)
    file.seek(0)
    return head


def _chunks(
    file: IO[bytes], stack: ExitStack, given: list[str] | None, encoding: str | None, reading: Reading
) -> Iterable[pd.DataFrame]:
    """Return the rows of a file in any format."""
    size, head = file.seek(0, os.SEEK_END), _head(file)
    if re.match(rb"PAR1[\x00-\x08\x15-\x1f]", head):
        return parquet_chunks(file, given, reading)
    for magic, what in _NOT_READ.items():
        if re.match(magic, head):
            raise InputError(f"{reading.origin} is {what}")
    text = stack.enter_context(decode(file, encoding, reading))
    reading.unit, reading.text_ids = "line", True
    block = read_block(text, 1, reading)
    if not block.strip():
        raise InputError(f"{reading.origin} is empty: it has no edges")
    kind = next((kind for kind, start in _FORMATS.items() if re.match(start, block[:20_000])), None)
    if kind is None:
        return text_chunks(text, block, given, reading)
    if given:
        raise InputError(f"{reading.origin} is {kind}, which has no columns to name; leave out --columns")
    if kind == "Matrix Market":
        return [matrix_market_chunk(block + text.read(), reading)]
    if size > MAX_GRAPH_FILE:
        limit = f"{MAX_GRAPH_FILE / 2**20:g} MiB"
        raise InputError(f"{reading.origin} is over {limit} of {kind}; save its edges as CSV or Parquet")
    chunk, reading.unit = graph_file_chunk(kind, block + text.read(), file, reading), "edge"
    return [chunk]
