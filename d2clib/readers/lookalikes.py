"""Refuse text that would pass for an edge list and is none. Each refusal says how to pass the file."""

from __future__ import annotations

import re
from itertools import chain

import pandas as pd

from ..graph.errors import InputError
from .reading import Reading

Rows = list[list[str]]


def refuse_lookalikes(rows: Rows, header: bool, whole: bool, reading: Reading) -> None:
    """Look at the first rows of a file, which may be the `whole` of it."""
    if len(rows) < 2:
        return
    if not header and not reading.given and _is_metis(rows, reading.origin):
        what, fix = "a METIS adjacency list", "save it with one edge a line, or as Matrix Market"
    elif _is_labelled_matrix(rows):
        what = "an adjacency matrix with labels"
        fix = "load it with pandas.read_csv and networkx.from_pandas_adjacency, and call d2clib.from_networkx"
    elif _is_matrix(rows[header:], whole, unless_symmetric=bool(reading.given or reading.named or header)):
        what = "an adjacency matrix"
        fix = "load it with numpy.loadtxt, and call d2clib.from_matrix or save it with scipy.io.mmwrite"
    elif not header and _is_adjacency_list(rows, explained=reading.given is not None):
        what = "an adjacency list, with a node and its neighbours on each line"
        fix = "load it with networkx.read_adjlist, and call d2clib.from_networkx or save it with one edge a line"
    else:
        return
    raise InputError(f"{reading.origin} is {what}, and no edge list; {fix}")


def _is_metis(rows: Rows, origin: str) -> bool:
    """Spot a line "nodes edges" followed by each node's neighbours."""
    if len(rows[0]) not in (2, 3, 4) or not all(map(str.isdecimal, chain(*rows))):
        return False
    nodes, edges, cells = int(rows[0][0]), int(rows[0][1]), sum(map(len, rows[1:]))
    named = re.search(r"\.(graph|metis)\b", origin) and len(set(map(len, rows))) > 1
    return bool(named) or (len(rows) - 1 == nodes > 3 and cells == edges * (2 if len(rows[0]) == 2 else 4))


def _is_labelled_matrix(rows: Rows) -> bool:
    """Spot a first row that lists the same labels as the first column."""
    labels = [row[0] for row in rows[1:]]
    if len(labels) < 3 or len(set(labels)) < len(labels):
        return False
    return any(rows[0][corner : corner + len(labels)] == labels for corner in (0, 1))


def _is_matrix(rows: Rows, whole: bool, unless_symmetric: bool) -> bool:
    """Spot a square of numbers, perhaps after row labels. A small one must be symmetric, or it may be edges."""
    size = len(rows)
    if size < 3 or len(set(map(len, rows))) > 1:
        return False
    if not (len(rows[0]) - size in (0, 1) if whole else len(rows[0]) >= size):
        return False
    corner = min(size, 50)
    for labels in (0, 1):
        square = pd.DataFrame([row[labels : labels + corner] for row in rows[:corner]])
        values = square.apply(pd.to_numeric, errors="coerce").to_numpy(float)
        if values.shape == (corner, corner) and (values == values).all():
            symmetric = (values == values.T).all() and len(set(values.diagonal())) == 1
            if symmetric or (size > 4 and not unless_symmetric):
                return True
    return False


def _is_adjacency_list(rows: Rows, explained: bool) -> bool:
    """Spot one line per node whose further cells are nodes too. Columns that the user `explained` need more proof."""
    heads = {row[0].rstrip(":") for row in rows}
    further = [cell for row in rows for cell in row[2:]]
    if len(heads) < len(rows) or not further:
        return False
    nodes = heads | {row[1] for row in rows if len(row) > 1}
    are_nodes = 2 * sum(cell in nodes for cell in further) >= len(further)
    widths, numeric = set(map(len, rows)), all(map(str.isdecimal, further))
    if len(widths) > 1:
        return are_nodes or (len(widths) > 2 and not explained)
    loopless = not any(row[0] in row[1:] or len(set(row)) < len(row) for row in rows)
    return are_nodes and loopless and not explained and (len(rows[0]) > 4 or not numeric)
