"""Read tables whose columns have types: data frames and Parquet."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import IO

import pandas as pd

from ..graph.errors import InputError, warn_of
from ..streams.dataset import Dataset
from ..streams.log import CHUNK, Log
from .folders import partition_columns
from .options import Columns
from .reading import Reading, begin
from .roles import choose_roles
from .rows import build_log

_SAMPLE = 10_000  # rows on which the roles are chosen
_INDEX = "__index_level_"  # starts the name under which pandas stores an unnamed index


def from_frame(
    frame: pd.DataFrame,
    *,
    columns: Columns = None,
    bipartite: bool = False,
    skip_bad_rows: bool = False,
    split: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
) -> Dataset:
    """Make a data set of a frame with one row per edge.

    Parameters
    ----------
    frame : pandas.DataFrame
        Columns source and target, and any of weight, time, site and op. Ids keep their type.
    columns, bipartite, skip_bad_rows, split, decimal, dates
        As in `read`.

    Examples
    --------
    >>> import pandas as pd
    >>> from d2clib import from_frame
    >>> from_frame(pd.DataFrame({"from": [7, 8], "to": [8, 5]})).nodes.tolist()
    [7, 8, 5]
    """
    reading = begin(
        "frame",
        columns,
        decimal=decimal,
        dates=dates,
        bipartite=bipartite,
        skip_bad_rows=skip_bad_rows,
        split=split,
    )
    log = frame_log(frame, reading)
    warn_of(log.warnings)
    return Dataset((log,), name="frame")


def frame_log(frame: pd.DataFrame, reading: Reading) -> Log:
    """Check a frame's rows. Messages count them from 1, whatever the frame's index."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"from_frame needs a pandas DataFrame, not {type(frame).__name__}")
    if not len(frame):
        raise InputError("the frame has no edges")
    frame = frame.set_axis(pd.RangeIndex(1, len(frame) + 1))
    roles = choose_roles(_names(frame.columns, reading), frame.head(_SAMPLE), reading)
    chunk = frame.iloc[:, list(roles.values())].set_axis(list(roles), axis=1)
    try:
        return build_log([chunk], reading)
    except (TypeError, NotImplementedError) as error:
        raise InputError(f"frame: cells must be numbers, text or dates ({error})") from error


def parquet_chunks(file: IO[bytes], reading: Reading) -> Iterator[pd.DataFrame]:
    """Yield the rows of a Parquet file, loading only the columns that are used."""
    from pyarrow import parquet

    table = parquet.ParquetFile(file, pre_buffer=False, buffer_size=2**20)
    stored = [name for name in table.schema_arrow.names if not name.startswith(_INDEX)]
    reading.note("Parquet")
    reading.progress.unit = "row"
    if not table.metadata.num_rows:
        return
    partitions = partition_columns(stored, reading)
    names = [*stored, *partitions]

    sample = next(table.iter_batches(_SAMPLE, columns=stored)).to_pandas(ignore_metadata=True)
    sample = sample.assign(**partitions).set_axis(sample.index + 1)
    roles = choose_roles(_names(names, reading), sample, reading)
    used = [names[position] for position in roles.values()]

    row = 1
    for batch in table.iter_batches(CHUNK, columns=[name for name in used if name in stored]):
        # Integers with gaps come as objects, since floats would round large ids.
        chunk = batch.to_pandas(ignore_metadata=True, integer_object_nulls=True, split_blocks=True)
        chunk = chunk.assign(**partitions)[used].set_axis(list(roles), axis=1)
        yield chunk.set_axis(pd.RangeIndex(row, row + len(chunk)))
        row += len(chunk)


def _names(labels: Sequence[object], reading: Reading) -> list[str] | None:
    """Return column names, unless they are only the positions that pandas gives a table without any."""
    names = [str(label) for label in labels]
    if all(map(str.isdigit, names)) and not reading.options.names_by_role:
        return None
    return names
