"""Read tables whose columns have types: data frames and Parquet."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import IO, Any

import pandas as pd

from ..graph.errors import InputError, warn_of
from ..streams.dataset import Dataset
from ..streams.frames import as_pandas
from ..streams.log import CHUNK, Log
from .folders import partition_columns
from .names import are_positions, names_both_ends, role_of, words_of
from .options import NO_ROLE, Columns, Options
from .reading import Reading, begin
from .remedies import spelled_errors, spelled_log
from .roles import choose_roles
from .rows import build_log
from .values import are_one_pool, pooled_pairs

_SAMPLE = 10_000  # rows on which the roles are chosen
_INDEX = "__index_level_"  # starts the name under which pandas stores an unnamed index


def from_frame(
    frame: Any,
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
    frame : pandas.DataFrame, or a table of polars, Arrow or Dask
        Columns source and target, and any of weight, time, site and op. Ids keep their type.
        A level of the index counts as a column if it has such a name.
    columns, bipartite, skip_bad_rows, split, decimal, dates
        As in `read`.

    Examples
    --------
    >>> import pandas as pd
    >>> from d2clib import from_frame
    >>> from_frame(pd.DataFrame({"from": [7, 8], "to": [8, 5]})).nodes.tolist()
    [7, 8, 5]
    """
    with spelled_errors():
        reading = begin(
            "frame",
            columns,
            decimal=decimal,
            dates=dates,
            bipartite=bipartite,
            skip_bad_rows=skip_bad_rows,
            split=split,
        )
        log = spelled_log(frame_log(as_pandas(frame), reading))
    warn_of(log.warnings)
    return Dataset((log,), name="frame")


def frame_log(frame: pd.DataFrame, reading: Reading) -> Log:
    """Check a frame's rows. Messages count them from 1, whatever the frame's index."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"expected a DataFrame of pandas, polars, Arrow or Dask, not {type(frame).__name__}")
    if not len(frame):
        raise InputError("the frame has no edges")
    frame = with_index(frame, reading.options).set_axis(pd.RangeIndex(1, len(frame) + 1))
    roles = choose_roles(_names(frame.columns, reading), frame.head(_SAMPLE), reading)
    chunk = frame.iloc[:, list(roles.values())].set_axis(list(roles), axis=1)
    try:
        return build_log([chunk], reading)
    except (TypeError, NotImplementedError) as error:
        raise InputError(f"frame: cells must be numbers, text or dates ({error})") from error


def with_index(frame: pd.DataFrame, options: Options) -> pd.DataFrame:
    """Return a frame with further columns, for the levels of its index that may hold a role.

    Examples
    --------
    >>> calls = pd.DataFrame({"id": [1], "source": ["ann"], "target": ["bo"], "minutes": [5]})
    >>> list(with_index(calls.set_index("source"), Options()))
    ['id', 'target', 'minutes', 'source']
    """
    if options.roles_in_order:
        return frame
    index = frame.index
    columns = [str(label) for label in frame.columns]
    names = [f"level_{i}" if name is None else str(name) for i, name in enumerate(index.names)]
    open_roles = set(map(role_of, names)) - set(map(role_of, columns)) - {NO_ROLE}
    holds_ends = not names_both_ends(columns) and _index_may_hold_ends(frame)

    levels = {}
    for position, name in enumerate(names):
        level = index.get_level_values(position)
        is_wanted = role_of(name) in open_roles or name in options.wanted_names() or level.dtype.kind == "M"
        if name not in columns and (holds_ends or (is_wanted and not are_positions(columns))):
            levels[name] = level.array
    if not levels:
        return frame
    return frame.set_axis(columns, axis=1).assign(**levels)


def _index_may_hold_ends(frame: pd.DataFrame) -> bool:
    """Spot what groupby, set_index and stack leave: a name for an end, or two levels beside only numbers."""
    index = frame.index
    named = [name for name in index.names if name is not None]
    if named and names_both_ends([*named, *frame.columns]):
        return True
    if index.nlevels < 2 or not all(dtype.kind in "biuf" for dtype in frame.dtypes):
        return False
    columns = [str(label) for label in frame.columns]
    if are_positions(columns) or sum("id" in words_of(name) for name in columns) >= 2:
        return False
    if len(named) == index.nlevels:
        return True
    if pooled_pairs(frame, range(frame.shape[1])):  # The levels may be the keys and rows of pandas.concat.
        return False
    first, second = (index[:_SAMPLE].get_level_values(level).to_series() for level in range(2))
    return are_one_pool(first, second)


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
    """Return column names, unless they are only the positions that a library gives a table without any."""
    names = [str(label) for label in labels]
    if are_positions(names) and not reading.options.names_by_role:
        return None
    return names
