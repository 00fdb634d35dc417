"""Turn files, frames, matrices and networkx graphs into data sets. Start with `files.read`.

files   open a file, and tell its format
text    delimited text
tables  data frames and Parquet
graphs  matrices, networkx graphs and graph files
roles   which column holds what
cells   numbers, dates and operations
rows    where every reader ends: check the rows, and number the nodes
"""

from .files import read, read_log
from .graphs import from_matrix, from_networkx
from .tables import from_frame

__all__ = ["from_frame", "from_matrix", "from_networkx", "read", "read_log"]
