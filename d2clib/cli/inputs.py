"""What the commands share: reading the files."""

from __future__ import annotations

import os
import sys
from argparse import Namespace
from contextlib import suppress
from typing import Any, TextIO

from ..graph.errors import warn_of
from ..readers.files import dataset_of, read_logs
from ..readers.reading import OPTIONS
from ..simulation.dask_stream import EntangledFiles, RemoteStream, stream_on_workers
from ..streams.stream import SimulationInput, local
from ..workers import Client


def read_stream(flags: Namespace, report: TextIO, client: Client | None = None) -> SimulationInput:
    """Read the input, on the workers if each has a file of its own, and say how it was read."""
    options = reading_options(flags)
    if client is not None and len(flags.files) > 1:
        if flags.repeats == "sum" and "-" not in flags.files:
            with suppress(EntangledFiles):
                stream = stream_on_workers(
                    client, flags.files, times=flags.times, every=flags.every, **options
                )
                assert isinstance(stream, RemoteStream)
                print(*(file.summary for file in stream.files()), sep="\n", file=report)
                return stream
        print("these files depend on each other, so they are read here and dealt out", file=report)
    if sum(os.path.getsize(file) for file in flags.files if os.path.isfile(file)) > 100e6:
        print("reading ...", file=sys.stderr)
    logs = read_logs(flags.files, **options)
    dataset = dataset_of(logs)
    print(dataset.summary, file=report)
    warn_of(warning for log in logs for warning in log.warnings)
    return local(
        dataset.stream(
            sites=flags.sites, times=flags.times, seed=flags.seed, repeats=flags.repeats, every=flags.every
        )
    )


def reading_options(flags: Namespace) -> dict[str, Any]:
    """Return the flags that `read` takes."""
    names = (*OPTIONS, "skip_bad_rows")
    return {name: getattr(flags, name) for name in names} | {"lengths": flags.command == "distances"}
