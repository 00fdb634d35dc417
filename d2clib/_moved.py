"""Keep released import paths working, and load a name only when it is first used."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED = {  # Each old module is another name for the one that took its place.
    "builders": "streams.similarity",
    "certificate": "results.certificate",
    "companion.wiretap": "companion.relay",
    "coordinator": "parties",
    "edges": "graph.edges",
    "eigen": "numerics.eigen",
    "folder": "results.folder",
    "message": "formats.message",
    "metrics": "clustering.scores",
    "panels": "numerics.vector_kernel",
    "plots": "results.plots",
    "remote": "simulation.dask_stream",
    "resistance": "numerics.resistance",
    "run": "results.run",
    "site": "parties",
    "stream": "streams",
    "protocol.parties": "parties",
    "protocol.message": "formats.message",
    "clustering.methods": "communities.methods",
    "clustering.coverage": "communities.coverage",
}


def on_first_use(package: str, homes: dict[str, str]) -> Callable[[str], Any]:
    """Return a package's ``__getattr__``, which imports each name from its home, a module of d2clib."""

    def find(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(import_module(f".{homes[name]}", __package__), name)

    return find


class _Redirect:
    """An import hook that knows the old paths, and no others."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        package, _dot, rest = name.partition(".")
        if package != __package__ or rest not in MOVED:
            return None
        loader: Any = self
        return ModuleSpec(name, loader)

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__.partition(".")[2]
        sys.modules[module.__name__] = import_module(f".{MOVED[old]}", __package__)


sys.meta_path.insert(0, _Redirect())
