"""Rows over sites and time points, for the simulator to play. Start with `dataset`.

log         the clean rows of one origin
dataset     one or more logs, not yet dealt out
stream      the rows as sites see them; `part` cuts one log into time points
timeline    the clock, cut into time points; durations
fading      a half-life, so that old edges count for less
id_exchange how sites and the coordinator agree on node numbers
weights     how light and how heavy the edges are
matching    which insertion a deletion undoes, and which rows are repeats
similarity  graphs of points and of pixels; `photos` reads the latter
"""

from .dataset import Dataset
from .similarity import from_image, from_points
from .stream import Stream

__all__ = ["Dataset", "Stream", "from_image", "from_points"]
