"""The command ``d2c``. Start with `main`.

flags      the parser
cluster    ``d2c cluster``; `sampling` turns its flags into a sampler, and `summary` prints its result
watch      ``d2c watch``; `watched_sources` checks the sites that it is given
distances  ``d2c distances``
reproduce  ``d2c reproduce``
inputs     reading the files

A command's module is loaded only when it runs, so that ``--help`` is quick.
"""

from __future__ import annotations

import atexit
import gc
import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module

from .flags import FlagError, parse

TINY = 1_000  # bytes of input, below which nothing is compiled
OBJECTS_PER_COLLECTION = 50_000  # Python's default is 700.

BAD_INPUT = 2  # the exit status for bad input or flags, as in argparse
INTERRUPTED = 130  # the status that shells give for Ctrl-C: 128 plus the number of SIGINT


def main(arguments: Sequence[str] | None = None) -> int:
    """Run ``d2c``, and return its exit status: 2 for bad input or flags, 1 for a failed notebook."""
    if arguments is None:  # The process is ours.
        arguments = sys.argv[1:]
        _collect_less()
    # Print any id in any locale, and each line at once. A stand-in for stdout may lack this method.
    with suppress(AttributeError):
        sys.stdout.reconfigure(errors="backslashreplace", line_buffering=True)  # type: ignore[union-attr]
    try:
        flags = parse(arguments)
        return _run(flags)
    except (FlagError, OSError) as error:
        _complain(error)
        return BAD_INPUT
    except MemoryError:
        _complain("out of memory; try --no-score, a lower --keep or fewer --times")
        return BAD_INPUT
    except KeyboardInterrupt:
        _complain("interrupted")
        return INTERRUPTED


def _collect_less() -> None:
    """Search for cycles of objects less often, and not at exit. The libraries make many that last."""
    gc.set_threshold(OBJECTS_PER_COLLECTION)
    atexit.register(gc.freeze)


def _run(flags: Namespace) -> int:
    """Load the module that is named after the command, and call its `run`."""
    from ..graph.errors import InputError  # It loads NumPy, which parsing does without.

    try:
        with _compiling_policy(flags), _shown_warnings() as shown:
            flags.warnings = shown  # for the report
            command = import_module(f".{flags.command}", __name__)
            return command.run(flags)
    except InputError as error:
        _complain(error)
        return BAD_INPUT


@contextmanager
def _compiling_policy(flags: Namespace) -> Iterator[None]:
    """Run tiny input as plain Python, which is quicker than loading numba. Otherwise, announce any compiling."""
    from ..graph.compiled import POLICY

    def announce() -> None:
        _complain("compiling the inner loops; this is done once, and then cached")

    if "numba" not in sys.modules:
        POLICY.interpret = flags.command in ("cluster", "distances") and _are_tiny(flags.files)
        POLICY.announce = announce
    try:
        yield
    finally:
        POLICY.interpret = False
        POLICY.announce = None


def _are_tiny(files: list[str]) -> bool:
    """Tell whether the input is surely tiny. Only plain text is, as a small archive may hold many rows."""
    for file in files:
        if not os.path.isfile(file) or not file.endswith((".csv", ".tsv", ".txt")):
            return False
    return sum(os.path.getsize(file) for file in files) < TINY


@contextmanager
def _shown_warnings() -> Iterator[list[str]]:
    """Print each warning without its place in the code, and add it to the list that is yielded."""
    shown: list[str] = []

    def show(message: object, *_: object, **__: object) -> None:
        shown.append(str(message))
        _complain(f"warning: {message}")

    with warnings.catch_warnings():
        warnings.showwarning = show
        yield shown


def _complain(problem: object) -> None:
    print(f"d2c: {problem}", file=sys.stderr)
