"""What a run leaves behind. Start with `run`.

run          the `Run` that `simulate` returns
folder       a run as files; `tables` reads and writes each
report       the page that a user opens first; `picture` is report.png, and `colours` serves both
traffic      the bill of bytes, in words
certificate  how well a sample stands for its graph
plots        standard pictures; the only module here that loads matplotlib
"""

from .certificate import certify, spectral_error
from .folder import load_run, save_run
from .run import Run

__all__ = ["Run", "certify", "load_run", "save_run", "spectral_error"]
