"""Tell a file's format from its first bytes, and hand it to that format's reader."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import IO

import pandas as pd

from ..graph.errors import InputError
from .decoding import decode, size_of
from .graph_files import graph_file_chunk
from .late_keys import check_named_late_keys
from .matrix_market import matrix_market_chunk
from .reading import Reading
from .tables import parquet_chunks
from .text import text_chunks

MAX_GRAPH_FILE = 64 * 2**20  # bytes of GML, GraphML, GEXF or Pajek, which are parsed in memory
_HEAD = 20_000  # bytes in which a format must show itself
_SHORT_HEAD = 4096  # and those that are searched for the formats that are not read

# Formats that are read. Any file that matches none of these is taken for delimited text or JSON lines.
_PARQUET = rb"PAR1[\x00-\x08\x15-\x1f]"  # with a control byte, since text may start with the id PAR1
_MATRIX_MARKET = "Matrix Market"
_WHOLE_GRAPHS = {
    _MATRIX_MARKET: r"(?i)\s*%+ ?MatrixMarket",  # %%MatrixMarket matrix coordinate real general
    "GraphML": r"(?s)\s*(<[?!].*)?<(\w+:)?graphml",  # after any declaration and comments
    "GEXF": r"(?s)\s*(<[?!].*)?<(\w+:)?gexf",
    "GML": r'\s*(#.*\n\s*|\w+[ \t]+("[^"]*"|[\d.]+)\s+)*graph\s*\[',  # Creator "Ann" graph [
    "Pajek": r"(?i)\s*(%.*\n\s*)*\*(network|vertices)\b",  # *Vertices 332
}
_GDF = r"(?i)\s*(node|edge)def>"  # nodedef>name VARCHAR
_GDF_EDGES = rb"(?im)^(\xef\xbb\xbf)?edgedef>"  # edgedef>node1 VARCHAR,node2 VARCHAR

# Formats that are not read
_OLD_OFFICE = rb"\xd0\xcf\x11\xe0"
_MATLAB = rb"MATLAB \d"  # MATLAB 5.0 MAT-file
_TAR = rb"(?s:.{257})ustar"
_JSON_DOCUMENT = rb'\s*(\{\s*\n\s*"|\[\s*[\[{])'  # an indented object, or a list of lists or of objects
_HTML = rb"(?is)(?!.*<(graphml|gexf)).{0,3}(<\?xml|<!doctype|<html).*<html"  # <!DOCTYPE html><html>
_DOT = rb"(?i)\s*(strict\s+)?(di)?graph\b[^\n\[,]*\s*\{"  # digraph G {
_UCINET = rb"(?i)\s*dl[\s,]+n[rc]?\s*="  # dl n=3
_VNA_TULIP_OR_LEDA = rb"(?i)\s*(\*node data|\(tlp\s|(#.*\s+)*LEDA\.GRAPH)"
_DIMACS = rb"(c\b.*\s+)*p\s+(edge|col|sp|max|min)\s+\d+\s+\d+"  # "p edge 3 2", after any comments

OTHER_SPREADSHEET = (
    "an old Excel file or another office document (.xls, .ods); save the sheet as .xlsx or CSV"
)
_CONVERT = "save it as GraphML, or with one edge a line"
_NOT_READ = {
    _OLD_OFFICE: OTHER_SPREADSHEET,
    _MATLAB: "a MATLAB .mat file; pass the matrix from scipy.io.loadmat to d2clib.from_matrix",
    _TAR: "a tar archive; unpack it and give the file that holds the edges",
    _JSON_DOCUMENT: "JSON, but not with one edge a line; save it as JSON lines or CSV",
    _HTML: "HTML; save it as CSV",
    _DOT: f"a Graphviz DOT file; {_CONVERT}",
    _UCINET: f"a UCINET DL file; {_CONVERT}",
    _VNA_TULIP_OR_LEDA: f"a VNA, Tulip or LEDA file; {_CONVERT}",
    _DIMACS: f"a DIMACS file; {_CONVERT}",
}
_NOT_READ_BY_NAME = r"(?i)\.(tgf|lgl|adjlist)(\.gz)?$"  # Nothing in them tells them from an edge list.

BINARY = b"|".join([_PARQUET, _OLD_OFFICE, _MATLAB, _TAR])  # formats that have no encoding


def head_of(file: IO[bytes]) -> bytes:
    """Return a file's first bytes, and leave its position at the start."""
    file.seek(0)
    head = file.read(_HEAD)
    file.seek(0)
    return head


def content_chunks(file: IO[bytes], reading: Reading) -> Iterator[pd.DataFrame]:
    """Yield the rows of what `opening.open_content` returns, in any format."""
    head = head_of(file)
    if re.match(_PARQUET, head):
        yield from parquet_chunks(file, reading)
        return
    _refuse_other_formats(head[:_SHORT_HEAD], reading)
    start = head.decode(errors="replace").removeprefix("\ufeff").replace("\r", "\n")
    for kind, opening in _WHOLE_GRAPHS.items():
        if re.match(opening, start):
            yield _whole_graph(kind, file, reading)
            return
    if re.match(_GDF, start):
        _skip_to_edges_of_gdf(file, reading)
    for number, chunk in enumerate(text_chunks(file, reading)):
        if number == 0:  # The layout is known now.
            check_named_late_keys(file, reading)
        yield chunk


def _refuse_other_formats(head: bytes, reading: Reading) -> None:
    for opening, what in _NOT_READ.items():
        if re.match(opening, head):
            raise InputError(f"{reading.origin} is {what}")
    ending = re.search(_NOT_READ_BY_NAME, reading.origin)
    if ending:
        raise InputError(f"{reading.origin} is in the {ending[1].upper()} format; {_CONVERT}")


def _whole_graph(kind: str, file: IO[bytes], reading: Reading) -> pd.DataFrame:
    """Return the edges of a format that cannot be read in blocks."""
    is_matrix = kind == _MATRIX_MARKET
    options = reading.options
    if options.roles_in_order or (is_matrix and options.names_by_role):
        raise InputError(f"{reading.origin} is {kind}, which has no such columns; leave out --columns")
    if not is_matrix and size_of(file) > MAX_GRAPH_FILE:
        limit = f"{MAX_GRAPH_FILE / 2**20:g} MiB"
        raise InputError(f"{reading.origin} is over {limit} of {kind}; save its edges as CSV or Parquet")

    reading.progress.unit = "line"
    reading.inferred.text_ids = True
    if is_matrix:
        return matrix_market_chunk(decode(file.read(), reading), reading)
    chunk = graph_file_chunk(kind, file.read(), reading)
    reading.progress.unit = "edge"  # Once the file is parsed, its lines are not known.
    return chunk


def _skip_to_edges_of_gdf(file: IO[bytes], reading: Reading) -> None:
    """Pass over the table of nodes that opens a GDF file. What is left is a table of edges."""
    top = file.read(MAX_GRAPH_FILE)
    edges = re.search(_GDF_EDGES, top)
    if not edges:
        raise InputError(f"{reading.origin} is GDF with no edges near its start; {_CONVERT}")
    reading.note("GDF")
    reading.progress.line += top.count(b"\n", 0, edges.start())
    file.seek(edges.end())
