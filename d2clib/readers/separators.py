"""Find the separator of delimited text, and split single lines at it."""

from __future__ import annotations

import csv
import re

import pyarrow.compute as pc

from .error_cells import ERRORS
from .names import has_both_ends

# The usual separators, with their names in a summary. Of two that fit, the earlier wins: a file with semicolons
# may have decimal commas, and any file may have spaces within its cells.
SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "pipes", ",": "commas", " ": "spaces"}
_CONTROL_SEPARATORS = ("\x01", "\x1f")  # They come before the usual ones, since no cell holds them.
_ODD_SEPARATORS = ("::", "->", "--", ":", "^", "~")  # They come last, since many cells do.
_RARE_SEPARATORS = _CONTROL_SEPARATORS + _ODD_SEPARATORS
_STAND_IN = "\x01"  # for a rare separator, which may be several characters
_VOTING_LINES = 100  # The last so many lines vote on a separator, which leaves out any title.

# Lines whose separator is the space, though they hold another
_SPACED = (
    r"([^\s,;|]+ +){2}[^\s,;|]+(,\d+)?( +[\d,]+)*"  # "a b 1,5", with a decimal comma
    r"|[\d.+-]+( +[\d.+-]+)+\t[\d\s.+-]+"  # "1 2<tab>1.5 10", as KONECT mixes them
)
_DATE_AND_TIME = r"(?i)(\d[./-]\d+[./-]\d+) (\d\d?:\d\d[\d:.]*)(?: ([ap]m)\b)?"  # 2024-03-13 9:30 pm
_SPACE_BEFORE_ZONE = r"(?<=:\d\d) (?=[+-]\d{4}\])"  # in a web server's [10/Oct/2026:13:55:36 +0200]
_NETWORKX_ATTRIBUTES = r"(?m) \{(?:'weight': ([^ }]+))?\}$"  # {'weight': 2} or {}, at the end of a line


def find_separator(lines: list[str]) -> str:
    """Return the separator of a file's first lines, which include no comment and no blank line.

    Examples
    --------
    >>> [find_separator([line]) for line in ("a;b;1,5", "a b 1,5", "Ann Lee,Bo", "a -> b")]
    [';', ' ', ',', '->']
    """
    if not lines:
        return " "
    for separator in SEPARATORS:
        if has_both_ends(cells_of(lines[0], separator)):  # It reveals a header.
            return separator
    for arrow in ("->", "--"):
        if _all_match(rf"[^\t,;|]+ {arrow} [^\t,;|]+", lines):
            return arrow
    if _all_match(_SPACED, lines):
        return " "
    for separator in (*_CONTROL_SEPARATORS, *SEPARATORS, *_ODD_SEPARATORS):
        if _splits_most(lines, separator):
            return separator
    return _first_found_in(lines[-1])  # A short table may stand under a long title.


def _first_found_in(line: str) -> str:
    """Return the first of the usual separators that a line holds, or else the comma."""
    for separator in SEPARATORS:
        if separator in line.strip():
            return separator
    return ","


def _all_match(pattern: str, lines: list[str]) -> bool:
    return all(re.fullmatch(pattern, line.strip()) for line in lines)


def _splits_most(lines: list[str], separator: str) -> bool:
    """Tell whether more than half of the last lines fall into several cells."""
    if separator != " ":
        lines = [tidy(line, separator) for line in lines]
    rows = [cells_of(line, delimiter(separator)) for line in lines]
    voters = [row for row in rows if row][-_VOTING_LINES:]
    return 2 * sum(len(row) > 1 for row in voters) > len(voters)


def delimiter(separator: str) -> str:
    """Return the one character that parts the cells of text, once `tidy` has prepared it."""
    return _STAND_IN if separator in _RARE_SEPARATORS else separator


def tidy(text: str, separator: str) -> str:
    """Prepare text to be split at its `delimiter`.

    Examples
    --------
    >>> tidy("2024-03-13 09:30 ann bo {'weight': 2}", " ")
    '2024-03-13T09:30 ann bo 2'
    """
    if separator in _RARE_SEPARATORS:
        return text.replace(separator, _STAND_IN)
    if separator == " ":
        return _tidy_spaces(text)
    return text


def _tidy_spaces(text: str) -> str:
    """Make one word of each cell that has a space within it. A plain search comes before each slow pattern."""
    text = text.replace("\t", " ")
    if ":" in text:
        text = pc.replace_substring_regex(text, _DATE_AND_TIME, r"\1T\2\3").as_py()
        if "]" in text:
            text = re.sub(_SPACE_BEFORE_ZONE, "", text)
    if "{" in text:
        text = re.sub(_NETWORKX_ATTRIBUTES, r" \1", text)
    return text


def with_one_time(names: list[str], separator: str) -> list[str]:
    """Make one name of "date time" between spaces, since `tidy` makes one word of their cells.

    Examples
    --------
    >>> with_one_time(["date", "time", "c-ip", "s-ip"], " ")
    ['time', 'c-ip', 's-ip']
    """
    if separator != " ":
        return names
    words = [name.lower() for name in names]
    for at in range(len(names)):
        if words[at : at + 2] == ["date", "time"]:
            return names[:at] + names[at + 1 :]
    return names


def is_comment(line: str) -> bool:
    """Tell whether a line starts with # or %, and not with a spreadsheet's error such as #N/A."""
    start = line.lstrip(" ")
    return start.startswith(("#", "%")) and not start.startswith(tuple(ERRORS))


def cells_of(line: str, separator: str) -> list[str]:
    """Split one line at one character, leaving out the empty cells at its end."""
    if separator == " ":
        line = line.replace("\t", " ")
    line = line[: csv.field_size_limit()]  # A longer cell would raise.
    row = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    cells = [cell.strip() for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells
