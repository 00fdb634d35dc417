"""Advice in the caller's own spelling.

The readers write each remedy as a flag of the command. A function that is called from Python passes their errors
and warnings through this module, which makes keywords of the flags and drops those that the function lacks.
"""

from __future__ import annotations

import re
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

from ..graph.errors import InputError
from ..streams.log import Log


class Caller(NamedTuple):
    """How a function's user can follow advice."""

    takes_options: bool = True
    detour: str = ""  # ends a message with a keyword, if that belongs to another function


READER = Caller()  # `read`, `from_frame` and `LiveSite`
ESTIMATOR = Caller(detour=". Such options go to d2clib.from_frame, whose result the estimator takes")
WHOLE_GRAPH = Caller(takes_options=False)  # `from_networkx` and `from_matrix`

_IN_SHELL_QUOTES = r"""(?:'[^']*'|"'")+"""
_VALUES = {  # what may follow each flag that takes a value
    "columns": rf"{_IN_SHELL_QUOTES}|[^\s=,]*[=,]\S*[^\s.,;:)]",
    "split": _IN_SHELL_QUOTES,
    "decimal": r"[.,](?= |$)",
    "dates": "dmy|mdy",
    "encoding": r"cp\d+|\S+(?= is unknown)",
    "sheet": rf"NAME|{_IN_SHELL_QUOTES}",
    "per-file": "time|site",
}
_SWITCHES = ("bipartite", "skip-bad-rows")
_FLAGS = [rf"{flag}(?: (?:{value}))?" for flag, value in _VALUES.items()] + list(_SWITCHES)
_FLAG = rf"(?<![^ (])--(?:{'|'.join(_FLAGS)})(?![\w-])"
_USERS_TEXT = r"""(?<!\w)(?:'[^']*'|"[^"]*")"""  # A message quotes cells, which may look like flags.
_LAST_CLAUSE_WITH_A_FLAG = rf"(?:, or |\. )[^.;']*{_FLAG}[^.;']*$"


def columns_flag(value: str) -> str:
    """Return --columns with a value, quoted for a shell where it needs that."""
    return f"--columns {shlex.quote(value)}"


def spelled(message: str, caller: Caller = READER) -> str:
    """Return a message with keywords in place of flags.

    Examples
    --------
    >>> spelled("'--dates' is odd; give --columns time=Year or --skip-bad-rows")
    "'--dates' is odd; give columns='time=Year' or skip_bad_rows=True"
    >>> spelled("give a number, or skip the column with --columns", WHOLE_GRAPH)
    'give a number'
    """
    while not caller.takes_options and re.search(_LAST_CLAUSE_WITH_A_FLAG, message):
        message = re.sub(_LAST_CLAUSE_WITH_A_FLAG, "", message)
    reworded = re.sub(f"{_USERS_TEXT}|{_FLAG}", _as_keyword, message)
    return message if reworded == message else reworded + caller.detour


def _as_keyword(found: re.Match[str]) -> str:
    if not found[0].startswith("--"):
        return found[0]
    flag, _, value = found[0].removeprefix("--").partition(" ")
    keyword = flag.replace("-", "_")
    if flag in _SWITCHES:
        return f"{keyword}=True"
    if not value:
        return f"{keyword}="
    if re.fullmatch(_IN_SHELL_QUOTES, value):
        [value] = shlex.split(value)
    return f"{keyword}={value!r}"


@contextmanager
def spelled_errors(caller: Caller = READER) -> Iterator[None]:
    """Reword an `InputError` that passes through."""
    try:
        yield
    except InputError as error:
        error.args = (spelled(str(error), caller),)
        raise


def spelled_log(log: Log, caller: Caller = READER) -> Log:
    """Return a log with its summary and its warnings reworded."""
    warnings = tuple(spelled(warning, caller) for warning in log.warnings)
    return replace(log, summary=spelled(log.summary), warnings=warnings)
