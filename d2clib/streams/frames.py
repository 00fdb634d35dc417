"""Take the tables of polars, Arrow, Dask and their kin wherever a pandas frame is taken."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd


def as_pandas(table: Any) -> Any:
    """Return another library's table as a pandas frame, and anything else as it is. A lazy table is computed.

    Examples
    --------
    >>> import pyarrow as pa
    >>> as_pandas(pa.table({"source": [2**60 + 1, None]}))["source"].tolist()
    [1152921504606846977, None]
    """
    if isinstance(table, pd.DataFrame | pd.Series | np.ndarray | list | tuple):
        return table
    if hasattr(table, "__dask_graph__"):  # narwhals leaves Dask to a further package.
        return table.compute()
    import narwhals
    import pyarrow as pa

    if isinstance(table, pa.RecordBatch | pa.RecordBatchReader):
        table = pa.table(table)
    frame = narwhals.from_native(table, pass_through=True)
    if isinstance(frame, narwhals.LazyFrame):
        frame = frame.collect()
    if not isinstance(frame, narwhals.DataFrame):
        return table
    if frame.implementation.is_pandas_like():
        return frame.to_pandas()
    # Integers with gaps come as objects, since floats would round large ids.
    return frame.to_arrow().to_pandas(integer_object_nulls=True)
