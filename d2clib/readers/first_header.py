"""Tell which of a file's first rows is its header, if any is.

A wrong "yes" loses an edge and every row above it, and a wrong "no" makes an edge of two names. So a row needs
evidence, and each kind of evidence is one predicate below. The examples write a file as "first row / second row".
"""

from __future__ import annotations

import re
from itertools import islice
from typing import NamedTuple

from .names import has_both_ends, opposite_pairs, role_of, words_of
from .options import ENDS, NO_ROLE

HEADER_ROWS = 30  # A header is sought among so many rows.
NUMERIC = re.compile(r"[+-]?[.,]?\d[\d\s.,:/eETZ+-]*")  # a number or a date: -1,5 or 2024-03-13T09:30Z

Row = list[str]


class _Candidate(NamedTuple):
    """A row that may be the header, with what surrounds it."""

    row: Row
    ends: list[str]  # its cells that are names for a source or a target
    ids_above: list[str]  # the first two cells of each row above that is as wide, and so may be an edge
    below: list[Row]  # without repeats of the row itself
    shapes_below: set[str]  # the `_shape` of every cell there


def named_header(rows: dict[int, Row], names: list[str]) -> int:
    """Return the first line that holds all the names that the user gave, or 0."""
    if not names:
        return 0
    wanted = [words_of(name) for name in names]
    for line, row in islice(rows.items(), HEADER_ROWS):
        if all(words in map(words_of, row) for words in wanted):
            return line
    return 0


def find_header(rows: dict[int, Row]) -> int:
    """Return the line of the first row that passes for a header, or 0.

    Examples
    --------
    >>> find_header({1: ["Calls in March"], 3: ["from", "to"], 4: ["ann", "bo"]})
    3
    >>> find_header({1: ["u", "v"], 2: ["v", "w"]})
    0
    """
    table = list(rows.values())
    for index, line in enumerate(islice(rows, HEADER_ROWS)):
        if _has_only_words(table[index]) and _is_header(_candidate(table, index)):
            return line
    return 0


def _has_only_words(row: Row) -> bool:
    """Tell that a row has two cells or more, and no number or date among them."""
    return len(row) >= 2 and not any(map(NUMERIC.fullmatch, row))


def _candidate(table: list[Row], index: int) -> _Candidate:
    row = table[index]
    as_wide_above = [other for other in table[:index] if len(other) == len(row)]
    below = [other for other in table[index + 1 :] if other != row]
    return _Candidate(
        row=row,
        ends=[cell for cell in row if role_of(cell) in ENDS],
        ids_above=[cell for other in as_wide_above for cell in other[:2]],
        below=below,
        shapes_below={_shape(cell) for other in below for cell in other if cell},
    )


def _shape(cell: str) -> str:
    """Write every number within a cell as 0, so that the ids node1 and node27 look alike."""
    return re.sub(r"\d+", "0", cell)


def _is_header(candidate: _Candidate) -> bool:
    """Weigh the evidence, from the strongest down."""
    if _says_source_and_target(candidate) and not _stands_among_edges(candidate):
        return True
    if _comes_back_below(candidate):
        return False
    if candidate.ids_above:  # They would be dropped as titles, so the weaker signs are not enough.
        return _names_ends_under_one_title(candidate)
    return (
        has_both_ends(candidate.row)
        or _tops_a_column_of_numbers(candidate)
        or _names_a_pair(candidate)
        or _names_two_roles(candidate)
    )


def _says_source_and_target(candidate: _Candidate) -> bool:
    """Spot these very words, which make a header even if a node has such a name: "source,target / ann,target"."""
    return sorted(end.lower() for end in candidate.ends) == ["source", "target"]


def _stands_among_edges(candidate: _Candidate) -> bool:
    """Spot two or more rows above, one of whose ids comes back below: "a,b / b,c / source,target / c,a"."""
    has_several_above = len(candidate.ids_above) > 2
    return has_several_above and not candidate.shapes_below.isdisjoint(candidate.ids_above)


def _comes_back_below(candidate: _Candidate) -> bool:
    """Spot words that recur, and so are ids, not names or titles: "u,v / v,w", or "node1,node2 / node3,node4"."""
    supposed_names = candidate.ends or candidate.row[:2]
    return any(_shape(cell) in candidate.shapes_below for cell in supposed_names + candidate.ids_above)


def _names_ends_under_one_title(candidate: _Candidate) -> bool:
    """Spot "Calls,March / from,to / ann,bo". Single letters, as in "a,b / u,v / x,y", are likelier to be ids."""
    has_one_above = len(candidate.ids_above) == 2
    are_words = len("".join(candidate.ends)) > 2
    return has_one_above and are_words and has_both_ends(candidate.row)


def _tops_a_column_of_numbers(candidate: _Candidate) -> bool:
    """Spot a word with nothing but numbers or dates under it: "who,whom,minutes / ann,bo,7"."""
    as_wide = [other for other in candidate.below if len(other) == len(candidate.row)]
    return any(all(map(NUMERIC.fullmatch, column)) for column in zip(*as_wide, strict=True))


def _names_a_pair(candidate: _Candidate) -> bool:
    """Spot paired names, unlike any id below: "head,tail", "person1,person2" or "user_id,item_id" over "ann,bo".

    In "team_a,team_b / team_c,team_d" the pair is an edge, as the ids below begin in the same way.
    """
    row = candidate.row
    sources = [row[first] for first, _ in opposite_pairs(row)]
    if all(words_of(cell)[-1:] == ["id"] for cell in row[:2]):
        sources.append(row[0])
    stems = [source[:-1] for source in sources if len(source) > 2]
    return any(not _begins_any(stem, candidate.shapes_below) for stem in stems)


def _begins_any(stem: str, cells: set[str]) -> bool:
    return any(cell.startswith(stem) for cell in cells)


def _names_two_roles(candidate: _Candidate) -> bool:
    """Spot two known names among three or more columns: "who,whom,site,action / ann,bo,north,add"."""
    roles = set(map(role_of, candidate.row)) - {NO_ROLE}
    return len(roles) > 1 and len(candidate.row) > 2
