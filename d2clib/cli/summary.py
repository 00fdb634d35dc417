"""What ``d2c cluster`` prints when it has finished."""

from __future__ import annotations

import os
import sys

from ..results import Run
from ..results.summary import as_text


def print_summary(result: Run, out: str) -> None:
    """Print a run's clusters, what was sent, and that it was written to the folder `out`."""
    print()
    print(_encodable(as_text(result, as_flags=True)))
    _print_certificate(result)
    print(
        f"wrote {out}: each node's cluster is in clusters.csv, and the settings and the bill are in run.json"
    )
    print(f"open {os.path.join(out, 'report.html')}")


def _encodable(text: str) -> str:
    """Spell out the characters of ids that the terminal's encoding lacks."""
    encoding = sys.stdout.encoding or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def _print_certificate(result: Run) -> None:
    certificate = result.settings.get("certificate")
    if certificate:
        measures = [f"{name} {value:.3g}" for name, value in certificate.items() if value is not None]
        print("certificate:", ", ".join(measures))
