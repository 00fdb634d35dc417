"""What a run leaves behind. Start with `run`.

run              the `Run` that `simulate` returns
folder           a run as files
run_tables       the CSV files among them
tables           one CSV file, with ids that are safe in a spreadsheet
time_points      where each time point starts and ends on the log's clock
traffic          the bytes exchanged, in words
report           report.html, the page that a user opens first
report_clusters  its table of clusters, its picture of their links, and its search
report_moves     its picture of the clusters over time
picture          report.png
colours          the colours of clusters, for the report and the plots
certificate      how well a sample stands for its graph
plots            standard pictures; the only module here that loads matplotlib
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
