"""Tell early that a compressed file unpacks to too much, without writing it all to disk."""

from __future__ import annotations

import bz2
import gzip
import lzma
import re
from collections.abc import Callable
from typing import IO, Any

from .decoding import size_of
from .detection import head_of

_COUNT_BLOCK = 2**20  # bytes unpacked at once
_GZIP_SIZE_BYTES = 4  # at the end of a gzip file, which hold the unpacked size modulo 4 GiB
_UNPACKERS: dict[bytes, Callable[..., Any]] = {  # by the pattern of a file's first bytes
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d(1AY|\x17rE)": bz2.open,  # "BZh" may start text, so the mark of a block or of the end must follow.
    rb"\xfd7zXZ": lzma.open,
}


def unpacker_of(file: IO[bytes]) -> Callable[..., Any] | None:
    """Return the function that opens a gzip, bzip2 or xz file, or None. The position is left at the start."""
    head = head_of(file)
    for signature, unpacker in _UNPACKERS.items():
        if re.match(signature, head):
            return unpacker
    return None


def will_exceed(file: IO[bytes], unpacked: int, limit: int) -> bool:
    """Tell whether a file that has given `unpacked` bytes so far is sure to pass the limit. Its position stays.

    The rate so far only raises a suspicion, since the rest may be packed less tightly. The size that the file
    declares confirms it, or else a count. That size alone would not do: in a cut-off file it is any four bytes.
    """
    position = file.tell()
    size = size_of(file)
    if unpacked * size <= limit * position:
        return False
    try:
        unpacker = unpacker_of(file)
        if unpacker is None:
            return False
        if size > limit or (unpacker is gzip.open and _declared_by_gzip(file) > limit):
            return True
        with unpacker(file) as stream:
            return _counts_over(stream, limit)
    finally:
        file.seek(position)


def _declared_by_gzip(file: IO[bytes]) -> int:
    file.seek(size_of(file) - _GZIP_SIZE_BYTES)
    declared = int.from_bytes(file.read(), "little")
    file.seek(0)
    return declared


def _counts_over(stream: Any, limit: int) -> bool:
    total = 0
    for block in iter(lambda: stream.read1(_COUNT_BLOCK), b""):
        total += len(block)
        if total > limit:
            return True
    return False
