"""What a live coordinator sends back: how far a site's reports have come, and how much all sites have seen.

A receipt is a JSON list of the fields of `Receipt`. Since format 2, the CRC-32 of that list is a further entry.
"""

from __future__ import annotations

import json
import math
import zlib
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

from ..graph.errors import InputError

FORMAT = 2


@dataclass
class Totals:
    """What a site needs to know of all sites to work out its own share. The names of the fields are stored."""

    load: float = 0.0  # their rows, faded
    nodes: int = 0
    scale: float = 1.0  # their rows for each row of this site
    clock: float = -math.inf  # the coordinator's time
    sites: int = 1  # that have a vote on that time

    def updated(self, values: dict[str, Any]) -> Totals:
        """Return these totals, with new values for those that a receipt or a saved site has."""
        merged = {name: values.get(name, old) for name, old in asdict(self).items()}
        return Totals(**merged)


class Receipt(NamedTuple):
    """The coordinator's answer to one site. The order of the fields is part of the format."""

    format: int
    site: str
    sequence: int  # of the report that the coordinator needs next
    totals: dict[str, Any]  # the fields of `Totals`; empty until the site's first report has come

    def checksum(self) -> int:
        """Return the CRC-32 of the fields."""
        return zlib.crc32(json.dumps(self).encode())

    def to_bytes(self) -> bytes:
        """Encode the receipt."""
        return json.dumps([*self, self.checksum()]).encode()


def read_receipt(data: bytes, site: str) -> Receipt:
    """Decode a receipt for the named site, or raise `InputError`."""
    try:
        version, name, sequence, totals, *rest = json.loads(data)
        receipt = Receipt(version, name, sequence, dict(totals))
    except (ValueError, TypeError):
        raise InputError("the receipt is damaged") from None
    if not isinstance(sequence, int | float):
        raise InputError("the receipt is damaged")
    expected_rest = [] if version == 1 else [receipt.checksum()]
    if rest != expected_rest:
        raise InputError("the receipt is damaged: its checksum does not match")
    if version > FORMAT or name != site:
        raise InputError(f"the receipt has format {version} and is for the site {name!r}")
    return receipt
