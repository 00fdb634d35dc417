"""What a run leaves behind. Start with `run`.

run          the `Run` that `simulate` returns
folder       a run as files; `tables` reads and writes each
report       the page that a user opens first; `picture` is report.png, and `colours` serves both
traffic      the bill of bytes, in words
certificate  how well a sample stands for its graph
plots        standard pictures; the only module here that loads matplotlib
"""

from typing import TYPE_CHECKING

from .._moved import on_first_use
from .run import Run

if TYPE_CHECKING:
    from .certificate import certify, spectral_error
    from .folder import load_run, save_run

__all__ = ["Run", "certify", "load_run", "save_run", "spectral_error"]

# A simulation needs only `Run`. The folder would load the report, with its templates and pictures.
_HOMES = {
    "certify": "results.certificate",
    "spectral_error": "results.certificate",
    "load_run": "results.folder",
    "save_run": "results.folder",
}
__getattr__ = on_first_use(__name__, _HOMES)
