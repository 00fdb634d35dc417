"""Communication-optimal distributed dynamic graph clustering (Zhu, Zhu, Lam, Han and Bi, AAAI 2019).

The names in ``__all__`` are the public API. Every other module and name may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import datasets
from ._version import __version__
from .builders import from_image, from_points
from .certificate import certify, spectral_error
from .clustering import spectral_clustering
from .coordinator import Blackboard, Coordinator
from .edges import Edges, InputError
from .eigen import ConvergenceWarning
from .folder import load_run, save_run
from .message import Message
from .metrics import conductance, ncut
from .readers import from_frame, from_matrix, from_networkx, read
from .remote import stream_on_workers
from .run import Run
from .samplers import BSS, Balanced, Degree, Leverage, Sampler, Sketch, Spanner, Uniform, View
from .simulation import simulate
from .site import Site
from .stream import Dataset, Stream

if TYPE_CHECKING:
    from . import plots
    from .estimator import StreamClustering

__all__ = [
    "BSS", "Balanced", "Blackboard", "ConvergenceWarning", "Coordinator", "Dataset", "Degree", "Edges",
    "InputError", "Leverage", "Message", "Run", "Sampler", "Site", "Sketch", "Spanner", "Stream",
    "StreamClustering", "Uniform", "View", "__version__", "certify", "conductance", "datasets", "from_frame",
    "from_image", "from_matrix", "from_networkx", "from_points", "load_run", "ncut", "plots", "read",
    "save_run", "simulate", "spectral_clustering", "spectral_error", "stream_on_workers",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    """Load matplotlib and scikit-learn only for those who use them."""
    if name == "plots":
        return import_module(".plots", __name__)
    if name == "StreamClustering":
        return import_module(".estimator", __name__).StreamClustering
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
