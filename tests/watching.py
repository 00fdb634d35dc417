"""Run a watch in this process. With keep=1, its graph shows exactly which rows were counted."""

from collections import Counter

from d2clib.cli import main
from d2clib.graph.edges import edges_of
from d2clib.live import store
from d2clib.live.watch import Watch
from d2clib.readers.reading import OPTIONS

HEADER = "source,target\n"


def begin(folder, files, client=None, **more):
    (folder / "out").mkdir(exist_ok=True)
    given = (
        dict.fromkeys(OPTIONS) | {"k": 2, "keep": 1, "half_life": None, "seed": 0, "method": "refined"} | more
    )
    return Watch(store.Store(folder / "out"), given | {"files": list(map(str, files))}, client)


def pairs(watch):
    edges, ids = edges_of(watch.coordinator.graph()), watch.coordinator.ids
    return Counter({frozenset((ids[u], ids[v])): w for u, v, w in zip(*edges.columns()[:3], strict=True)})


def add(path, text):
    with path.open("a") as file:
        file.write(text)


def once(files, out, *flags):
    return main(["watch", *map(str, files), "--out", str(out), "--once", *(flags or ("--k", "2"))])
