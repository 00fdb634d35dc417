"""What the commands share: reading the files."""

from __future__ import annotations

import os
import sys
from argparse import Namespace
from typing import Any, TextIO

from ..graph.errors import warn_of
from ..readers.files import dataset_of, read_logs
from ..readers.reading import OPTIONS
from ..simulation.dask_stream import EntangledFiles, RemoteStream, stream_on_workers
from ..streams.stream import SimulationInput, local
from ..workers import Client

SLOW_TO_READ = 100e6  # bytes of input, above which the user is told that reading has begun


def read_stream(flags: Namespace, output: TextIO, client: Client | None = None) -> SimulationInput:
    """Read the input, on the workers if each has a file of its own, and print to `output` how it was read."""
    if client is not None and len(flags.files) > 1 and flags.per_file == "site":
        stream = _read_on_workers(flags, output, client)
        if stream is not None:
            return stream
        print("these files depend on each other, so they are read here and dealt out", file=output)
    return _read_here(flags, output)


def _read_on_workers(flags: Namespace, output: TextIO, client: Client) -> RemoteStream | None:
    """Let a worker read each file. Return None if the files cannot be read apart."""
    if flags.repeats != "sum" or "-" in flags.files:
        return None
    options = _reading_options(flags)
    try:
        stream = stream_on_workers(client, flags.files, times=flags.times, every=flags.every, **options)
    except EntangledFiles:
        return None
    assert isinstance(stream, RemoteStream)
    for file in stream.files():
        print(file.summary, file=output)
    return stream


def _read_here(flags: Namespace, output: TextIO) -> SimulationInput:
    input_bytes = sum(os.path.getsize(file) for file in flags.files if os.path.isfile(file))
    if input_bytes > SLOW_TO_READ:
        print("reading ...", file=sys.stderr)
    logs = read_logs(flags.files, flags.per_file, **_reading_options(flags))
    dataset = dataset_of(logs)
    print(dataset.summary, file=output)
    warn_of(warning for log in logs for warning in log.warnings)
    stream = dataset.stream(
        sites=flags.sites, times=flags.times, seed=flags.seed, repeats=flags.repeats, every=flags.every
    )
    return local(stream)


def _reading_options(flags: Namespace) -> dict[str, Any]:
    """Return the flags that `read` takes."""
    options = {name: getattr(flags, name) for name in OPTIONS}
    options["skip_bad_rows"] = flags.skip_bad_rows
    options["lengths"] = flags.command == "distances"
    return options
