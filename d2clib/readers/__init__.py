"""Turn files, frames, matrices and networkx graphs into data sets. Start with `files.read`.

Each format's reader yields chunks: frames whose columns are named by role (source, target, weight and so on),
and whose index is the line number. `rows.build_log` checks the chunks and collects them in a `Log`.

The way of a file
files          read files and folders; `folders` lists the parts of one table
several        doubts that arise between files
opening        unpack a file; `unpacked_size` foresees too much, and `choice` picks one of several tables
detection      tell its format, and call that format's reader
reading        the state that all readers share; `options` is what the user said, and `notes` what they are told

Text
text           delimited text and JSON lines, block by block
decoding       the encoding, and the end of a row
layout         what the first lines show; it asks `separators`, `first_header` and `lookalikes`
headers        a header further down, or in a log's next rotation
splitting      any block of delimited text, into cells
clean_text     the fast way through a clean block
json_lines     one object a line; `late_keys` sees to keys that the first lines lack

Other formats
workbooks      Excel; `sheet_cells` parses a sheet, and `error_cells` finds #N/A and its kin
tables         data frames and Parquet
graphs         matrices and networkx graphs; `graph_files` and `matrix_market` read their files
gexf           Gephi's format; `gexf_times` reads its spells, and `xml_files` parses it and GraphML

From columns to a log
roles          which column holds what; `names` tells what a header means, and `guessing` does without one
rows           where every reader ends; `checks` takes one chunk at a time
cells          numbers and operations; `dates` reads times
ids            node numbers; `lists` splits a cell that lists several nodes

Checking the guesses
doubts         the rule for all guesses, and its checks of columns; `values` tells what cells look like
id_doubts      its checks of ids
shapes         its checks of what the estimator is given: points, edges or a matrix
remedies       advice as flags for the command, and as keywords for Python
"""

from .files import read, read_log
from .graphs import from_matrix, from_networkx
from .tables import from_frame

__all__ = ["from_frame", "from_matrix", "from_networkx", "read", "read_log"]
