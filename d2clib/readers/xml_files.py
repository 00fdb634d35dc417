"""Parse XML in the encoding that it declares. Nothing outside the file is opened, and it cannot swell unchecked."""

from __future__ import annotations

import codecs
import re
from xml.etree import ElementTree
from xml.parsers import expat

from ..graph.errors import InputError
from .decoding import is_wide
from .reading import Reading

_MOST_ADDED = 2**24  # characters that the entities and defaults of a document type may add
_DECLARED_ENCODING = rb"""\s*<\?xml[^>]*\sencoding\s*=\s*["']([\w.:-]+)["']"""


def xml_root(content: bytes, reading: Reading) -> ElementTree.Element:
    """Return the root of a document, as `opening.open_content` gives it."""
    text = _decoded(content, reading).lstrip()
    if "<!DOCTYPE" in text:
        _check_document_type(text, reading)
    return ElementTree.fromstring(text)


def _decoded(content: bytes, reading: Reading) -> str:
    """Decode with Python's codecs, since the parser knows few encodings."""
    if content.startswith(codecs.BOM_UTF8):
        return content.decode("utf-8-sig")
    declared = re.match(_DECLARED_ENCODING, content)
    codec = declared[1].decode() if declared else reading.options.encoding or "UTF-8"
    try:
        if is_wide(codec):  # It became UTF-8 when the file was opened.
            codec = "UTF-8"
        return content.decode(codec)
    except LookupError:
        raise InputError(
            f"{reading.origin} is in the encoding {codec}, which is not supported; save it as UTF-8"
        ) from None


def _check_document_type(text: str, reading: Reading) -> None:
    """Refuse each declaration that could swell the document, before the parser gets to expand it."""
    references = text.count("&")
    tags = text.count("<")
    added = 0

    def refuse(what: str) -> None:
        raise InputError(f"{reading.origin} declares {what}, which is not supported; save it with no DOCTYPE")

    def add(characters: int) -> None:
        nonlocal added
        added += characters
        if added > _MOST_ADDED:
            refuse(f"XML entities or defaults that may add over {_MOST_ADDED:,} characters")

    def check_entity(name: str, is_parameter: bool, value: str | None, *_: object) -> None:
        if value is None or is_parameter or "&" in value:
            refuse(f"the XML entity {name!r} by way of other entities or files")
        else:
            add(len(value) * references)

    def check_default(tag: str, name: str, kind: str, default: str | None, *_: object) -> None:
        add(len(default or "") * tags)

    parser = expat.ParserCreate()
    parser.EntityDeclHandler = check_entity
    parser.AttlistDeclHandler = check_default
    parser.Parse(text, True)
