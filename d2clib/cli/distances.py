"""``d2c distances``."""

from __future__ import annotations

import math
import sys
from argparse import Namespace
from collections.abc import Hashable

from ..graph.errors import whole_number
from ..results.folder import check_free, save_run
from ..results.run import find_node
from ..samplers import Spanner
from ..simulation import simulate
from ..streams.stream import SimulationInput, local
from .inputs import read_stream


def run(flags: Namespace) -> int:
    """Keep spanners, and print one distance."""
    spanner = Spanner(flags.stretch, flags.method)
    check_free(flags.out, flags.files)
    stream = read_stream(flags, sys.stderr)
    time = flags.at
    if time is not None:
        time = whole_number("--at", time, 1, stream.times)
    start, end = _nodes_named(flags.between, stream)
    result = simulate(
        stream,
        k=None,
        sampler=spanner,
        seed=flags.seed,
        deletions=flags.deletions,
        progress=sys.stderr.isatty(),
    )
    length = result.distance(start, end, time)
    save_run(result, flags.out)
    if math.isfinite(length):
        print(f"{length:.15g}")
    else:
        print("unreachable: no path joins the two nodes")
    return 0


def _nodes_named(names: list[str], stream: SimulationInput) -> list[Hashable]:
    """Return the ids of the nodes that the user typed. A name is an id's text, or else a graph file's alias."""
    id_texts = stream.nodes.astype(str)
    aliases = local(stream).aliases()
    nodes = []
    for name in names:
        text = name if name in id_texts else aliases.get(name, name)
        nodes.append(stream.nodes[find_node(id_texts, text)])
    return nodes
