"""What the notebooks share. It is not public API. Start with `page`.

page       a notebook's parameters, data and saved results
paper      the published numbers, the fitted constants, and the paper's experiment
explorer   that experiment behind sliders; `explorer_runs` has its numbers, and `explorer_pictures` draws them
graphs     made-up graphs on which one idea shows clearly
all_nodes  its NCuts with the nodes that have no edge left in, as in the published tables
listings   the source of `textbook`, beside the paper's pseudocode
paper_tables, paper_figures, scorecard   that experiment in the paper's layout, and its claims
sketches, drawings, axes  the pictures of small graphs, the other figures, and their ticks and legends
reproduce  the runner behind ``d2c reproduce``
relay      counts the bytes on a Dask connection
wire       the whole command on Dask workers, measured by that relay
benchmark  whole processes, timed; `peers` does the same job with other libraries
drift      a log whose groups change
layouts    four ways in which rows fall to sites
paths      where the notebooks are
"""
