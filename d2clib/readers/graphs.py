"""Read whole graphs from objects: matrices and networkx graphs."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse

from ..graph.adjacency import as_adjacency
from ..graph.errors import InputError
from ..streams.dataset import Dataset
from ..streams.frames import as_pandas
from .names import are_positions
from .notes import listed, plural
from .options import Options
from .reading import Reading
from .remedies import WHOLE_GRAPH, spelled_errors
from .rows import build_log


def from_matrix(adjacency: Any, *, bipartite: bool = False) -> Dataset:
    """Make a data set of a symmetric adjacency matrix. Its nodes are 0 to n - 1, or a frame's labels.

    Parameters
    ----------
    adjacency : SciPy sparse array or matrix, or array_like, of shape (n, n)
        Weights of 0 or more. Asymmetry within round-off is averaged out, and the diagonal is dropped.
        A frame's columns are matched to its rows by name.
    bipartite : bool
        Rows and columns are different nodes, named ``row:0``, ``column:0`` and so on. Any shape will do.

    Examples
    --------
    >>> from d2clib import from_matrix
    >>> from_matrix([[0, 2, 0], [2, 0, 0], [0, 0, 0]])
    Dataset('matrix', 3 nodes, 1 rows)
    """
    adjacency = as_pandas(adjacency)
    if bipartite:
        return _from_biadjacency(adjacency)
    nodes = None
    if isinstance(adjacency, pd.DataFrame):
        adjacency, nodes = _by_labels(adjacency)
    matrix = as_adjacency(adjacency)
    if nodes is None:
        nodes = pd.RangeIndex(matrix.shape[0])
    upper = sparse.triu(matrix, format="csr").tocoo()
    chunk = pd.DataFrame({"source": upper.row, "target": upper.col, "weight": upper.data})
    log = build_log([chunk], Reading("matrix"), nodes)
    return Dataset((log,), name="matrix")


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
    position = {node: index for index, node in enumerate(graph)}
    ends = np.array([(position[u], position[v]) for u, v in graph.edges()], np.int64)
    defaults = graph.graph.get("edge_default", {})  # as networkx keeps those of GraphML
    attributes = [defaults | data for *_, data in graph.edges(data=True)]
    keys = {"time": "time", "site": "site"}
    if weight is not None:
        keys = {"weight": weight, **keys}

    reading = Reading("graph", unit="edge")
    chunk = edge_table(ends, attributes, keys, reading)
    if weight not in (None, "weight") and "weight" not in chunk and len(chunk):
        raise InputError(f"no edge has the attribute {weight!r}; name another, or pass weight=None")
    nodes = pd.Index(list(graph), tupleize_cols=False)
    if nodes.dtype.kind == "f":  # pandas would turn the integers among them into floats.
        nodes = pd.Index(list(graph), dtype=object)
    with spelled_errors(WHOLE_GRAPH):
        log = build_log([chunk], reading, nodes)
    return Dataset((log,), name=str(graph.name or "graph"))


def edge_table(
    ends: ArrayLike, attributes: list[dict[str, Any]], keys: dict[str, str], reading: Reading
) -> pd.DataFrame:
    """Return edges with the attribute that `keys` names for each role. Note which attributes are not used.

    A missing weight is 1. Any other attribute is used only if every edge has it, or if the user named it.
    """
    edge_numbers = pd.RangeIndex(1, len(attributes) + 1)
    table = pd.DataFrame(np.reshape(ends, (-1, 2)), index=edge_numbers, columns=["source", "target"])
    used = set()
    for role, key in keys.items():
        lacking = sum(key not in data for data in attributes)
        if lacking == len(attributes):
            continue
        may_have_gaps = role == "weight" or role in reading.options.names_by_role
        if lacking and not may_have_gaps:
            reading.note(f"skipped {key!r}, missing on {plural(lacking, 'edge')}")
            continue
        default = 1 if role == "weight" else None
        table[role] = [data.get(key, default) for data in attributes]
        filled = f" (1 for {plural(lacking, 'edge')})" if lacking else ""
        reading.note(f"{role} from {key!r}{filled}")
        used.add(key)

    unused = {key for data in attributes for key in data} - used
    if unused:
        reading.note(f"unused edge attributes: {listed(sorted(map(str, unused)), 20)}")
    return table


def _by_labels(frame: pd.DataFrame) -> tuple[pd.DataFrame, pd.Index | None]:
    """Return a matrix with its columns in the order of its rows, and the labels of both, if it has any."""
    if frame.shape[1] == len(frame) + 1:  # A table with no index keeps its labels in the first column.
        labelled = frame.set_index(frame.columns[0])
        if set(labelled.index.map(str)) == set(labelled.columns.map(str)):
            frame = labelled
    if frame.shape[1] != len(frame):
        return frame, None
    rows = frame.index.map(str)  # A CSV file gives 7 in the index, and "7" in the header.
    columns = frame.columns.map(str)
    if rows.is_unique and set(rows) == set(columns):
        return frame.iloc[:, columns.get_indexer(rows)], frame.index.to_flat_index().rename(None)

    labelled_axes = [axis for axis in frame.axes if not are_positions(list(axis.map(str)))]
    if not labelled_axes:
        return frame, None
    if len(labelled_axes) == 2 or not labelled_axes[0].is_unique:
        raise InputError(
            "the matrix must have the same labels on its rows and its columns, each once. If they are different "
            "nodes, give from_matrix bipartite=True; to match them by position, pass .to_numpy()"
        )
    return frame, labelled_axes[0].to_flat_index().rename(None)


def _from_biadjacency(matrix: Any) -> Dataset:
    try:
        entries = sparse.coo_array(matrix, dtype=float)
        rows, columns = entries.coords
    except (TypeError, ValueError):
        raise InputError("a bipartite graph's matrix must be a two-dimensional array of numbers") from None
    chunk = pd.DataFrame({"source": rows, "target": columns, "weight": entries.data})
    reading = Reading("matrix", Options(bipartite=True), unit="entry")
    reading.inferred.kinds = ("row", "column")
    with spelled_errors(WHOLE_GRAPH):
        log = build_log([chunk.set_axis(chunk.index + 1)], reading)
    return Dataset((log,), name="matrix")
