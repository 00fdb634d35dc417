"""Choose the table of edges among several: the sheets of a workbook, or the files in a zip archive."""

from __future__ import annotations

from .first_header import HEADER_ROWS, Row
from .json_lines import keys_of
from .names import names_both_ends
from .reading import Reading
from .separators import cells_of, delimiter, find_separator, is_comment, tidy


def chosen_table(tops: dict[str, list[Row]], reading: Reading) -> str | None:
    """Return the name of the user's table, or of the only one that holds edges. `tops` has their first rows."""
    if reading.options.sheet is not None:
        found = [name for name in tops if name == reading.options.sheet]
    elif len(tops) == 1:
        found = list(tops)
    else:
        found = _tables_with_edges(tops, reading.options.wanted_names())
    return found[0] if len(found) == 1 else None


def _tables_with_edges(tops: dict[str, list[Row]], wanted_names: list[str]) -> list[str]:
    """Return the tables that are filled. Of several, keep those with the user's names, or else with two ends."""
    filled = [name for name, top in tops.items() if any(map(any, top))]
    if len(filled) <= 1:
        return filled
    if wanted_names:
        return [name for name in filled if any(_has_names(row, wanted_names) for row in tops[name])]
    return [name for name in filled if any(map(names_both_ends, tops[name]))]


def _has_names(row: Row, names: list[str]) -> bool:
    return set(map(str.casefold, names)) <= set(map(str.casefold, row))


def top_of_text(text: str) -> list[Row]:
    r"""Return the first rows of delimited text, or the keys of the first JSON line. A comment may be a header.

    Between spaces, a line stays in one cell unless it is as wide as the rows, since prose may say "from" and "to".

    Examples
    --------
    >>> top_of_text("# Calls from Ann to Bo\n# from to\n1 2\n")
    [['Calls from Ann to Bo'], ['from', 'to'], ['1', '2']]
    """
    lines = [line for line in text.splitlines() if line.strip()][:HEADER_ROWS]
    if not lines:
        return []
    keys = keys_of(lines[0])
    if keys:
        return [keys]
    separator = find_separator([line for line in lines if not is_comment(line)])
    lines = [line.lstrip("#% ") for line in lines]
    rows = [cells_of(tidy(line, separator), delimiter(separator)) for line in lines]
    if separator != " ":
        return rows
    widths = [len(row) for row in rows[1:]]
    usual = max(reversed(widths), key=widths.count, default=0)
    return [row if len(row) == usual else [line] for line, row in zip(lines, rows, strict=True)]
