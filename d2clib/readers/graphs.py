"""Read whole graphs: matrices, networkx graphs, and the files that SciPy and networkx parse."""

from __future__ import annotations

import io
import re
import shlex
from typing import IO, Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..graph.adjacency import MAX_MATRIX_NODES, as_adjacency, asymmetric_pair
from ..graph.errors import InputError
from ..streams.dataset import Dataset
from .cells import Reading, plural
from .rows import build_log


def from_matrix(adjacency: Any) -> Dataset:
    """Make a data set of a symmetric adjacency matrix. Its nodes are 0 to n - 1.

    Parameters
    ----------
    adjacency : SciPy sparse array or matrix, or array_like, of shape (n, n)
        Weights of 0 or more. Asymmetry within round-off is averaged out, and the diagonal is dropped.

    Examples
    --------
    >>> from d2clib import from_matrix
    >>> from_matrix([[0, 2, 0], [2, 0, 0], [0, 0, 0]])
    Dataset('matrix', 3 nodes, 1 rows)
    """
    matrix = as_adjacency(adjacency)
    upper = sparse.triu(matrix, format="csr").tocoo()
    chunk = pd.DataFrame({"source": upper.row, "target": upper.col, "weight": upper.data})
    return Dataset((build_log([chunk], Reading("matrix"), pd.RangeIndex(matrix.shape[0])),), name="matrix")


def from_networkx(graph: Any, *, weight: str | None = "weight") -> Dataset:
    """Make a data set of a networkx graph, with the graph's own nodes in its own order.

    Parameters
    ----------
    graph : networkx.Graph
        Parallel edges and opposite arcs add up. The edge attributes time and site are used if every edge
        has them.
    weight : str or None
        The edge attribute that holds weights. An edge without it weighs 1.

    Examples
    --------
    >>> import networkx as nx
    >>> from d2clib import from_networkx
    >>> from_networkx(nx.grid_2d_graph(1, 3)).nodes.tolist()
    [(0, 0), (0, 1), (0, 2)]
    """
    import networkx as nx

    if not isinstance(graph, nx.Graph):
        raise InputError(f"from_networkx needs a networkx graph, not {type(graph).__name__}")
    reading = Reading("graph", "edge")
    chunk = _edge_table(graph, weight, reading)
    if weight not in (None, "weight") and "weight" not in chunk and len(chunk):
        raise InputError(f"no edge has the attribute {weight!r}; name another, or pass weight=None")
    nodes = pd.Index(list(graph), tupleize_cols=False)
    if nodes.dtype.kind == "f":  # pandas would turn the integers among them into floats
        nodes = pd.Index(list(graph), dtype=object)
    return Dataset((build_log([chunk], reading, nodes),), name=str(graph.name or "graph"))


def matrix_market_chunk(content: str, reading: Reading) -> pd.DataFrame:
    """Return the entries of a Matrix Market file: one triangle if it is symmetric, else all."""
    from scipy.io import mmread

    banner, _, body = content.lstrip().partition("\n")
    if stray := re.search(r"(?m)^(?!%).*?([^\s\deE.+-]\S*)", body):  # SciPy would read "1,5" as 1
        raise reading.error(body.count("\n", 0, stray.start()) + 2, f"{stray[0][:60]!r} is not all numbers")
    banner = " ".join(["%%MatrixMarket", *banner.lower().split()[1:]])
    entries = sparse.coo_array(mmread(io.BytesIO(f"{banner}\n{body}\n".encode())))
    rows, columns = entries.shape
    if rows != columns or entries.dtype.kind == "c" or rows > MAX_MATRIX_NODES:
        need = f"a graph's matrix is square, real and at most {MAX_MATRIX_NODES:,} wide"
        raise InputError(f"{reading.origin} is {rows:,} by {columns:,} of {entries.dtype}; {need}")
    for k in np.flatnonzero(~np.isfinite(entries.data) | (entries.data < 0))[:1]:
        problem = f"entry ({entries.row[k] + 1}, {entries.col[k] + 1}) is {entries.data[k]:g}"
        raise InputError(f"{reading.origin}: {problem}; weights are finite and not negative")
    chunk = pd.DataFrame({"source": entries.row + 1, "target": entries.col + 1, "weight": entries.data})
    directed = asymmetric_pair(entries.tocsr(), 1e-8) is not None
    reading.notes.append(
        "Matrix Market, not symmetric, so opposite entries add up" if directed else "Matrix Market"
    )
    return chunk if directed else chunk[entries.row >= entries.col]


def graph_file_chunk(kind: str, content: str, file: IO[bytes], reading: Reading) -> pd.DataFrame:
    """Return the edges of a GML, GraphML or Pajek file, under their nodes' labels if those are distinct."""
    import networkx as nx

    if kind == "GraphML":
        file.seek(0)  # XML declares its own encoding
        graph = nx.read_graphml(file, force_multigraph=True)
    elif kind == "GML":
        graph = nx.parse_gml(re.sub(r"\bgraph\s*\[", "graph [ multigraph 1 ", content, count=1), label=None)
    else:
        graph = nx.parse_pajek(_plain_pajek(content, reading))
    labels = [label for _, label in graph.nodes(data="label")]
    if kind != "GML" or None in labels or len(set(map(str, labels))) < len(labels):
        labels = list(graph)
    keys = {key for *_, data in graph.edges(data=True) for key in data}
    weight = next((key for name in ("weight", "value") for key in sorted(keys) if key.lower() == name), None)
    reading.notes.append(kind)
    chunk, names = _edge_table(graph, weight, reading), pd.Index(list(map(str, labels)))
    return chunk.assign(source=names[chunk["source"]], target=names[chunk["target"]])


def _plain_pajek(content: str, reading: Reading) -> list[str]:
    """Rewrite Pajek as every vertex, then one list of arcs. networkx misreads the other layouts."""
    section, count, vertices, arcs = "", 0, {}, []
    for number, line in enumerate(content.split("\n"), 1):
        words = line.split()
        if not words or words[0].startswith("%"):
            continue
        if words[0].startswith("*"):
            section = words[0].lower()
            if section not in ("*network", "*vertices", "*edges", "*arcs"):
                raise reading.error(number, f"{words[0]} is not read; save the network with *Edges or *Arcs")
            count = int(words[1]) if section == "*vertices" else count
        elif section == "*vertices":
            label = re.match(r'\s*\S+\s+(?:"([^"]+)"|([^\s"]+))', line)
            vertices[words[0]] = label[1] or label[2] if label else words[0]
        elif re.match(r"\s*\d+\s+\d+(\s*$|\s+[a-zA-Z]+\s|\s+[+-]?\.?\d[\d.eE+-]*(\s|$))", line):
            arcs.append(words[:3])
        else:
            raise reading.error(number, f"{line.strip()[:60]!r} is not two vertex numbers and a weight")
    labels = {end: vertices.get(end, end) for arc in arcs for end in arc[:2]}
    distinct = len(set(labels.values())) == len(labels)
    listed = [f"{end} {shlex.quote(label if distinct else end)}" for end, label in labels.items()]
    return [f"*vertices {len(listed)}", *listed, "*arcs", *map(" ".join, arcs)]


def _edge_table(graph: Any, weight: str | None, reading: Reading) -> pd.DataFrame:
    """Return a graph's edges, with their ends as positions among its nodes."""
    position = {node: index for index, node in enumerate(graph)}
    edges, defaults = list(graph.edges(data=True)), graph.graph.get("edge_default", {})
    ends = np.array([(position[u], position[v]) for u, v, _ in edges], np.int64).reshape(-1, 2)
    columns: dict[str, Any] = {"source": ends[:, 0], "target": ends[:, 1]}
    for role, key in (("weight", weight), ("time", "time"), ("site", "site")):
        lacking = sum(key not in data and key not in defaults for *_, data in edges)
        if lacking < len(edges) and (role == "weight" or not lacking):
            columns[role] = [data.get(key, defaults.get(key, 1)) for *_, data in edges]
            filled = f" (1 for {plural(lacking, 'edge')})" if lacking else ""
            reading.notes.append(f"{role} from {key!r}{filled}")
        elif lacking < len(edges):
            reading.notes.append(f"skipped {key!r}, missing on {plural(lacking, 'edge')}")
    return pd.DataFrame(columns, index=pd.RangeIndex(1, len(edges) + 1))
