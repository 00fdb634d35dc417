"""What the notebooks share: the paper's numbers, saving results, the explorer and the runner. It is not public API."""
