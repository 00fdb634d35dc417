"""The flags of the command line."""

from __future__ import annotations

import argparse
import os
import re
from collections.abc import Callable, Sequence
from typing import NoReturn

from .. import __version__

# Written out, so that parsing loads no library. A test compares them with their sources.
ALGORITHMS = ("camp", "cabl", "cntrl", "stmp", "stbl")
SAMPLERS = ("leverage", "sketch", "bss", "degree", "balanced", "uniform", "quota")
METHODS = ("spectral", "refined")
ORDERS = ("arrival", "turns")
REPEATS = ("sum", "first")
DELETIONS = ("forward", "ignore")

HALF_LIFE_HELP = "let edges fade: a number in the log's own unit, or 30s, 15m, 6h, 7d"

# The ending of a file's name, such as ".csv" or ".csv.gz". Seven letters are enough for "parquet".
_EXTENSIONS = re.compile(r"(\.\w{1,7})?(\.(gz|bz2|xz|zip))?$")


class FlagError(Exception):
    """A command line that cannot be parsed."""


class _Parser(argparse.ArgumentParser):
    """A parser that raises an error where argparse would end the process."""

    def error(self, message: str) -> NoReturn:
        raise FlagError(f"{message}\nsee {self.prog} --help")


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    """Return the flags of a command line."""
    words = _join_columns_to_value(arguments)
    # --times has a default, so after parsing it cannot be told whether it was given.
    names = {word.partition("=")[0] for word in words}
    if "--times" in names and "--every" in names:
        raise FlagError("give --times or --every, not both")
    flags = _parser().parse_args(words)
    if flags.command == "cluster" and flags.out is None:
        flags.out = f"{_stem(flags.files[0])}-clusters"
    if flags.command == "distances" and flags.out is None:
        flags.out = f"{_stem(flags.files[0])}-distances"
    return flags


def resolution_of(flags: argparse.Namespace) -> float:
    """Return ``--resolution``, which is 1 unless it was given."""
    if flags.resolution is None:
        return 1
    return flags.resolution


def _join_columns_to_value(arguments: Sequence[str]) -> list[str]:
    """Make one word of ``--columns`` and its value, which argparse would take for a flag if it starts with "-".

    Examples
    --------
    >>> _join_columns_to_value(["log.csv", "--columns", "-,source,target"])
    ['log.csv', '--columns=-,source,target']
    """
    words = list(arguments)
    if "--columns" in words[:-1]:
        at = words.index("--columns")
        value = words.pop(at + 1)
        words[at] = f"--columns={value}"
    return words


def _stem(file: str) -> str:
    """Return the start of the output folder's name. It has no leading "-", which would look like a flag.

    Examples
    --------
    >>> _stem("logs/calls.csv.gz"), _stem("-")
    ('calls', 'input')
    """
    name = os.path.basename(os.path.abspath(file))
    stem = _EXTENSIONS.sub("", name, count=1).lstrip("-")
    return stem or "input"


def _whole_number_or_auto(text: str) -> int | str:
    if text == "auto":
        return text
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"must be a whole number or auto, not {text!r}")
    return int(text)


def _fraction_or_auto(text: str) -> float | str:
    if text == "auto":
        return text
    try:
        return float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"must be a fraction or auto, not {text!r}") from None


def _parser() -> argparse.ArgumentParser:
    top = _Parser(
        prog="d2c", description="Cluster a graph whose edges arrive at many sites.", allow_abbrev=False
    )
    top.add_argument("--version", action="version", version=f"d2clib {__version__}")
    commands = top.add_subparsers(dest="command", required=True)
    for name, purpose, add_flags in (
        ("cluster", "cluster an edge log", _add_cluster),
        ("watch", "keep the clusters of growing logs current", _add_watch),
        ("distances", "estimate a distance from spanners", _add_distances),
        ("reproduce", "run the notebooks", _add_reproduce),
    ):
        command = commands.add_parser(name, help=purpose, allow_abbrev=False)
        add_flags(command)
    return top


def _add_cluster(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    _add_k(add)
    add("--method", choices=METHODS, help="default: spectral, as in the paper; refined with --k auto")
    _add_input_and_output(command)

    add = command.add_argument_group("sampling").add_argument
    add("--algorithm", choices=ALGORITHMS, default="camp", help="default: camp")
    add("--sampler", choices=SAMPLERS, help="default: chosen, and printed")
    add(
        "--keep",
        type=_fraction_or_auto,
        metavar="FRACTION|auto",
        help="the share of the edges to send; auto sends about nodes x log(rows)",
    )
    add("--half-life", metavar="DURATION", help=HALF_LIFE_HELP)
    add("--c", type=float, help="the rate, used as given")
    add("--ridge", type=float, metavar="LAMBDA", help="in the unit of the weights")
    add("--epsilon", type=float, metavar="E", help="the relative spectral error to promise")
    add("--delta", type=float, metavar="D", help="the additive spectral error to promise")
    add("--order", choices=ORDERS, help="how sites share the blackboard: edge by edge, or a batch each")
    add("--weight-bits", type=int, metavar="B", help="round the weights sent to B bits, without bias")

    add = command.add_argument_group("running").add_argument
    add("--no-score", action="store_true", help="skip NCut, so that the whole graph is never held")
    add("--certify", action="store_true", help="measure the spectral error at the last time point")
    add("--scheduler", metavar="local|ADDRESS", help="run the sites on Dask workers")
    add("--resume", action="store_true", help="go on from where an interrupted run stopped")


def _add_watch(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add(
        "files",
        nargs="+",
        metavar="FILE",
        help="a site: a growing log, a folder, or a quoted pattern such as 'logs/e-*.csv'",
    )
    _add_k(add)
    add("--out", required=True, metavar="DIR", help="a new folder, or this watch's own to go on with")
    add("--method", choices=METHODS, default="refined", help="default: refined")
    add("--once", action="store_true", help="do one round and exit")
    add("--interval", default="60s", metavar="DURATION", help="between rounds; default: 60s")
    add(
        "--keep",
        type=_fraction_or_auto,
        default="auto",
        metavar="FRACTION|auto",
        help="the share to send; default: auto",
    )
    add("--half-life", metavar="DURATION", help=HALF_LIFE_HELP)
    add("--scheduler", metavar="local|ADDRESS", help="run each site on a Dask worker that sees its file")
    add("--seed", type=int, default=0, help="default: 0")
    _add_reading(command.add_argument_group("input").add_argument)


def _add_distances(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("--between", nargs=2, required=True, metavar=("A", "B"), help="the two nodes")
    add("--stretch", type=float, default=3, help="the answer is at most this many times too long; default: 3")
    add("--at", type=int, metavar="TIME", help="the time point; default: the last")
    add("--method", choices=("greedy", "elkin"), default="greedy", help="default: greedy")
    _add_input_and_output(command)


def _add_reproduce(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("--out", metavar="DIR", help="default: the checkout, or d2c-results outside one")
    add("--only", nargs="+", metavar="NN", default=[], help="the numbers of the notebooks to run")
    add("--quick", action="store_true", help="small sizes and few seeds; committed results stay as they are")
    add("--timeout", type=int, metavar="SECONDS", help="for each cell; default: none")


# Flags that several commands share. `add` is the `add_argument` of a command, or of a group in its help.


def _add_k(add: Callable[..., object]) -> None:
    add("--k", type=_whole_number_or_auto, default="auto", help="the number of clusters; default: auto")
    add(
        "--resolution",
        type=float,
        metavar="R",
        help="with --k auto: above 1 gives finer clusters, below 1 coarser",
    )


def _add_reading(add: Callable[..., object]) -> None:
    add(
        "--columns",
        help="by name, as in source=caller,weight=minutes, or in order, as in time,source,target,-",
    )
    add("--bipartite", action="store_true", help="the two ends are different kinds of node")
    add("--split", metavar="SEPARATOR", help="a target cell lists several nodes, with this between them")
    add(
        "--sheet", metavar="NAME", help="of a workbook, or a file in a zip; default: the one that holds edges"
    )
    add("--encoding", help="of text that is neither UTF-8 nor cp1252")
    add(
        "--decimal",
        choices=(".", ","),
        metavar="MARK",
        help="the decimal mark, where the file leaves it open",
    )
    add("--dates", choices=("dmy", "mdy"), help="the order of day and month, where the file leaves it open")
    add(
        "--skip-bad-rows",
        action="store_true",
        help="count and report faulty rows, and go on; watch always does",
    )


def _add_input_and_output(command: argparse.ArgumentParser) -> None:
    """Add the flags of a command that reads whole files, and writes a run folder."""
    command.add_argument(
        "files", nargs="+", metavar="FILE", help="- is standard input; of several, see --per-file"
    )
    command.add_argument(
        "--out", metavar="DIR", help="a new folder, or an earlier run's; default: after the first file"
    )
    add = command.add_argument_group("input").add_argument
    _add_reading(add)
    add(
        "--per-file",
        choices=("site", "time"),
        default="site",
        help="each file is a site (default), or a time point, in the order given",
    )
    add("--sites", type=int, default=30, help="where the input names none; default: 30")
    add("--times", type=int, default=10, help="the number of time points; default: 10")
    add("--every", metavar="DURATION", help="time points of this length, such as 1d, in place of --times")
    add("--seed", type=int, default=0, help="default: 0")
    add(
        "--repeats",
        choices=REPEATS,
        default="sum",
        help="a repeated pair adds up (default), or is seen again",
    )
    add("--deletions", choices=DELETIONS, default="forward", help="default: forward")
