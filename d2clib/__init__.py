"""Communication-optimal distributed dynamic graph clustering (Zhu, Zhu, Lam, Han and Bi, AAAI 2019).

The whole paper is in `textbook`. The folders `samplers`, `protocol` and `clustering` do the same fast.
The names in ``__all__`` are the public API. Every other module and name may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import _moved

if TYPE_CHECKING:
    from . import datasets, textbook
    from .clustering import conductance, ncut
    from .communities import spectral_clustering
    from .estimator import StreamClustering
    from .graph import Edges, InputError
    from .live import LiveCoordinator, LiveSite
    from .numerics import ConvergenceWarning
    from .parties import Blackboard, Coordinator, Message, Site
    from .readers import from_frame, from_matrix, from_networkx, read
    from .results import Run, certify, load_run, plots, save_run, spectral_error
    from .samplers import BSS, Balanced, Degree, Leverage, Quota, Sampler, Sketch, Spanner, Uniform, View
    from .simulation import simulate, stream_on_workers
    from .streams import Dataset, Stream, from_image, from_points

__version__ = "1.3.0"

__all__ = [
    "BSS", "Balanced", "Blackboard", "ConvergenceWarning", "Coordinator", "Dataset", "Degree", "Edges",
    "InputError", "Leverage", "LiveCoordinator", "LiveSite", "Message", "Quota", "Run", "Sampler", "Site",
    "Sketch", "Spanner", "Stream",
    "StreamClustering", "Uniform", "View", "__version__", "certify", "conductance", "datasets", "from_frame",
    "from_image", "from_matrix", "from_networkx", "from_points", "load_run", "ncut", "plots", "read",
    "save_run", "simulate", "spectral_clustering", "spectral_error", "stream_on_workers", "textbook",
]  # fmt: skip


# A folder is loaded when one of its names is first used, so that no one waits for libraries they do not need.
_HOMES = {
    "graph": ("Edges", "InputError"),
    "numerics": ("ConvergenceWarning",),
    "samplers": (
        "BSS", "Balanced", "Degree", "Leverage", "Quota", "Sampler", "Sketch", "Spanner", "Uniform", "View",
    ),
    "parties": ("Blackboard", "Coordinator", "Message", "Site"),
    "clustering": ("conductance", "ncut"),
    "communities": ("spectral_clustering",),
    "streams": ("Dataset", "Stream", "from_image", "from_points"),
    "readers": ("from_frame", "from_matrix", "from_networkx", "read"),
    "results": ("Run", "certify", "load_run", "save_run", "spectral_error"),
    "simulation": ("simulate", "stream_on_workers"),
    "live": ("LiveCoordinator", "LiveSite"),
    "estimator": ("StreamClustering",),
}  # fmt: skip


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f".{home}", __name__), name)
    if name in ("datasets", "protocol", "textbook", *_HOMES, *_moved.MOVED):
        return import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
