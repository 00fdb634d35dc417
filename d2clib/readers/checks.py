"""Check one chunk of rows, and turn it into the columns of a `Log`."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .cells import numbers, operations
from .dates import moments
from .id_doubts import warn_of_rounded_floats
from .ids import Ends, Numbering, coded_ends, with_kinds
from .notes import BadRows
from .reading import TIME_OF_DAY, Reading, empty

LogColumns = dict[str, np.ndarray]  # by the names of a `Log`'s fields
_Used = np.ndarray | slice  # which rows are kept


class RowChecker:
    """Checks the chunks of one origin in turn. It numbers their nodes and sites, and counts what it drops."""

    def __init__(self, reading: Reading, are_ends_numbered: bool) -> None:
        self.reading = reading
        self.are_ends_numbered = are_ends_numbered  # as those of a matrix are
        self.nodes = Numbering()
        self.sites = Numbering()
        self.self_loops = 0
        self.zero_weights = 0

    def good_rows(self, chunk: pd.DataFrame) -> LogColumns | None:
        """Return a chunk's columns, or None if all its rows are bad. Each kind of fault takes one attempt."""
        while len(chunk):
            try:
                return self._columns(chunk)
            except BadRows as error:
                self.reading.skip(error)
                chunk = chunk.drop(error.lines)
        return None

    def _columns(self, chunk: pd.DataFrame) -> LogColumns:
        """Return the columns of the rows that are used, or raise `BadRows` before anything is counted."""
        reading = self.reading
        columns: LogColumns = {}
        no_row = np.zeros(len(chunk), bool)

        is_deletion = no_row
        if "op" in chunk:
            columns["op"] = operations(chunk["op"], reading)
            columns["line"] = chunk.index.to_numpy(np.int64)  # to name a deletion that finds no edge
            is_deletion = columns["op"] < 0
            if reading.options.watched:
                reading.refuse(chunk["op"], is_deletion, "a watch follows no deletions; use a half-life")

        ends = _checked_ends(chunk, is_deletion, reading)
        deletes_node = no_row if ends.ids is None else ends.target < 0  # a deletion with no target
        is_loop = ends.source == ends.target

        is_zero = no_row
        if "weight" in chunk:
            columns["weight"] = _weights(chunk["weight"], is_deletion, reading)
            columns["weight"][deletes_node] = np.nan
            is_zero = (columns["weight"] == 0) & ~is_loop
        if "time" in chunk:
            columns["clock"] = moments(_whole_times(chunk), reading)
        if "site" in chunk:
            reading.refuse(chunk["site"], empty(chunk["site"]), "the site is empty; give one for every row")

        # No row is refused from here on.
        _warn_of_dropped_deletions(chunk.index[is_zero & is_deletion], reading)
        used = self._drop(is_loop, is_zero)
        columns = {name: values[used] for name, values in columns.items()}
        if "site" in chunk:
            columns["site"] = self._site_numbers(chunk["site"].iloc[used])
        columns["source"], columns["target"] = self._node_numbers(ends, deletes_node, used)
        return columns

    def _drop(self, is_loop: np.ndarray, is_zero: np.ndarray) -> _Used:
        """Count the self-loops and the zero weights, and return the other rows."""
        self.self_loops += int(is_loop.sum())
        self.zero_weights += int(is_zero.sum())
        if is_loop.any() or is_zero.any():
            return ~(is_loop | is_zero)
        return slice(None)  # Unlike a mask, this copies no column.

    def _site_numbers(self, cells: pd.Series) -> np.ndarray:
        codes, names = pd.factorize(cells)
        return self.sites.number(pd.Index(names.tolist(), tupleize_cols=False))[codes]

    def _node_numbers(
        self, ends: Ends, deletes_node: np.ndarray, used: _Used
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the numbers of the sources and of the targets. A node's deletion has the target -1."""
        target = ends.target
        if deletes_node.any():  # The source stands in, so that no node is made of an empty cell.
            target = np.where(deletes_node, ends.source, target)
        in_turn = np.column_stack([ends.source[used], target[used]]).ravel()  # the order of appearance

        if self.are_ends_numbered:
            numbered = in_turn
        elif ends.ids is None:
            numbered = self.nodes.number(in_turn)
        else:
            codes, positions = pd.factorize(in_turn)
            numbered = self.nodes.number(ends.ids[positions])[codes]
        sources = numbered[::2].astype(np.int32)
        targets = numbered[1::2].astype(np.int32)
        targets[deletes_node[used]] = -1
        return sources, targets


def _checked_ends(chunk: pd.DataFrame, is_deletion: np.ndarray, reading: Reading) -> Ends:
    """Return the coded ends. Only a deletion may have no target."""
    warn_of_rounded_floats(chunk["source"], reading)
    warn_of_rounded_floats(chunk["target"], reading)
    ends = coded_ends(chunk["source"], chunk["target"], reading.inferred.text_ids)
    if reading.inferred.bipartite:
        ends = with_kinds(ends, reading)
    if ends.ids is not None:  # Else all are integers, and none is empty.
        fix = "give both ends, or remove the row"
        reading.refuse(chunk["source"], ends.source < 0, f"the source is empty; {fix}")
        reading.refuse(chunk["target"], (ends.target < 0) & ~is_deletion, f"the target is empty; {fix}")
    return ends


def _weights(cells: pd.Series, is_deletion: np.ndarray, reading: Reading) -> np.ndarray:
    """Return the weights. Only a deletion may have none, and then gets NaN."""
    weight = numbers(cells, reading)
    is_invalid = ~((weight >= 0) & (weight < np.inf))
    if is_invalid.any():
        is_excused = is_deletion & empty(cells)
        problem = "weight is {}; give a finite number of 0 or more, or skip the column with --columns"
        reading.refuse(cells, is_invalid & ~is_excused, problem)
    return weight


def _whole_times(chunk: pd.DataFrame) -> pd.Series:
    """Return the time column, with the time of day if that has a column of its own."""
    if TIME_OF_DAY not in chunk:
        return chunk["time"]
    # A spreadsheet writes a day as its midnight.
    days = chunk["time"].astype("string").str.replace(r"[ T]00:00:00$", "", regex=True)
    hours = chunk[TIME_OF_DAY].astype("string").replace("", "?")  # An empty one must not pass for midnight.
    return days + " " + hours


def _warn_of_dropped_deletions(lines: pd.Index, reading: Reading) -> None:
    if len(lines):
        fault = reading.error(lines[0], "a deletion has the weight 0")
        advice = "leave its weight empty to delete"
        reading.notes.warnings.append(f"{fault}, so it is dropped and the edge stays; {advice}")
