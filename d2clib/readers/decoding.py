"""From bytes to text: the encoding, and where a row ends. A finished file and a growing log both come this way."""

from __future__ import annotations

import codecs
import os
import re
from typing import IO

from ..graph.errors import InputError
from .reading import Layout, Reading

LONGEST = 2**20  # bytes of one line
LONGEST_CELL = 2**17  # bytes over which a quoted cell may run
STRAY_ROWS = 20  # An open quote is a slip, and no long cell, once so many whole rows follow it.
TOO_LONG = b"(a line that is too long)\n"  # stands for such a line
_BYTE_ORDER_MARKS = {  # UTF-32 comes before UTF-16, whose mark is the start of its own.
    codecs.BOM_UTF8: "UTF-8",
    codecs.BOM_UTF32_LE: "UTF-32",
    codecs.BOM_UTF32_BE: "UTF-32",
    codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
}
_OPEN_ROW = re.compile(
    rb"(?m)^(?:[^\n]*[,;|\t ])?"  # any cells of a row,
    rb'"(?P<cell>(?:[^"]|"")*+)\Z'  # and then a quote that is still open at the very end
)
_NOT_TEXT = re.compile(
    "[\0\udc80-\udcff]"
)  # a zero byte, or what decoding makes of a byte that it cannot read
_BINARY = "[\1-\6].*\0"  # a control character and then a zero byte, in one line


def encoding_of(head: bytes, given: str | None) -> str | None:
    """Return the encoding that a byte-order mark shows, or else the user's, or else UTF-16 if it looks like that."""
    for mark, name in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return name
    if given is not None:
        return given
    # In UTF-16, every other byte of Latin text is zero.
    even_zeros = head[::2].count(0)
    odd_zeros = head[1::2].count(0)
    if abs(even_zeros - odd_zeros) > max(len(head) / 8, 1):
        return "UTF-16-BE" if even_zeros > odd_zeros else "UTF-16-LE"
    return None


def is_wide(codec: str) -> bool:
    """Tell whether an encoding, such as UTF-16, differs from ASCII even in letters and line ends."""
    return b"a\n" not in "a\n".encode(codec)


def size_of(file: IO[bytes]) -> int:
    """Return the length of an open file, and leave its position as it is."""
    position = file.tell()
    size = file.seek(0, os.SEEK_END)
    file.seek(position)
    return size


def next_rows(file: IO[bytes], reading: Reading, size: int) -> bytes:
    """Read about `size` bytes, up to the end of a row. The half-written last row of a growing log is left."""
    block = file.read(size)
    if reading.options.skip_bad_rows:
        block = _after_zeros(block, file, size)
    block += file.readline(LONGEST)
    start = file.tell() - len(block)
    is_at_end = file.tell() == size_of(file)
    if is_at_end and not reading.growing:
        return block

    lines = block[: _end_of_last_line(block)]
    if not lines and not is_at_end:
        has_ended = _skip_rest_of_line(file)
        if has_ended or not reading.growing:
            return TOO_LONG
    rows = lines
    if not block.startswith(b'{"'):  # No string of JSON runs over two lines.
        # Before the end of the file, more bytes will show whether an open quote is closed.
        layout = reading.progress.layout if is_at_end else None
        rows = _without_open_quote(lines, layout)
    file.seek(start + len(rows))

    is_all_one_open_row = bool(lines) and not rows
    if is_all_one_open_row and not is_at_end:
        return next_rows(file, reading, 2 * size)
    return rows


def _after_zeros(block: bytes, file: IO[bytes], size: int) -> bytes:
    """Pass over the zero bytes that a crash or a truncation leaves, reading on if they fill the block."""
    while block.startswith(b"\0"):
        block = block.lstrip(b"\0")
        if not block:
            block = file.read(size)
    return block


def _end_of_last_line(block: bytes) -> int:
    """Return the offset after the last line end, or 0. A final carriage return may be half of one."""
    return max(block.rfind(b"\n"), block.rfind(b"\r", 0, -1)) + 1


def _skip_rest_of_line(file: IO[bytes]) -> bool:
    """Move past the next line end, and tell whether there was one."""
    while True:
        rest = file.readline(LONGEST)
        if not rest:
            return False
        if rest.endswith(b"\n"):
            return True


def _without_open_quote(lines: bytes, layout: Layout | None) -> bytes:
    """Leave out a last row whose quoted cell goes on, unless the layout shows that quote to be a slip."""
    if b'"' not in lines or lines.count(b'"') % 2 == 0:
        return lines
    open_row = _OPEN_ROW.search(lines, max(len(lines) - LONGEST_CELL, 0))
    if not open_row or (layout is not None and _is_slip(open_row, layout)):
        return lines
    return lines[: open_row.start()]


def _is_slip(open_row: re.Match[bytes], layout: Layout) -> bool:
    """Tell whether whole rows follow an open quote. One is enough after a line like ``"ann,bo,2``."""
    first_line, *later_lines = open_row[0].split(b"\n")
    quoted_in_first_line = open_row["cell"].partition(b"\n")[0]
    swallows_cells = layout.is_whole(first_line) and layout.separator.encode() in quoted_in_first_line
    needed = 1 if swallows_cells else STRAY_ROWS
    return sum(map(layout.is_whole, later_lines)) >= needed


def decode(block: bytes, reading: Reading) -> str:
    """Return the block at the reading's line as text, with plain line ends. Faulty lines are left blank."""
    progress = reading.progress
    if block is TOO_LONG:
        problem = "the line is too long; put each edge on its own"
        reading.skip(reading.bad([progress.line], problem, rare=False))
        return "\n"
    if progress.codec is None and not block.isascii():
        _settle_codec(block, reading)
    text = block.decode(progress.codec or "UTF-8", "surrogateescape")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    text = text.replace("\ufeff", "")  # Joined files have a byte-order mark at each join.
    text = text.removesuffix("\x1a")  # the end of a file, in DOS
    if "\0" in text:
        text = _with_fewer_zeros(text, reading)
    if "\0" in text or not text.isascii():
        text = _without_unreadable_lines(text, reading)
    return text


def _settle_codec(block: bytes, reading: Reading) -> None:
    """Take text for UTF-8 if it has even one valid character beyond ASCII, which seldom happens by chance."""
    if block.decode("utf-8", "ignore").isascii():
        reading.progress.codec = "cp1252"
        reading.note("not UTF-8, so read as cp1252 (if names look wrong, give --encoding)")
    else:
        reading.progress.codec = "UTF-8"


def _with_fewer_zeros(text: str, reading: Reading) -> str:
    """Drop zero bytes that only stand before a row, and shorten other runs of them. Refuse a binary file."""
    is_first_block = reading.progress.layout is None
    if not reading.options.skip_bad_rows or (is_first_block and re.search(_BINARY, text[:1000])):
        raise InputError(f"{reading.origin} is binary, and in no known format; save it as CSV or Parquet")
    text = re.sub("(?m)^\0++(?=.)", "", text)
    return re.sub("\0+", "\0", text)


def _without_unreadable_lines(text: str, reading: Reading) -> str:
    first = _NOT_TEXT.search(text)
    if not first:
        return text
    byte = ord(first[0]) & 0xFF
    problem = f"the byte {byte:#x} is not {reading.progress.codec or 'UTF-8'} text"
    fix = "name the file's encoding, as in --encoding cp1251"
    lines = text.split("\n")
    faulty = [number for number, line in enumerate(lines, reading.progress.line) if _NOT_TEXT.search(line)]
    reading.skip(reading.bad(faulty, f"{problem}; {fix}", rare=False))
    return "\n".join("" if _NOT_TEXT.search(line) else line for line in lines)
