"""Counts and users' ids as short, harmless text, for the screen and for the labels of pictures."""

from __future__ import annotations


def counted(count: int, noun: str) -> str:
    """Return a count with its noun.

    Examples
    --------
    >>> counted(1, "site"), counted(1200, "site")
    ('1 site', '1,200 sites')
    """
    ending = "" if count == 1 else "s"
    return f"{count:,} {noun}{ending}"


def printable(text: str, most: int) -> str:
    r"""Return at most so many characters on one line. What a terminal would obey, or hide, is spelt out.

    Long text loses its middle, since ids often differ only at one end.

    Examples
    --------
    >>> print(printable("two\nlines", 20), printable("https://example.org/people/17", 15))
    two\nlines https:/…ople/17
    """
    if len(text) > 2 * most:  # This spares the work on a very long id.
        text = text[:most] + text[-most:]
    shown = "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)
    if len(shown) <= most:
        return shown
    head = (most - 1) // 2
    tail = most - 1 - head
    return f"{shown[:head]}…{shown[-tail:]}"
