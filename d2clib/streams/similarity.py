"""Make data sets from points and photos: their similarity graphs, with an order of arrival."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse

from ..graph.errors import InputError, whole_number
from .dataset import Dataset
from .frames import as_pandas
from .log import Log
from .neighbours import neighbour_graph
from .photos import as_photo, resampled

# A photo is reduced to about this many pixels, unless a shape is given. The paper's has 1,980.
PIXELS = 2_000
MAX_SIDE = 4_096  # the most rows, or columns, of a given shape


def from_points(
    points: ArrayLike, *, neighbours: int = 10, sigma: float | None = None, mutual: bool = False
) -> Dataset:
    """Join each point to its nearest neighbours, at weight exp(-distance² / 2σ²).

    The edges arrive in a sweep along the first coordinate: each with the first of its two ends.

    Parameters
    ----------
    points : array_like of shape (n, dimensions)
    neighbours : int
        A point counts as its own first neighbour. Equal points count as one neighbour.
    sigma : float, optional
        By default, the median distance to the last neighbour, or a third of a point's own where that is more.
    mutual : bool
        Keep an edge only if each end chose the other.

    Examples
    --------
    >>> from_points([[0], [1], [5], [6]], neighbours=2, sigma=1).graph().toarray().round(2)[0]
    array([0.  , 0.61, 0.  , 0.  ])
    """
    coordinates = _checked_points(points)
    edges = neighbour_graph(coordinates, neighbours, sigma, mutual)
    sweep = coordinates[:, 0].argsort(kind="stable")
    rank = sweep.argsort()  # each point's place in the sweep
    arrival = np.minimum(rank[edges.row], rank[edges.col])
    dataset = _as_dataset(edges, arrival, "points")
    if coordinates.shape[1] == 2:
        return replace(dataset, positions=coordinates)
    return dataset


def from_image(
    image: Any, *, shape: tuple[int, int] | None = None, neighbours: int = 80, sigma: float = 20
) -> Dataset:
    """Join pixels that are mutual nearest neighbours as points (row, column, red, green, blue).

    Pixels are numbered column by column, and an edge arrives at the mean of its ends' numbers.

    Parameters
    ----------
    image : path, PIL image or array of shape (height, width) or (height, width, channels)
        Floats run from 0 to 1, and whole numbers from 0 to 255 or, if some are larger, over up to 16 bits.
        Floats that overshoot 1 by up to a half are scaled down, and a mask of 0 and 1 is black and white.
        An array that comes out nearly black raises a warning. Transparency counts as one more colour.
    shape : (rows, columns), optional
        The size to resample to. By default, at most about 2,000 pixels at the photo's aspect ratio.
    neighbours, sigma
        As in `from_points`. The defaults are the paper's, for its Sculpture graph.

    Examples
    --------
    >>> from_image(np.eye(4), neighbours=3).image_shape
    (4, 4, 1.0)
    """
    photo = as_photo(image)
    if shape is None:
        shape = _default_shape(photo.height, photo.width)
    rows, columns = _checked_shape(shape)
    colours = resampled(photo, rows, columns)

    column, row = np.divmod(np.arange(rows * columns), rows)  # of each pixel
    points = np.c_[row, column, colours[row, column]]
    edges = neighbour_graph(points, neighbours, sigma, mutual=True)
    arrival = (edges.row + edges.col) / 2
    dataset = _as_dataset(edges, arrival, "image")

    # A pixel is drawn at its centre, in a picture of width 1 that has row 0 at the top.
    aspect = photo.height / photo.width
    x = (column + 0.5) / columns
    y = aspect * (1 - (row + 0.5) / rows)
    return replace(dataset, positions=np.c_[x, y], image_shape=(rows, columns, aspect))


def _as_dataset(edges: sparse.coo_array, arrival: np.ndarray, name: str) -> Dataset:
    """Put edges in order of arrival, on a clock that runs from 0 to the number of nodes."""
    size = edges.shape[0]
    order = arrival.argsort(kind="stable")
    log = Log(
        nodes=pd.RangeIndex(size),
        source=edges.row[order].astype(np.int32),
        target=edges.col[order].astype(np.int32),
        weight=edges.data[order],
        clock=arrival[order].astype(float),
        origin=name,
    )
    return Dataset((log,), name=name, _span=(0.0, float(size)))


def _default_shape(height: int, width: int) -> tuple[int, int]:
    """Shrink both sides alike, to about PIXELS. A smaller photo keeps its size.

    Examples
    --------
    >>> _default_shape(400, 500), _default_shape(4, 5)
    ((40, 50), (4, 5))
    """
    share_of_area = PIXELS / height / width
    shrink = min(1.0, share_of_area**0.5)
    rows = max(round(height * shrink), 1)
    columns = max(round(width * shrink), 1)
    return rows, columns


def _checked_shape(shape: tuple[int, int]) -> tuple[int, int]:
    if np.shape(shape) != (2,):
        raise InputError(f"shape must be (rows, columns), not {shape!r}")
    rows, columns = shape
    rows = whole_number("a side of shape", rows, 1, MAX_SIDE)
    columns = whole_number("a side of shape", columns, 1, MAX_SIDE)
    return rows, columns


def _checked_points(points: ArrayLike) -> np.ndarray:
    try:
        table = np.asarray(as_pandas(points), float)
    except (TypeError, ValueError):
        raise InputError("points must be a table of numbers, one row per point") from None
    if table.ndim != 2 or len(table) < 2 or not table.size:
        raise InputError(f"points must have shape (n, dimensions) with n of 2 or more, not {table.shape}")
    is_finite = np.isfinite(table).all(axis=1)
    if not is_finite.all():
        raise InputError(f"point {is_finite.argmin()} has a coordinate that is not finite")
    return table
