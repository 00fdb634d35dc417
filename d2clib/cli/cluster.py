"""``d2c cluster``."""

from __future__ import annotations

import math
import os
import sys
from argparse import Namespace
from typing import TYPE_CHECKING, Any

from ..graph.errors import InputError
from ..results import Run, certify
from ..results.folder import beside, check_free, load_run, read_description, save_run
from ..samplers import BSS, Leverage, Sampler, Sketch
from ..samplers.catalogue import SAMPLERS, constants, name_of, with_constants
from ..simulation import simulate
from ..simulation.budget import safe_ridge
from ..simulation.checkpoint import check_same
from ..simulation.setup import default_sampler
from ..streams.stream import Playable, local
from .inputs import connect, read_stream

if TYPE_CHECKING:
    from distributed import Client


def run(flags: Namespace) -> int:
    """Cluster an edge log, and write the run's folder."""
    _check(flags)
    checkpoint = beside(flags.out, "checkpoint")
    with connect(flags.scheduler) as client:
        stream = read_stream(flags, sys.stdout, None if flags.certify else client)
        request = {k: v for k, v in vars(flags).items() if k not in ("files", "out", "resume", "scheduler")}
        request["input"] = None if client else local(stream).fingerprint
        if (
            flags.resume and not checkpoint.exists() and os.path.exists(f"{flags.out}/run.json")
        ):  # It finished.
            check_same(read_description(flags.out).get("command", {"input": None}), request, flags.out)
            _summarise(load_run(flags.out), flags.out)
            return 0
        result = _simulate(flags, stream, client)
    result.settings["command"] = request
    if flags.certify:
        measured = certify(stream, result)
        result.settings["certificate"] = {
            name: x if math.isfinite(x) else None for name, x in measured.items()
        }
    save_run(result, flags.out)
    checkpoint.unlink(missing_ok=True)
    _summarise(result, flags.out)
    return 0


def _check(flags: Namespace) -> None:
    rates = [f"--{name}" for name in ("keep", "c", "epsilon") if getattr(flags, name) is not None]
    if len(rates) > 1:
        raise InputError(f"give one of --keep, --c and --epsilon, not {' and '.join(rates)}")
    if flags.scheduler and flags.resume:
        raise InputError(
            "--resume works in one process only; with --scheduler, lost workers are replaced instead"
        )
    check_free(flags.out, flags.files)


def _simulate(flags: Namespace, stream: Playable, client: Client | None) -> Run:
    checkpoint = None if client else beside(flags.out, "checkpoint")
    if checkpoint and not flags.resume:
        checkpoint.unlink(missing_ok=True)
    names = ("k", "keep", "seed", "deletions", "order", "weight_bits")
    options: dict[str, Any] = {name: getattr(flags, name) for name in names}
    options |= {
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


def _sampler(flags: Namespace, stream: Playable) -> Sampler:
    """Turn the flags into a sampler, whose remaining constants `simulate` fills in."""
    given = {name: getattr(flags, name) for name in ("c", "ridge", "epsilon", "delta")}
    given = {name: value for name, value in given.items() if value is not None}
    sampler = default_sampler(stream, flags.algorithm, flags.keep)
    if flags.sampler:
        sampler = SAMPLERS[flags.sampler]()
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


def _summarise(result: Run, out: str) -> None:
    if result.sampler is not None:
        given = [
            f"--{name} {value!r}"
            for name, value in constants(result.sampler).items()
            if name != "projections"
        ]
        print(f"sampler: --sampler {name_of(result.sampler)}", *given)
    print(result)
    if certificate := result.settings.get("certificate"):
        print(
            "certificate:", ", ".join(f"{name} {x:.3g}" for name, x in certificate.items() if x is not None)
        )
    print(f"{result.clusters().max() + 1} clusters at the last time point; wrote {out}")
