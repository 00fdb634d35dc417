"""Find the cursors that a file begins like, without comparing it with each of them.

The cursors hang in a tree, in which each step is a mark. A file is checked once for each offset at which the tree
branches, and follows only the steps that it agrees with.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import IO

from ..readers.decoding import size_of
from .cursor import WINDOW, Cursor, checksum_between


@dataclass(slots=True)
class _Branch:
    """The cursors that share their first marks."""

    cursors: list[Cursor] = field(default_factory=list)  # that have no further mark
    steps: dict[int, dict[int, _Branch]] = field(default_factory=dict)  # by the next offset and checksum

    def all_cursors(self) -> Iterator[Cursor]:
        yield from self.cursors
        for by_checksum in self.steps.values():
            for branch in by_checksum.values():
                yield from branch.all_cursors()


class CursorIndex:
    """A growing set of cursors. The tree is built only when a file is looked up, which an idle round never does."""

    def __init__(self, cursors: Iterable[Cursor]) -> None:
        self.ages: dict[Cursor, int] = {}  # each cursor's place in the order of adding
        self._waiting: list[Cursor] = []  # to be hung in the tree
        self._hung_at: dict[Cursor, int] = {}  # the offset that a cursor had then
        self._text = _Branch()
        # A format that is read whole has one mark, at its end. These would make a branch of each size.
        self._whole: dict[int, _Branch] = defaultdict(_Branch)
        for cursor in cursors:
            self.add(cursor)

    def add(self, cursor: Cursor) -> None:
        """Add a cursor that is new, or that has moved on."""
        self.ages.setdefault(cursor, len(self.ages))
        self._waiting.append(cursor)

    def alike(self, file: IO[bytes]) -> list[Cursor]:
        """Return, from the oldest on, every cursor whose marks a file has as far as it reaches, and perhaps more."""
        for cursor in self._waiting:
            self._hang(cursor)
        self._waiting.clear()

        size = size_of(file)
        cursors = set(_agreeing(self._text, file, size, has_agreed=False))
        if size in self._whole:
            cursors.update(_agreeing(self._whole[size], file, size, has_agreed=False))
        return sorted(cursors, key=self.ages.__getitem__)

    def _hang(self, cursor: Cursor) -> None:
        if not cursor.marks or self._hung_at.get(cursor) == cursor.offset:
            return
        self._hung_at[cursor] = cursor.offset
        is_whole = cursor.is_ended and not cursor.layout
        branch = self._whole[cursor.offset] if is_whole else self._text
        for offset, checksum in cursor.marks:
            by_checksum = branch.steps.setdefault(offset, {})
            branch = by_checksum.setdefault(checksum, _Branch())
        branch.cursors.append(cursor)


def _agreeing(branch: _Branch, file: IO[bytes], size: int, has_agreed: bool) -> Iterator[Cursor]:
    """Yield the cursors of a branch that a file does not contradict. It must agree with one mark at least."""
    yield from branch.cursors
    for offset, by_checksum in branch.steps.items():
        if offset <= size:
            checksum = checksum_between(file, offset - WINDOW, offset)
            if checksum in by_checksum:
                yield from _agreeing(by_checksum[checksum], file, size, has_agreed=True)
        elif has_agreed:
            for beyond in by_checksum.values():
                yield from beyond.all_cursors()
