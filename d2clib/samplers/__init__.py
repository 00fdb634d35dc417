"""The sparsifier: which edges of a batch to keep, and at what weight. Start with `base.Sampler`.

base       the interface, what a sampler may know, and uniform sampling
leverage   the paper's Algorithm 1
sketch     its batched form (section 2.2)
bss        online barrier sampling (section 2.1)
spanner    distances in place of clusters (Theorem 5)
degree     sampling by degrees, and `balanced` with dependent coins; both go beyond the paper
quota      a given share of the edges, in one pass and for any layout of sites
catalogue  the samplers by name, and what each fits
"""

from .balanced import Balanced
from .base import Sampler, Uniform, View
from .bss import BSS
from .degree import Degree
from .leverage import Leverage
from .quota import Quota
from .sketch import Sketch
from .spanner import Spanner

__all__ = [
    "BSS",
    "Balanced",
    "Degree",
    "Leverage",
    "Quota",
    "Sampler",
    "Sketch",
    "Spanner",
    "Uniform",
    "View",
]
