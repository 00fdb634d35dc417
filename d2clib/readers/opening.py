"""Open a file: unpack it, make it able to seek, and bring a wide encoding to UTF-8."""

# ruff: noqa: SIM115 - an ExitStack closes every file

from __future__ import annotations

import bz2
import codecs
import gzip
import lzma
import math
import re
import shutil
import sys
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from ..formats.archive import File
from ..graph.errors import InputError
from .decoding import encoding_of, size_of
from .detection import BINARY, OTHER_SPREADSHEET, head_of
from .folders import is_data
from .reading import Reading
from .workbooks import is_workbook, sheet_as_text

MAX_UNPACKED = 2 * 2**30  # bytes that a compressed file may unpack to
_COPY_BLOCK = 2**20  # bytes copied at once
_ENCODING_BYTES = 1000  # that tell the encoding
_LONGEST_BLANK = 4096  # bytes below which a file of white space is called empty

_UNPACKERS: dict[bytes, Callable[..., Any]] = {  # by the pattern of a file's first bytes
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d(1AY|\x17rE)": bz2.open,  # "BZh" may start text, so the mark of a block or of the end must follow.
    rb"\xfd7zXZ": lzma.open,
}
_ZIP = (b"PK\3\4", b"PK\5\6")  # an archive with members, and an empty one
_OFFICE_MEMBERS = {"[Content_Types].xml", "mimetype"}  # of Microsoft's and of OpenDocument's archives


@contextmanager
def faults_explained(reading: Reading) -> Iterator[None]:
    """Turn whatever goes wrong with a file into an `InputError`."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # Unpackers and parsers raise a dozen types for a damaged file.
        if isinstance(error, OSError) and error.strerror:
            raise InputError(f"cannot read {reading.origin}: {error.strerror.lower()}") from error
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(f"{reading.origin} is damaged or cut short ({cause}); save it again") from error


def open_content(path: File, stack: ExitStack, reading: Reading, enough: float = math.inf) -> IO[bytes]:
    """Return a file's content, unpacked and able to seek. Text in a wide encoding comes as UTF-8.

    Unpacking stops once it has given `enough` bytes.
    """
    file = _seekable(path, stack)
    packed = _packed_content(file, stack, reading)
    if packed is not None:
        stack.enter_context(packed)
        file = stack.enter_context(tempfile.TemporaryFile())
        _unpack(packed, file, reading, enough)

    head = head_of(file)
    codec = None
    if not re.match(BINARY, head):
        codec = encoding_of(head[:_ENCODING_BYTES], reading.options.encoding)
    if codec and _is_wide(codec):
        file = _as_utf_8(file, codec, stack)
        codec = "UTF-8"
    reading.progress.codec = codec
    return file


def is_blank(file: IO[bytes]) -> bool:
    """Tell whether a short file holds only white space."""
    return size_of(file) < _LONGEST_BLANK and not head_of(file).removeprefix(codecs.BOM_UTF8).strip()


def _seekable(path: File, stack: ExitStack) -> IO[bytes]:
    """Open a file. Standard input and pipes are copied, since they can be read only once."""
    file: IO[bytes]
    if path == "-":
        file = sys.stdin.buffer
    else:
        file = stack.enter_context(Path(path).expanduser().open("rb"))
        if file.seekable():
            return file
    copy = stack.enter_context(tempfile.TemporaryFile())
    shutil.copyfileobj(file, copy)
    return copy


def _packed_content(file: IO[bytes], stack: ExitStack, reading: Reading) -> Any:
    """Return a stream of what a compressed file or an archive holds, or None for any other file."""
    head = head_of(file)
    if head.startswith(_ZIP):
        archive = stack.enter_context(zipfile.ZipFile(file))
        if is_workbook(archive):
            return sheet_as_text(file, archive, reading)
        return _only_data_file(archive, reading)
    for signature, unpacker in _UNPACKERS.items():
        if re.match(signature, head):
            return unpacker(file)
    return None


def _only_data_file(archive: zipfile.ZipFile, reading: Reading) -> IO[bytes]:
    if not _OFFICE_MEMBERS.isdisjoint(archive.namelist()):
        raise InputError(f"{reading.origin} is {OTHER_SPREADSHEET}")
    names = [name for name in archive.namelist() if is_data(name)]
    if len(names) != 1:
        raise InputError(f"{reading.origin} holds {len(names)} data files; unpack it and name yours")
    return archive.open(names[0])


def _unpack(packed: Any, file: IO[bytes], reading: Reading, enough: float) -> None:
    """Copy a stream to a file. A watch has no limit on the size, and takes what there is of a cut-off stream."""
    try:
        for block in iter(lambda: packed.read1(_COPY_BLOCK), b""):
            file.write(block)
            if file.tell() >= enough:
                return
            if file.tell() > MAX_UNPACKED and not reading.options.watched:
                limit = f"over {MAX_UNPACKED / 2**30:g} GiB; unpack it first, or save it as Parquet"
                raise InputError(f"{reading.origin} unpacks to {limit}")
    except EOFError:
        if not reading.options.watched:
            raise
        reading.progress.growing = True  # The watch has come before gzip has finished.


def _is_wide(codec: str) -> bool:
    """Tell whether an encoding, such as UTF-16, differs from ASCII even in letters and line ends."""
    return b"a\n" not in "a\n".encode(codec)


def _as_utf_8(wide: IO[bytes], codec: str, stack: ExitStack) -> IO[bytes]:
    copy = stack.enter_context(tempfile.TemporaryFile())
    decoder = codecs.getincrementaldecoder(codec)("replace")
    for block in iter(lambda: wide.read(_COPY_BLOCK), b""):
        copy.write(decoder.decode(block).encode())
    return copy
