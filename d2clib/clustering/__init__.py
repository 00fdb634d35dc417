"""The clustering: from the coordinator's graph to labels. Start with `spectral.cluster`.

spectral   the method of Ng, Jordan and Weiss, step by step
embedding  the eigenvectors, warm from one time point to the next
kmeans     from those to labels
fragments  what to do with a graph that is not in one piece
twigs      a guard against clusters that are mere twigs
coverage   warnings of nodes or clusters that are missing
tracks     identities that last over time
scores     NCut and conductance
"""

from .scores import conductance, ncut
from .spectral import spectral_clustering

__all__ = ["conductance", "ncut", "spectral_clustering"]
