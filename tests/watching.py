"""Run a watch in this process. With keep=1, its graph shows exactly which rows were counted."""

from collections import Counter

from d2clib.cli import main
from d2clib.graph.edges import edges_of
from d2clib.live import store
from d2clib.live.watch import Watch
from d2clib.readers.reading import OPTIONS

HEADER = "source,target\n"


def begin(folder, files, client=None, **more):
    """Start a watch that writes to folder/out, or go on with the one that is stored there."""
    (folder / "out").mkdir(exist_ok=True)
    defaults = {"k": 2, "keep": 1, "half_life": None, "seed": 0, "method": "refined"}
    settings = dict.fromkeys(OPTIONS) | defaults | more
    settings["files"] = [str(file) for file in files]
    return Watch(store.Store(folder / "out"), settings, client)


def pairs(watch):
    """Return the coordinator's weight for each pair of ids."""
    edges = edges_of(watch.coordinator.graph())
    ids = watch.coordinator.ids
    rows = zip(edges.source, edges.target, edges.weight, strict=True)
    return Counter({frozenset((ids[u], ids[v])): weight for u, v, weight in rows})


def add(path, text):
    with path.open("a") as file:
        file.write(text)


def once(files, out, *flags):
    """Run one round of the command, and return its exit status."""
    if not flags:
        flags = ("--k", "2")
    return main(["watch", *map(str, files), "--out", str(out), "--once", *flags])
