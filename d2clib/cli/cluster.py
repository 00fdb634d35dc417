"""``d2c cluster``."""

from __future__ import annotations

import math
import os
import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

from ..graph.errors import InputError
from ..results import Run, certify
from ..results.folder import beside, check_free, load_run, read_description, save_run
from ..simulation import simulate
from ..simulation.checkpoint import check_same
from ..simulation.legacy import fingerprint_like
from ..streams.stream import SimulationInput, local
from ..workers import Client, connect
from ..workers.places import source_of, worker_of
from .flags import resolution_of
from .inputs import read_stream
from .sampling import sampler_from_flags
from .summary import print_summary

# These are left out of the stored command, so they may differ when a run is resumed.
NOT_SETTINGS = ("files", "out", "resume", "scheduler", "warnings")


def run(flags: Namespace) -> int:
    """Cluster an edge log, and write the run's folder."""
    _check_flags(flags)
    check_free(flags.out, flags.files)
    checkpoint = beside(flags.out, "checkpoint")

    with connect(flags.scheduler) as client:
        reading_client = None if flags.certify else client  # A certificate needs the whole graph here.
        stream = read_stream(flags, sys.stdout, reading_client)
        command = {name: value for name, value in vars(flags).items() if name not in NOT_SETTINGS}
        command["input"] = None if client else local(stream).fingerprint

        if flags.resume and _has_finished(flags.out, checkpoint):
            _check_same_command(flags.out, command, stream)
            print_summary(load_run(flags.out), flags.out)
            return 0
        if client:
            result = _simulate(flags, stream, client=client)
        else:
            result = _simulate_with_checkpoint(flags, stream, checkpoint)

    result.settings["command"] = command
    if flags.certify:
        result.settings["certificate"] = _certificate(stream, result)
    all_warnings = flags.warnings + result.settings["warnings"]
    result.settings["warnings"] = list(dict.fromkeys(all_warnings))  # each once, in order
    save_run(result, flags.out)
    checkpoint.unlink(missing_ok=True)
    print_summary(result, flags.out)
    return 0


def _check_flags(flags: Namespace) -> None:
    """Refuse flags that do not go together, before any input is read."""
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
    pinned = [file for file in flags.files if worker_of(source_of(file)) is not None]
    is_read_on_workers = (
        flags.scheduler and len(flags.files) > 1 and flags.repeats == "sum" and not flags.certify
    )
    if pinned and not is_read_on_workers:
        raise InputError(
            f"{pinned[0]} names a Dask worker, but workers read files only with --scheduler and two files or more, "
            "and without --certify or --repeats first"
        )


def _has_finished(out: str, checkpoint: Path) -> bool:
    """Tell whether the folder holds a whole run, and no later run was interrupted."""
    return not checkpoint.exists() and os.path.exists(f"{out}/run.json")


def _check_same_command(out: str, command: dict[str, Any], stream: SimulationInput) -> None:
    """Refuse to pass off the run in `out` as the result of other flags or other input."""
    earlier = read_description(out).get("command", {"input": None})  # A run saved from Python has none.
    fingerprint = fingerprint_like(local(stream), earlier["input"])
    check_same(earlier, command | {"input": fingerprint}, out)


def _simulate_with_checkpoint(flags: Namespace, stream: SimulationInput, checkpoint: Path) -> Run:
    """Go on from the checkpoint under ``--resume``, and otherwise start a new one."""
    if flags.resume:
        return _simulate(flags, stream, checkpoint=checkpoint)
    checkpoint.unlink(missing_ok=True)
    try:
        return _simulate(flags, stream, checkpoint=checkpoint)
    except InputError:
        checkpoint.unlink(missing_ok=True)  # Resuming would only meet the same fault.
        raise


def _simulate(
    flags: Namespace, stream: SimulationInput, *, client: Client | None = None, checkpoint: Path | None = None
) -> Run:
    return simulate(
        stream,
        flags.algorithm,
        sampler=sampler_from_flags(flags, stream),
        k=flags.k,
        keep=flags.keep,
        seed=flags.seed,
        deletions=flags.deletions,
        order=flags.order,
        weight_bits=flags.weight_bits,
        half_life=flags.half_life,
        method=flags.method,
        resolution=resolution_of(flags),
        score=not flags.no_score,
        progress=sys.stderr.isatty(),
        client=client,
        checkpoint=checkpoint,
    )


def _certificate(stream: SimulationInput, result: Run) -> dict[str, float | None]:
    """Return the certificate for run.json. JSON has neither infinity nor NaN, so those become None."""
    measured = certify(stream, result)
    return {name: value if math.isfinite(value) else None for name, value in measured.items()}
