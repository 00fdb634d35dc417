"""Open a file: unpack it, make it able to seek, and bring a wide encoding to UTF-8."""

# ruff: noqa: SIM115 - an ExitStack closes every file

from __future__ import annotations

import codecs
import math
import re
import shutil
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from ..formats.archive import File
from ..graph.errors import InputError
from .choice import chosen_table, top_of_text
from .decoding import encoding_of, is_wide, size_of
from .detection import BINARY, OTHER_SPREADSHEET, head_of
from .first_header import Row
from .folders import is_data
from .notes import listed
from .reading import Reading
from .unpacked_size import unpacker_of, will_exceed
from .workbooks import is_workbook, sheet_as_text

MAX_UNPACKED = 2 * 2**30  # bytes that a compressed file may unpack to
_COPY_BLOCK = 2**20  # bytes copied at once
_FORECAST_AFTER = 2**25  # unpacked bytes, which show the rate of compression
_TOP_BYTES = 20_000  # of each file in an archive, in which a header is sought
_ENCODING_BYTES = 1000  # that tell the encoding
_LONGEST_BLANK = 4096  # bytes below which a file of white space is called empty

_ZIP = (b"PK\3\4", b"PK\5\6")  # an archive with members, and an empty one
_ENCRYPTED = 1  # the first of a zip member's flags
_OFFICE_MEMBERS = {"[Content_Types].xml", "mimetype"}  # of Microsoft's and of OpenDocument's archives


@contextmanager
def faults_explained(reading: Reading) -> Iterator[None]:
    """Turn whatever goes wrong with a file into an `InputError`."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except RecursionError:
        raise InputError(
            f"{reading.origin} is nested more deeply than the parser supports; save its edges as CSV"
        ) from None
    except NotImplementedError as error:  # such as a zip archive's rarer methods of compression
        raise InputError(
            f"{reading.origin} uses a feature that is not supported ({error}); unpack it, or save it as CSV"
        ) from None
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
        copy = stack.enter_context(tempfile.TemporaryFile())
        _unpack(packed, copy, file, reading, enough)
        file = copy

    head = head_of(file)
    codec = None
    if not re.match(BINARY, head):
        codec = encoding_of(head[:_ENCODING_BYTES], reading.options.encoding)
    if codec and is_wide(codec):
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
        return _member_with_edges(archive, reading)
    unpacker = unpacker_of(file)
    return unpacker(file) if unpacker else None


def _member_with_edges(archive: zipfile.ZipFile, reading: Reading) -> IO[bytes]:
    """Open an archive's only data file, or else choose among them as among the sheets of a workbook."""
    if not _OFFICE_MEMBERS.isdisjoint(archive.namelist()):
        raise InputError(f"{reading.origin} is {OTHER_SPREADSHEET}")
    names = [name for name in archive.namelist() if is_data(name)]
    if not names:
        raise InputError(f"{reading.origin} holds 0 data files; unpack it and name yours")
    if any(archive.getinfo(name).flag_bits & _ENCRYPTED for name in names):
        raise InputError(f"{reading.origin} needs a password; unpack it first")
    chosen = names[0] if len(names) == 1 else _chosen_member(archive, names, reading)
    if archive.getinfo(chosen).file_size > MAX_UNPACKED and not reading.options.watched:
        raise _too_large(reading)
    return archive.open(chosen)


def _chosen_member(archive: zipfile.ZipFile, names: list[str], reading: Reading) -> str:
    chosen = chosen_table({name: _top(archive, name, reading) for name in names}, reading)
    if chosen is None:
        raise InputError(
            f"{reading.origin} holds {len(names)} data files ({listed(names, 20)}); "
            "choose one with --sheet NAME, or unpack it"
        )
    others = [name for name in names if name != chosen]
    reading.note(f"the file {chosen!r} of an archive, without {listed(others)}")
    return chosen


def _top(archive: zipfile.ZipFile, name: str, reading: Reading) -> list[Row]:
    with archive.open(name) as member:
        head = member.read(_TOP_BYTES)
    codec = encoding_of(head[:_ENCODING_BYTES], reading.options.encoding) or "UTF-8"
    return top_of_text(head.decode(codec, "replace").removeprefix("\ufeff"))


def _unpack(packed: Any, file: IO[bytes], original: IO[bytes], reading: Reading, enough: float) -> None:
    """Copy the stream that unpacks `original` to a file.

    A watch has no limit on the size, and takes what there is of a cut-off stream.
    """
    has_forecast = False
    try:
        for block in iter(lambda: packed.read1(_COPY_BLOCK), b""):
            file.write(block)
            if file.tell() >= enough:
                return
            if reading.options.watched:
                continue
            if file.tell() > MAX_UNPACKED:
                raise _too_large(reading)
            if file.tell() >= _FORECAST_AFTER and not has_forecast:
                has_forecast = True
                if will_exceed(original, file.tell(), MAX_UNPACKED):
                    raise _too_large(reading)
    except EOFError:
        if not reading.options.watched:
            raise
        reading.progress.growing = True  # The watch has come before gzip has finished.


def _too_large(reading: Reading) -> InputError:
    limit = f"{MAX_UNPACKED / 2**30:g} GiB"
    return InputError(f"{reading.origin} unpacks to over {limit}; unpack it first, or save it as Parquet")


def _as_utf_8(wide: IO[bytes], codec: str, stack: ExitStack) -> IO[bytes]:
    copy = stack.enter_context(tempfile.TemporaryFile())
    decoder = codecs.getincrementaldecoder(codec)("replace")
    for block in iter(lambda: wide.read(_COPY_BLOCK), b""):
        copy.write(decoder.decode(block).encode())
    return copy
