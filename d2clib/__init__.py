"""Communication-optimal distributed dynamic graph clustering (Zhu, Zhu, Lam, Han and Bi, AAAI 2019)."""

from . import datasets
from ._version import __version__
from .builders import from_image, from_points
from .clustering import spectral_clustering
from .coordinator import Blackboard, Coordinator
from .edges import Edges, InputError
from .message import Message
from .metrics import conductance, ncut
from .readers import from_frame, from_matrix, from_networkx, read
from .run import Run
from .samplers import Degree, Leverage, Sampler, Sketch, Uniform, View
from .simulation import simulate
from .site import Site
from .stream import Dataset, Stream
