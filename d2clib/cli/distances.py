"""``d2c distances``."""

from __future__ import annotations

import math
import sys
from argparse import Namespace

from ..graph.errors import whole_number
from ..results.folder import check_free, save_run
from ..results.run import find_node
from ..samplers import Spanner
from ..simulation import simulate
from ..streams.stream import local
from .inputs import read_stream


def run(flags: Namespace) -> int:
    """Keep spanners, and print one distance."""
    spanner = Spanner(flags.stretch, flags.method)
    check_free(flags.out, flags.files)
    stream = read_stream(flags, sys.stderr)
    time = None if flags.at is None else whole_number("--at", flags.at, 1, stream.times)
    spelled, aliases = stream.nodes.astype(str), local(stream).aliases()
    names = [name if name in spelled else aliases.get(name, name) for name in flags.between]
    start, end = (stream.nodes[find_node(spelled, name)] for name in names)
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
    print(f"{length:.15g}" if math.isfinite(length) else "unreachable: no path joins the two nodes")
    return 0
