"""``d2c cluster``."""

from __future__ import annotations

import math
import os
import sys
from argparse import Namespace
from typing import Any

from ..graph.errors import InputError
from ..protocol.static import STATIC
from ..results import Run, certify
from ..results.folder import beside, check_free, load_run, read_description, save_run
from ..results.report import shown_times
from ..results.traffic import describe_bill
from ..samplers import BSS, Balanced, Leverage, Sampler, Sketch
from ..samplers.catalogue import SAMPLERS, constants, name_of, with_constants
from ..simulation import simulate
from ..simulation.budget import safe_ridge
from ..simulation.checkpoint import check_same
from ..simulation.legacy import fingerprint_like
from ..simulation.setup import default_sampler
from ..streams.stream import SimulationInput, local
from ..workers import Client, connect
from .inputs import read_stream

NO_SETTINGS = ("files", "out", "resume", "scheduler", "warnings")


def run(flags: Namespace) -> int:
    """Cluster an edge log, and write the run's folder."""
    _check(flags)
    checkpoint = beside(flags.out, "checkpoint")
    with connect(flags.scheduler) as client:
        stream = read_stream(flags, sys.stdout, None if flags.certify else client)
        request = {name: value for name, value in vars(flags).items() if name not in NO_SETTINGS}
        request["input"] = None if client else local(stream).fingerprint
        has_finished = not checkpoint.exists() and os.path.exists(f"{flags.out}/run.json")
        if flags.resume and has_finished:
            earlier = read_description(flags.out).get("command", {"input": None})
            check_same(
                earlier, request | {"input": fingerprint_like(local(stream), earlier["input"])}, flags.out
            )
            _summarise(load_run(flags.out), flags.out)
            return 0
        result = _simulate(flags, stream, client)
    result.settings["command"] = request
    if flags.certify:
        measured = certify(stream, result)
        result.settings["certificate"] = {
            name: x if math.isfinite(x) else None for name, x in measured.items()
        }
    result.settings["warnings"] = list(dict.fromkeys(flags.warnings + result.settings["warnings"]))
    save_run(result, flags.out)
    checkpoint.unlink(missing_ok=True)
    _summarise(result, flags.out)
    return 0


def _check(flags: Namespace) -> None:
    rates = [f"--{name}" for name in ("keep", "c", "epsilon") if getattr(flags, name) is not None]
    if len(rates) > 1:
        raise InputError(f"give one of --keep, --c and --epsilon, not {' and '.join(rates)}")
    if flags.certify and flags.half_life:
        raise InputError(
            "--certify compares with the graph as it was logged, so it does not go with --half-life"
        )
    if flags.scheduler and flags.resume:
        raise InputError(
            "--resume works in one process only; with --scheduler, lost workers are replaced instead"
        )
    check_free(flags.out, flags.files)


def _simulate(flags: Namespace, stream: SimulationInput, client: Client | None) -> Run:
    checkpoint = None if client else beside(flags.out, "checkpoint")
    if checkpoint and not flags.resume:
        checkpoint.unlink(missing_ok=True)
    names = ("k", "keep", "seed", "deletions", "order", "weight_bits", "half_life", "method")
    options: dict[str, Any] = {name: getattr(flags, name) for name in names}
    options |= {
        "resolution": 1 if flags.resolution is None else flags.resolution,
        "score": not flags.no_score,
        "progress": sys.stderr.isatty(),
        "client": client,
        "checkpoint": checkpoint,
    }
    try:
        return simulate(stream, flags.algorithm, sampler=_sampler(flags, stream), **options)
    except InputError:
        if checkpoint and not flags.resume:
            checkpoint.unlink(missing_ok=True)
        raise


def _sampler(flags: Namespace, stream: SimulationInput) -> Sampler | None:
    """Turn the flags into a sampler, whose remaining constants `simulate` fills in."""
    given = {name: getattr(flags, name) for name in ("c", "ridge", "epsilon", "delta")}
    given = {name: value for name, value in given.items() if value is not None}
    if not given and not flags.sampler:
        return None
    sampler = default_sampler(stream, flags.algorithm, None)
    if flags.sampler:
        sampler = SAMPLERS[flags.sampler]()
    elif flags.keep is not None and flags.repeats == "sum" and flags.algorithm not in STATIC:
        sampler = Balanced()  # The default for --keep has no ridge.
    elif "epsilon" in given and not isinstance(sampler, Leverage):
        sampler = Sketch()
    if "epsilon" in given and "ridge" not in given and isinstance(sampler, Leverage | Sketch):
        delta = given.get("delta", safe_ridge(stream.weights))
        given = constants(Leverage.from_error(len(stream.nodes), given["epsilon"], delta))
    if extra := [name for name in given if name not in constants(sampler)]:
        takes = f"the {name_of(sampler)} sampler takes {_flags_of(sampler)}"
        raise InputError(f"--{extra[0]} does not go with these flags: {takes}")
    return with_constants(sampler, **given)


def _flags_of(sampler: Sampler) -> str:
    if isinstance(sampler, BSS):
        return "--epsilon and --delta"
    if isinstance(sampler, Leverage | Sketch):
        return "--epsilon with --delta, or --keep or --c"
    return "--keep or --c"


def _advice(result: Run) -> str:
    if result.settings["algorithm"] not in ("camp", "cabl"):
        return "give --algorithm camp with --keep auto"
    if result.settings["keep"] is None:
        return "give --keep auto, or a share such as --keep 0.1"
    return "give a lower share, such as --keep 0.1; on a sparse graph that costs quality"


def _summarise(result: Run, out: str) -> None:
    if result.sampler is not None and result.settings["keep"] != "auto":
        given = [
            f"--{name} {value!r}"
            for name, value in constants(result.sampler).items()
            if name != "projections"
        ]
        print(f"sampler: --sampler {name_of(result.sampler)}", *given)
    print(result)
    times, unit = shown_times(result)
    if unit == "dates":
        print(f"the time points run from {times['start'].iloc[0][:19]} to {times['end'].iloc[-1][:19]} (UTC)")
    if "traffic" in result.settings:
        print(describe_bill(result.settings["traffic"]))
    seen, sent = result.metrics[["edges_seen", "edges_sent"]].iloc[-1]
    if sent > seen / 2:
        print(f"over half of the rows were sent; to send less, {_advice(result)}")
    if certificate := result.settings.get("certificate"):
        print(
            "certificate:", ", ".join(f"{name} {x:.3g}" for name, x in certificate.items() if x is not None)
        )
    print(f"{result.clusters().max() + 1} clusters at the last time point; wrote {out}")
    print(f"open {os.path.join(out, 'report.html')}")
