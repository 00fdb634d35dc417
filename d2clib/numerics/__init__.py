"""Linear algebra on sparse graphs, tuned for speed. Nothing here is needed to follow the paper.

eigen            the lowest eigenvectors of a normalised Laplacian; start at `lowest`
chebyshev        the iterative solver that `eigen` tries first on a large graph
leverage_kernel  Algorithm 1, with updates of an inverse in place of solves
schur            a small matrix with the same resistances as a site's graph, for `leverage_kernel`
centres          k-means
resistance       effective resistances, from Laplacian solves
vector_kernel    the product of a sparse matrix with 16 vectors, which `chebyshev` and `resistance` run on
sequential_draw  a sample of nearly fixed size, for the quota sampler
threads          the helper threads, and limits on BLAS
"""

from .eigen import ConvergenceWarning

__all__ = ["ConvergenceWarning"]
