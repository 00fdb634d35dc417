"""Tell what an array or a frame holds, where the caller does not say: points, edges or a matrix.

This is the rule of `doubts`, for the estimator. Each doubt names the call that settles it.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..streams.dataset import Dataset
from ..streams.frames import as_pandas
from .names import names_both_ends
from .options import Options
from .tables import with_index
from .values import COMPARED_ROWS, LONG_RISE, are_one_pool, are_steps, rarely_agree

_JUDGED_NODES = 300  # of a matrix, evenly spread
_FEWEST_NODES = 6  # Among fewer, a correlation may be chance.
_WIDEST_EDGE = 4  # columns of source, target, weight and time
_NEARLY_FULL = 0.9  # the share of pairs that have a distance above 0, at least
_AGAINST_LIKENESS = (
    -0.5
)  # Entries are distances if they correlate below this with the likeness of their rows.

_AS_POINTS = "for points, pass d2clib.from_points(X)"
_AS_EDGES = "for edges, pass a frame that names them source and target"


class Verdict(NamedTuple):
    """How a table is read, and any doubt about that."""

    holds_points: bool
    doubt: str | None = None


def as_table(given: Any) -> Any:
    """Return another library's table, a networkx view of edges, or pairs of names as a frame. Leave all else."""
    if type(given).__module__.startswith("networkx") and "Edge" in type(given).__name__:
        edges = given() if callable(given) else given  # Called, a multigraph's view leaves out its keys.
        return pd.DataFrame(map(_edge_record, edges))
    if isinstance(given, list | tuple) and given and _is_pair_of_names(given[0]):
        return pd.DataFrame(given)
    return as_pandas(given)


def _edge_record(edge: tuple[Any, ...]) -> dict[str, Any]:
    record = {"source": edge[0], "target": edge[1]}
    if len(edge) == 2:
        return record
    weight = edge[-1].get("weight") if isinstance(edge[-1], dict) else edge[-1]
    return record | {"weight": 1 if weight is None else weight}


def _is_pair_of_names(row: Any) -> bool:
    if not isinstance(row, list | tuple) or len(row) < 2:
        return False
    return isinstance(row[0], str) and np.isnan(pd.to_numeric(row[0], errors="coerce"))


def points_or_edges(table: Any, numbers_are_points: bool) -> Verdict:
    """Judge a frame, an array or a list of rows. `numbers_are_points` decides for a frame that could be either."""
    if not isinstance(table, pd.DataFrame):
        return Verdict(True, _doubt_on_points(table))
    are_numbers = all(dtype.kind in "biuf" for dtype in table.dtypes)
    named_levels = with_index(table.head(COMPARED_ROWS), Options()).columns.intersection(table.index.names)
    if not are_numbers or names_both_ends([*table.columns, *named_levels]):
        return Verdict(False)
    numbers = table.to_numpy(float, na_value=np.nan)
    if _is_symmetric(numbers) or not _could_be_edges(numbers):
        return Verdict(True, _doubt_on_points(numbers))
    columns = f"the columns {list(table.columns)}"
    if numbers_are_points:
        return Verdict(True, f"{columns} are read as points, one a row; {_AS_EDGES}, and {_AS_POINTS}")
    return Verdict(False, f"{columns} are read as edges; {_AS_POINTS}")


def _doubt_on_points(rows: Any) -> str | None:
    """Return a doubt if rows that are read as points look like a graph."""
    try:
        numbers = np.asarray(rows)
    except (TypeError, ValueError):  # The check of the points will name the fault.
        return None
    if numbers.ndim != 2 or numbers.dtype.kind not in "biuf":
        return None
    if _is_symmetric(numbers):
        as_matrix = 'for an adjacency matrix, give affinity="precomputed"'
        return f"the symmetric matrix is read as points, one a row; {as_matrix}, and {_AS_POINTS}"
    are_listed_pairs = isinstance(rows, list | tuple) and _could_be_edges(numbers)
    if are_listed_pairs or _start_with_node_numbers(numbers):
        return f"the rows are read as points, though they may be edges; {_AS_EDGES}, and {_AS_POINTS}"
    return None


def _is_symmetric(numbers: np.ndarray) -> bool:
    if not 2 < len(numbers) == numbers.shape[1]:
        return False
    corner = numbers[:_JUDGED_NODES, :_JUDGED_NODES]
    return np.allclose(corner, corner.T, atol=0)


def _could_be_edges(numbers: np.ndarray) -> bool:
    """Tell whether there are two columns of whole numbers, and at most one more for weights.

    Examples
    --------
    >>> _could_be_edges(np.array([[1, 2, 0.5]])), _could_be_edges(np.array([[1.5, 2]]))
    (True, False)
    """
    return numbers.shape[1] in (2, 3) and not (numbers[:, :2] % 1 > 0).any()


def _start_with_node_numbers(numbers: np.ndarray) -> bool:
    """Spot two first columns that share the numbers from 0 or 1 up, and that hardly ever agree within a row."""
    if len(numbers) < LONG_RISE or not 2 <= numbers.shape[1] <= _WIDEST_EDGE:
        return False
    ends = numbers[:, :2]
    if (ends % 1 > 0).any() or ends.min() not in (0, 1) or not rarely_agree(*map(pd.Series, ends.T)):
        return False
    source, target = (pd.Series(np.unique(end)) for end in ends.T)
    return are_steps(pd.Series(np.unique(ends))) and are_one_pool(source, target)


def doubt_on_affinities(dataset: Dataset) -> str | None:
    """Return a doubt if a graph's weights look like distances: nearly all pairs have one, and like rows a low one."""
    size = len(dataset.nodes)
    if size < _FEWEST_NODES or len(dataset) < _NEARLY_FULL * size * (size - 1) / 2:
        return None
    chosen = np.unique(np.linspace(0, size - 1, _JUDGED_NODES).astype(int))
    entries = dataset.graph()[chosen][:, chosen].toarray()
    pairs = np.triu_indices(len(chosen), 1)
    np.fill_diagonal(entries, entries.sum(axis=1) / (len(chosen) - 1))  # so that it favours neither answer
    with np.errstate(all="ignore"):  # Equal entries have no correlation, and so raise no doubt.
        likeness = np.corrcoef(entries)
        correlation = np.corrcoef(entries[pairs], likeness[pairs])[0, 1]
    if not correlation < _AGAINST_LIKENESS or np.allclose(entries, entries[0, 1], atol=0):
        return None
    return (
        "the matrix is read as affinities, but its entries look like distances: nodes with like rows have low "
        "ones. If they are distances, pass np.exp(-((X / X.std()) ** 2)), or the points themselves"
    )
