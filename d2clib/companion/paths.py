"""Where the notebooks and the paper's numbers are: in the checkout, or in the wheel."""

from __future__ import annotations

from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
IN_CHECKOUT = not (PACKAGE / "bundled").is_dir()
ROOT = PACKAGE.parent if IN_CHECKOUT else PACKAGE / "bundled"
STAND_IN = "stand-in"  # the file that marks a folder of results
PROGRESS = "d2c-progress"  # the key that marks an output as a progress bar


def scratch() -> Path:
    """Return the folder for results that are not to be committed."""
    return ROOT / "scratch" if IN_CHECKOUT else Path("d2c-results").resolve()
