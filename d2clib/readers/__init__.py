"""Turn files, data frames, matrices and networkx graphs into data sets."""

from .files import read, read_log
from .graphs import from_matrix, from_networkx
from .tables import from_frame

__all__ = ["from_frame", "from_matrix", "from_networkx", "read", "read_log"]
