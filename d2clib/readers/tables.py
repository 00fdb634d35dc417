"""Read tables whose columns have types: data frames and Parquet."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import IO

import pandas as pd

from ..graph.errors import InputError
from ..streams.dataset import Dataset
from ..streams.log import CHUNK
from .cells import Reading
from .roles import choose_roles, given_roles
from .rows import build_log


def from_frame(frame: pd.DataFrame, *, columns: str | Sequence[str] | None = None) -> Dataset:
    """Make a data set of a frame with one row per edge.

    Parameters
    ----------
    frame : pandas.DataFrame
        Columns source and target, and any of weight, time, site and op. Ids keep their type.
    columns : str or list of str, optional
        Each column's role, in order, where the names do not tell. ``"-"`` skips a column.

    Examples
    --------
    >>> import pandas as pd
    >>> from d2clib import from_frame
    >>> from_frame(pd.DataFrame({"from": [7, 8], "to": [8, 5]})).nodes.tolist()
    [7, 8, 5]
    """
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"from_frame needs a pandas DataFrame, not {type(frame).__name__}")
    if not len(frame):
        raise InputError("the frame has no edges")
    reading = Reading("frame")
    frame = frame.set_axis(pd.RangeIndex(1, len(frame) + 1))
    roles = choose_roles(_names(frame.columns), frame.head(10_000), given_roles(columns), reading)
    chunk = frame.iloc[:, list(roles.values())].set_axis(list(roles), axis=1)
    try:
        return Dataset((build_log([chunk], reading),), name="frame")
    except (TypeError, NotImplementedError) as error:
        raise InputError(f"frame: cells must be numbers, text or dates ({error})") from error


def parquet_chunks(file: IO[bytes], given: list[str] | None, reading: Reading) -> Iterator[pd.DataFrame]:
    """Yield the rows of a Parquet file, loading only the columns that are used."""
    from pyarrow import parquet

    table = parquet.ParquetFile(file, pre_buffer=False, buffer_size=2**20)
    names = [name for name in table.schema_arrow.names if not name.startswith("__index_level_")]
    reading.notes.append("Parquet")
    if not table.metadata.num_rows:
        return
    sample = next(table.iter_batches(10_000, columns=names)).to_pandas(ignore_metadata=True)
    roles = choose_roles(_names(names), sample.set_axis(sample.index + 1), given, reading)
    row = 1
    for batch in table.iter_batches(CHUNK, columns=[names[position] for position in roles.values()]):
        batch = batch.select([names[position] for position in roles.values()]).rename_columns(list(roles))
        chunk = batch.to_pandas(ignore_metadata=True, integer_object_nulls=True, split_blocks=True)
        yield chunk.set_axis(pd.RangeIndex(row, row + len(chunk)))
        row += len(chunk)


def _names(labels: Sequence[object]) -> list[str] | None:
    """Return column names, unless they are only the positions that pandas gives a table without any."""
    names = [str(label) for label in labels]
    return None if all(map(str.isdigit, names)) else names
