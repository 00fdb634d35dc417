"""The clustering: from the coordinator's graph to labels. Start with `spectral.cluster`.

spectral    the method of Ng, Jordan and Weiss, step by step
embedding   its steps 2 and 3: the eigenvectors, warm from one time point to the next
kmeans      its steps 4 and 5: from the eigenvectors to labels
components  which components of a disconnected graph get a cluster
dangling    a guard against clusters that merely dangle from the graph
scores      NCut and conductance
"""

from .._moved import on_first_use
from .scores import conductance, ncut

__all__ = ["conductance", "ncut"]
__getattr__ = on_first_use(__name__, {"spectral_clustering": "communities"})  # It was released here.
