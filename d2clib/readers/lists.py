"""A target cell that lists several nodes, such as the recipients of a message."""

from __future__ import annotations

import json
from typing import Any

import numpy as np
import pandas as pd

from .reading import Reading

_LIST_SEPARATORS = ",;|"
_SUSPECTS = 1_000  # ids with such a character that are looked at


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


def unsplit_lists(nodes: pd.Index, reading: Reading) -> list[str]:
    """Return a warning about the first id that looks like a list, if the user gave no separator."""
    if reading.options.split or not pd.api.types.is_string_dtype(nodes):
        return []
    for name in nodes[nodes.str.contains(f"[{_LIST_SEPARATORS}]")][:_SUSPECTS]:
        separator = max(_LIST_SEPARATORS, key=name.count)
        if _looks_like_a_list(name.split(separator), nodes):
            doubt = f"{name[:80]!r} is read as one node. If such a cell lists several"
            return [f"{reading.origin}: {doubt}, give --split '{separator}'"]
    return []


def _looks_like_a_list(parts: list[str], nodes: pd.Index) -> bool:
    """Spot several addresses, or parts that are mostly nodes themselves. The name "Lee, Ann" is neither."""
    items = [part.strip(" []'") for part in parts]
    if all("@" in item for item in items):
        return True
    return sum(item in nodes for item in items) > len(items) / 2
