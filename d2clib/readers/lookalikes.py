"""Refuse text that would pass for an edge list and is none. Each refusal says how to pass the file.

The examples write a file as "first row / second row".
"""

from __future__ import annotations

import re
from itertools import chain

import numpy as np
import pandas as pd

from ..graph.errors import InputError
from .reading import Reading

Rows = list[list[str]]

_CORNER = 50  # rows and columns of a supposed matrix that are looked at
_WIDEST_EDGE = 4  # columns of source, target, weight and time. Up to here, numbers alone prove nothing.


def refuse_lookalikes(rows: Rows, has_header: bool, is_whole: bool, reading: Reading) -> None:
    """Look at the first rows of a file, which may be the whole of it."""
    if len(rows) < 2:
        return
    has_roles = reading.options.roles_in_order is not None
    are_columns_explained = has_roles or has_header or bool(reading.options.names_by_role)
    body = rows[1:] if has_header else rows

    if not has_header and not has_roles and _is_metis(rows, reading.origin):
        what = "a METIS adjacency list"
        fix = "save it with one edge a line, or as Matrix Market"
    elif _is_labelled_matrix(rows):
        what = "an adjacency matrix with labels"
        fix = "load it with pandas.read_csv and networkx.from_pandas_adjacency, and call d2clib.from_networkx"
    elif _is_matrix(body, is_whole, must_be_symmetric=are_columns_explained):
        what = "an adjacency matrix"
        fix = "load it with numpy.loadtxt, and call d2clib.from_matrix or save it with scipy.io.mmwrite"
    elif not has_header and _is_adjacency_list(rows, has_roles):
        what = "an adjacency list, with a node and its neighbours on each line"
        fix = "load it with networkx.read_adjlist, and call d2clib.from_networkx or save it with one edge a line"
    else:
        return
    raise InputError(f"{reading.origin} is {what}, and no edge list; {fix}")


def _is_metis(rows: Rows, origin: str) -> bool:
    """Spot a line "nodes edges" followed by each node's neighbours: "4 3 / 2 / 1 3 / 2 4 / 3"."""
    counts = rows[0]
    if len(counts) not in (2, 3, 4) or not all(map(str.isdecimal, chain(*rows))):
        return False
    nodes = int(counts[0])
    edges = int(counts[1])
    if re.search(r"\.(graph|metis)\b", origin) and _are_ragged(rows):
        return True
    # An edge is listed at both its ends. A third number in the first line announces a weight with each.
    cells_per_edge = 2 if len(counts) == 2 else 4
    has_a_line_per_node = len(rows) - 1 == nodes
    has_every_edge = sum(map(len, rows[1:])) == edges * cells_per_edge
    return nodes > 3 and has_a_line_per_node and has_every_edge  # In fewer lines that may be chance.


def _are_ragged(rows: Rows) -> bool:
    return len(set(map(len, rows))) > 1


def _is_labelled_matrix(rows: Rows) -> bool:
    """Spot a first row that lists the same labels as the first column: ",a,b,c / a,0,1,1 / b,1,0,0 / c,1,0,0"."""
    labels = [row[0] for row in rows[1:]]
    if len(labels) < 3 or len(set(labels)) < len(labels):
        return False
    # The first row may or may not have a cell above the labels.
    return any(rows[0][start : start + len(labels)] == labels for start in (0, 1))


def _is_matrix(rows: Rows, is_whole: bool, must_be_symmetric: bool) -> bool:
    """Spot a square of numbers, perhaps after row labels: "0 1 1 / 1 0 1 / 1 1 0".

    A small one must always be symmetric, since three edges with weights are a square of numbers too.
    """
    if not _may_be_square(rows, is_whole):
        return False
    size = min(len(rows), _CORNER)
    for label_columns in (0, 1):
        corner = pd.DataFrame([row[label_columns : label_columns + size] for row in rows[:size]])
        values = corner.apply(pd.to_numeric, errors="coerce").to_numpy(float)
        if values.shape != (size, size) or np.isnan(values).any():
            continue
        has_one_diagonal_value = len(set(values.diagonal())) == 1
        if has_one_diagonal_value and (values == values.T).all():
            return True
        if len(rows) > _WIDEST_EDGE and not must_be_symmetric:
            return True
    return False


def _may_be_square(rows: Rows, is_whole: bool) -> bool:
    """Compare the width with the number of rows, of which there may be more than were read."""
    if len(rows) < 3 or _are_ragged(rows):
        return False
    spare_columns = len(rows[0]) - len(rows)
    return spare_columns in (0, 1) if is_whole else spare_columns >= 0


def _is_adjacency_list(rows: Rows, has_roles: bool) -> bool:
    """Spot one line per node whose further cells are nodes too: "a: b c / b: c / c: a b d".

    If the user has given the columns their roles, it takes both signs: ragged rows, and nodes in the further cells.
    """
    heads = {row[0].rstrip(":") for row in rows}
    further = [cell for row in rows for cell in row[2:]]
    if len(heads) < len(rows) or not further:
        return False
    nodes = heads | {row[1] for row in rows if len(row) > 1}
    are_mostly_nodes = 2 * sum(cell in nodes for cell in further) >= len(further)
    if has_roles:
        return are_mostly_nodes and _are_ragged(rows)

    widths = set(map(len, rows))
    if len(widths) > 1:
        return are_mostly_nodes or len(widths) > 2
    # Every node has as many neighbours, as in a nearest-neighbour graph. No line may then name a node twice.
    has_repeats = any(len(set(row)) < len(row) for row in rows)
    may_be_weights = len(rows[0]) <= _WIDEST_EDGE and all(map(str.isdecimal, further))
    return are_mostly_nodes and not has_repeats and not may_be_weights
