"""What the notebooks share. It is not public API, but the names that released notebooks use must stay.

Start with `page`, and then `paper`.

Running a notebook
    page               a notebook's parameters, data and saved results
    listings           the source of `textbook`, beside the paper's pseudocode
    reproduce          the runner behind ``d2c reproduce``
    paths              where the notebooks are

The paper's experiment
    paper              the published numbers, the fitted constants, and the runs
    broyden            the method that fits those constants
    all_nodes          the NCuts with the nodes that have no edge left in, as in the published tables
    paper_tables       our results in the layout of the paper's tables
    paper_figures      our results beside the paper's, as figures
    scorecard          the paper's claims, each with a verdict
    explorer           the experiment behind sliders
    explorer_data      a reader's data set, made ready for the explorer
    explorer_runs      the explorer's numbers
    explorer_pictures  the explorer's pictures
    walkthrough        a widget that steps through the algorithm, edge by edge
    walkthrough_steps  what it shows, as the textbook module computes it

Made-up data
    graphs             graphs on which one idea shows clearly
    drift              logs whose groups change
    layouts            four ways in which rows fall to sites

Drawing
    sketches           pictures of small graphs
    primer_figures     resistances, a sparsifier's error, and where a sampler spends its edges
    drawings           the other figures
    axes               their ticks and legends

Measuring
    benchmark          whole processes, timed
    peers              the benchmark's job, done with other libraries
    relay              counts the bytes on a Dask connection
    wire               the whole command on Dask workers, measured by that relay
"""
