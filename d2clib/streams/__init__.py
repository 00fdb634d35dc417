"""Rows over sites and time points, for the simulator to play. Start with `dataset`.

A reader turns a file into a `Log`. One or more logs make a `Dataset`, whose method `stream` deals the rows out
over sites and time points. The resulting `Stream` hands them to the simulator in batches.

log         the clean rows of one origin
joining     one log of several, as when each file is a time point
dataset     one or more logs, not yet dealt out
stream      the rows as sites see them
part        one log of a stream, cut into time points
timeline    the clock, cut into time points; durations
matching    which insertion a deletion undoes, and which rows are repeats
weights     how light and how heavy the edges are
fading      a half-life, so that old edges count for less
id_exchange how sites and the coordinator agree on node numbers
similarity  data sets made from points and from photos
neighbours  the nearest-neighbour graph of some points
frames      a table of polars, Arrow or Dask, as a pandas frame
photos      a photo of any kind, as 8 bits a channel
"""

from .dataset import Dataset
from .similarity import from_image, from_points
from .stream import Stream

__all__ = ["Dataset", "Stream", "from_image", "from_points"]
