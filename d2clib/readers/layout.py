"""Find the layout of delimited text from its first lines: the separator, the header and the width."""

from __future__ import annotations

import io
import re
from collections import Counter
from itertools import islice

from .first_header import Row, find_header, named_header
from .lookalikes import refuse_lookalikes
from .names import has_both_ends, opposite_pairs, role_of
from .notes import plural
from .options import NO_ROLE, Options
from .reading import Layout, Reading
from .separators import SEPARATORS, cells_of, delimiter, find_separator, is_comment, tidy, with_one_time

_SEPARATOR_LINES = 1000  # lines that decide the separator
_TOP_LINES = 2 * _SEPARATOR_LINES  # lines that are studied at all, comments included
_TOP_CHARACTERS = 2**21  # and the most characters, where lines are long
_NUMBERED_ROWS = 9  # rows that are checked for the row numbers 1, 2, 3 and so on

FIELDS = re.compile(r"(?i)^#fields:?\s+")  # "#Fields: date time c-ip", the header of Zeek's and of W3C logs
_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?[\t;,|]*\n', re.IGNORECASE)  # Excel's first line, "sep=;"
# The first line of a file from KONECT, such as "% bip unweighted" or "% sym dynamic"
_KONECT = re.compile(
    r"%\s*(?P<graph>sym|asym|bip|directed|undirected)"
    r"\s+(?P<weights>\w*weighted|positive|\w*signed|dynamic)\b"
)


def find_layout(block: str, reading: Reading) -> Layout:
    """Study the first lines. The roles are chosen later, on the cells."""
    top = _top_lines(block)
    declared = _DECLARED_SEPARATOR.match(block)
    if declared:
        top[0] = "\n"
    lines = {number: line for number, line in enumerate(top, 1) if line.strip() and not is_comment(line)}
    separator = declared[1] if declared else find_separator(list(lines.values())[:_SEPARATOR_LINES])

    rows = _rows(lines, separator)
    header = _header_line(top, rows, reading.options)
    body = [row for number, row in rows.items() if number > header]
    is_whole_block = sum(map(len, top)) == len(block)
    comments = top[: min(rows, default=1) - 1]
    names_above = None if header else _names_in_comments(comments, separator, _usual_width(body), reading)
    if not names_above:  # A file that declares its columns is a table, whatever its rows look like.
        refuse_lookalikes(list(rows.values()), bool(header), is_whole_block, reading)

    reading.inferred.dot_may_group = separator == ";"
    reading.note(f"text with {SEPARATORS.get(separator, repr(separator))}")
    titles = sum(number < header for number in rows)
    if titles:
        reading.note(f"skipped {plural(titles, 'line')} above the header")

    if header:
        names = _completed(with_one_time(rows[header], separator), body, reading.options)
        return Layout(separator, header, names, len(names), ragged=False)

    given = reading.options.roles_in_order
    width = max(_usual_width(body), len(given or ()))
    lines_to_skip = 1 if declared else 0
    layout = Layout(separator, lines_to_skip, None, width, ragged=given is not None)
    if not given:
        layout.names = names_above
    return layout


def _top_lines(block: str) -> list[str]:
    """Return the whole lines at the start of a block. Blank ones before all else do not count for the limits."""
    blank = len(block) - len(block.lstrip("\n"))
    most_characters = blank + _TOP_CHARACTERS
    top = list(islice(io.StringIO(block[:most_characters]), blank + _TOP_LINES))
    last_is_cut_short = sum(map(len, top)) == most_characters
    if last_is_cut_short and len(top) > 1:
        top.pop()
    return top


def _rows(lines: dict[int, str], separator: str) -> dict[int, Row]:
    """Split the lines, and leave out those that hold only separators."""
    rows = {number: cells_of(tidy(line, separator), delimiter(separator)) for number, line in lines.items()}
    return {number: row for number, row in rows.items() if any(row)}


def _header_line(top: list[str], rows: dict[int, Row], options: Options) -> int:
    """Return the line of the row that is the header, or 0."""
    before_the_rows = top[: min(rows, default=0)]
    if any(map(FIELDS.match, before_the_rows)):  # The header is that comment, so every row is data.
        return 0
    return named_header(rows, options.wanted_names()) or find_header(rows)


def _usual_width(rows: list[Row]) -> int:
    if not rows:
        return 0
    [(width, _)] = Counter(map(len, rows)).most_common(1)
    return width


def _completed(names: Row, body: list[Row], options: Options) -> Row:
    """Lengthen a header that is shorter than its rows, where it is clear which columns have no name."""
    missing = _usual_width(body) - len(names)
    if missing == 1 and _are_numbered(body):
        return ["", *names]
    if missing > 0 and _last_name_is_spare(names, options):
        widest = max(map(len, body))
        return names + [""] * (widest - len(names))
    return names


def _are_numbered(body: list[Row]) -> bool:
    """Spot the row numbers that R writes, and for which its header has no name."""
    first_cells = [row[0] for row in body[:_NUMBERED_ROWS]]
    return len(body) > 1 and all(cell == str(number) for number, cell in enumerate(first_cells, 1))


def _last_name_is_spare(names: Row, options: Options) -> bool:
    """Spot an unused last name, which may cover many columns: "source,target,features" over "a,b,0.1,0.2"."""
    last = names[-1]
    has_a_role = role_of(last) != NO_ROLE or last in options.names_by_role.values()
    must_be_an_end = len(names) == 2
    is_given_a_role = len(options.roles_in_order or ()) >= len(names)
    return not (has_a_role or must_be_an_end or is_given_a_role)


def _names_in_comments(comments: list[str], separator: str, width: int, reading: Reading) -> Row | None:
    """Return the names that KONECT's banner implies, or those in the last commented-out header."""
    banner = _KONECT.match(comments[0]) if comments else None
    if banner:
        if banner["graph"] == "bip" and not reading.options.roles_in_order:
            reading.inferred.bipartite = True
        third = "op" if banner["weights"] == "dynamic" else "weight"
        padded = ["source", "target", third, "time"] + [""] * width
        return padded[:width]

    for comment in reversed(comments):
        if FIELDS.match(comment):
            names = cells_of(FIELDS.sub("", comment), delimiter(separator))
            return with_one_time(names, separator)
        for sign in (delimiter(separator), " ", ","):  # A comment need not use the separator of the rows.
            names = cells_of(comment.lstrip("#% "), sign)
            if len(names) == width and _are_column_names(names, reading.options):
                return names
    return None


def _are_column_names(words: Row, options: Options) -> bool:
    """Tell a comment such as SNAP's "# FromNodeId ToNodeId" from prose that has as many words."""
    has_the_users_names = named_header({1: words}, options.wanted_names()) > 0
    return has_the_users_names or has_both_ends(words) or bool(opposite_pairs(words))
