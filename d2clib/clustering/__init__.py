"""The clustering: from the coordinator's graph to labels. Start with `spectral.cluster`.

spectral   the method of Ng, Jordan and Weiss, step by step
embedding  the eigenvectors, warm from one time point to the next
kmeans     from those to labels
fragments  what to do with a graph that is not in one piece
twigs      a guard against clusters that are mere twigs
scores     NCut and conductance
"""

from .._moved import on_first_use
from .scores import conductance, ncut

__all__ = ["conductance", "ncut"]
__getattr__ = on_first_use(__name__, {"spectral_clustering": "communities"})  # It was released here.
