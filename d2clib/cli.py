"""The command ``d2c``."""

from __future__ import annotations

import logging
import math
import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from typing import Any, TextIO

from .certificate import certify
from .edges import InputError, whole_number
from .folder import beside, check_free, load_run, read_record, save_run
from .options import parser
from .planning import SAFE_RIDGE, default_sampler
from .readers import read
from .remote import NotLocal, stream_on_workers
from .run import Run, find_node
from .samplers import BSS, SAMPLERS, Leverage, Sampler, Sketch, Spanner
from .samplers.base import constants, name_of
from .simulation import check_same, simulate
from .stream import Stream

CONNECT_TIMEOUT = 4  # seconds


def main(arguments: Sequence[str] | None = None) -> int:
    """Run ``d2c``, and return its exit status: 2 for bad input or flags, 1 for a failed notebook."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    if "--columns" in words[:-1]:  # Its value may start with "-", which argparse would take for a flag.
        at = words.index("--columns")
        words[at : at + 2] = [f"--columns={words[at + 1]}"]
    with suppress(AttributeError):
        sys.stdout.reconfigure(errors="backslashreplace", line_buffering=True)  # type: ignore[union-attr]
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: print(
                f"d2c: warning: {message}", file=sys.stderr
            )
            flags = parser().parse_args(words)
            return {"cluster": _cluster, "distances": _distances, "reproduce": _reproduce}[flags.command](
                flags
            )
    except (InputError, OSError) as error:
        print(f"d2c: {error}", file=sys.stderr)
    except MemoryError:
        print("d2c: out of memory; try --no-score, a lower --keep or fewer --times", file=sys.stderr)
    except KeyboardInterrupt:
        print("d2c: interrupted", file=sys.stderr)
        return 130
    return 2


def _cluster(flags: Namespace) -> int:
    rates = [f"--{name}" for name in ("keep", "c", "epsilon") if getattr(flags, name) is not None]
    if len(rates) > 1:
        raise InputError(f"give one of --keep, --c and --epsilon, not {' and '.join(rates)}")
    if flags.scheduler and flags.resume:
        raise InputError(
            "--resume works in one process only; with --scheduler, lost workers are replaced instead"
        )
    check_free(flags.out, flags.files)
    checkpoint = beside(flags.out, "checkpoint")
    with ExitStack() as stack:
        client = stack.enter_context(_client(flags.scheduler)) if flags.scheduler else None
        stream = _stream(flags, sys.stdout, None if flags.certify else client)
        request = {k: v for k, v in vars(flags).items() if k not in ("files", "out", "resume", "scheduler")}
        request["input"] = None if client else stream._fingerprint
        if flags.resume and not checkpoint.exists() and os.path.exists(f"{flags.out}/run.json"):
            check_same(read_record(flags.out).get("command", {"input": None}), request, flags.out)
            return _report(load_run(flags.out), flags.out)
        if not flags.resume and not client:
            checkpoint.unlink(missing_ok=True)
        names = ("k", "keep", "seed", "deletions", "order", "weight_bits")
        options: dict[str, Any] = {name: getattr(flags, name) for name in names} | {
            "score": not flags.no_score,
            "progress": True,
        }
        options |= {"client": client} if client else {"checkpoint": checkpoint}
        try:
            run = simulate(stream, flags.algorithm, sampler=_sampler(flags, stream), **options)
        except InputError:
            if not flags.resume:
                checkpoint.unlink(missing_ok=True)
            raise
    run.settings["command"] = request
    if flags.certify:
        measured = certify(stream, run)
        run.settings["certificate"] = {name: x if math.isfinite(x) else None for name, x in measured.items()}
    save_run(run, flags.out)
    checkpoint.unlink(missing_ok=True)
    return _report(run, flags.out)


def _report(run: Run, out: str) -> int:
    if run.sampler is not None:
        given = (
            f"--{name} {value!r}" for name, value in constants(run.sampler).items() if name != "projections"
        )
        print(f"sampler: --sampler {name_of(run.sampler)}", *given)
    print(run)
    if "certificate" in run.settings:
        print(
            "certificate:",
            ", ".join(f"{k} {v:.3g}" for k, v in run.settings["certificate"].items() if v is not None),
        )
    print(f"{run.clusters().max() + 1} clusters at the last time point; wrote {out}")
    return 0


def _distances(flags: Namespace) -> int:
    spanner = Spanner(flags.stretch, flags.method)
    check_free(flags.out, flags.files)
    stream = _stream(flags, sys.stderr)
    time = None if flags.at is None else whole_number("--at", flags.at, 1, stream.times)
    ends = [stream.nodes[find_node(stream.nodes.astype(str), name)] for name in flags.between]
    run = simulate(stream, k=None, sampler=spanner, seed=flags.seed, deletions=flags.deletions, progress=True)
    length = run.distance(ends[0], ends[1], time)
    save_run(run, flags.out)
    print(f"{length:.15g}" if math.isfinite(length) else "unreachable: no path joins the two nodes")
    return 0


def _reproduce(flags: Namespace) -> int:
    from .companion.reproduce import reproduce

    timeout = None if flags.timeout is None else whole_number("--timeout", flags.timeout, 1, 10**6)
    return reproduce(flags.out, flags.only, flags.quick, timeout)


def _stream(flags: Namespace, report: TextIO, client: Any = None) -> Stream:
    """Read the input, on the workers if each has a file of its own, and say how it was read."""
    options = {name: getattr(flags, name) for name in ("columns", "encoding", "decimal", "dates")}
    if client is not None and len(flags.files) > 1:
        if flags.repeats == "sum" and "-" not in flags.files:
            with suppress(NotLocal):
                stream: Any = stream_on_workers(client, flags.files, times=flags.times, **options)
                print(*(file["summary"] for file in stream._files), sep="\n", file=report)
                return stream
        print("these files depend on each other, so they are read here and dealt out", file=report)
    if sum(os.path.getsize(file) for file in flags.files if os.path.isfile(file)) > 100e6:
        print("reading ...", file=sys.stderr)
    dataset = read(flags.files, **options)
    print(dataset.summary, file=report)
    return dataset.stream(sites=flags.sites, times=flags.times, seed=flags.seed, repeats=flags.repeats)


def _sampler(flags: Namespace, stream: Stream) -> Sampler:
    """Turn the flags into a sampler, whose remaining constants `simulate` fills in."""
    nodes, sampler = len(stream.nodes), default_sampler(stream, flags.algorithm, flags.keep)
    given = {
        name: value
        for name in ("c", "ridge", "epsilon", "delta")
        if (value := getattr(flags, name)) is not None
    }
    if flags.sampler:
        sampler = SAMPLERS[flags.sampler]()
    elif "epsilon" in given and not isinstance(sampler, Leverage):
        sampler = Sketch()
    if "epsilon" in given and "ridge" not in given and isinstance(sampler, Leverage | Sketch):
        delta = given.get("delta", SAFE_RIDGE * stream._mean_weight())
        given = constants(Leverage.from_error(nodes, given["epsilon"], delta))
    if extra := [name for name in given if name not in constants(sampler)]:
        takes = "--epsilon with --delta, or " * isinstance(sampler, Leverage | Sketch)
        takes += "--epsilon and --delta" if isinstance(sampler, BSS) else "--keep or --c"
        raise InputError(
            f"--{extra[0]} does not go with these flags: the {name_of(sampler)} sampler takes {takes}"
        )
    return replace(sampler, **given)  # type: ignore[type-var]


@contextmanager
def _client(scheduler: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install distributed") from None
    here = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
    }
    try:
        if scheduler == "local":
            workers = min(os.cpu_count() or 1, 8)
            client = Client(
                n_workers=workers, threads_per_worker=1, memory_limit=0, silence_logs=logging.CRITICAL, **here
            )
        else:
            client = Client(scheduler, timeout=CONNECT_TIMEOUT)
    except (OSError, ValueError) as error:
        raise InputError(
            f"cannot reach the Dask scheduler at {scheduler}: {str(error).splitlines()[0]}"
        ) from None
    with client:
        yield client
