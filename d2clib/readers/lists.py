"""A target cell that lists several nodes, such as the recipients of a message."""

from __future__ import annotations

import json
from typing import Any

import numpy as np
import pandas as pd

from .reading import Reading


def one_target_a_row(chunk: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """Repeat a row for each node that its target lists: in a list, in JSON text, or between the user's separator.

    Examples
    --------
    >>> chunk = pd.DataFrame({"source": ["ann"], "target": [["bo", "cy"]]})
    >>> one_target_a_row(chunk, Reading("frame")).to_numpy().tolist()
    [['ann', 'bo'], ['ann', 'cy']]
    """
    cells = chunk["target"]
    separator = reading.options.split
    if not _has_lists(cells) and not separator:
        return chunk
    targets = [_nodes_in(cell, separator) for cell in cells.tolist()]
    rows = chunk.assign(target=targets).explode("target")
    if isinstance(cells.dtype, pd.StringDtype):
        return rows.astype({"target": cells.dtype})
    return rows


def _has_lists(cells: pd.Series) -> bool:
    if cells.dtype == object:
        first = next(iter(cells.dropna()), None)
        return isinstance(first, list | np.ndarray)
    return isinstance(cells.dtype, pd.StringDtype) and cells.str.startswith("[").any()


def _nodes_in(cell: Any, separator: str | None) -> Any:
    """Return the nodes that text lists, and any other cell as it is."""
    if not isinstance(cell, str):
        return cell
    if cell.startswith("["):
        nodes = _json_list(cell)
        if nodes is not None:
            return nodes
    if separator:
        return list(filter(None, map(str.strip, cell.split(separator))))
    return cell


def _json_list(cell: str) -> list[str] | None:
    """Return the items of a flat JSON list, with numbers as they are written. None means that it is no such list."""
    try:
        items = json.loads(cell, parse_int=str, parse_float=str)
    except (ValueError, RecursionError):
        return None
    return items if all(isinstance(item, str) for item in items) else None
