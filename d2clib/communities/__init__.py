"""Clustering beyond the paper: choosing k, refining labels, and following them over time. Start with `methods`.

methods       the paper's method or the refined one, for a given k or "auto"
damping       weights that count like independent observations
refine        better labels, under a block model
auto          the number of clusters, which `modularity` proposes and `evidence` judges
gap           fewer clusters than those, where they only tile a point cloud
resolution    finer or coarser clusters than those, on request
connectivity  clusters that are not connected
warm_start    what one clustering hands on to the next
incremental   revisiting only what new edges touch
coverage      warnings of nodes or clusters that are missing
tracks        identities that last over time, and their events
"""

from .methods import spectral_clustering

__all__ = ["spectral_clustering"]
