"""What a run leaves behind. Start with `run`.

run              the `Run` that `simulate` returns
folder           a run as files
run_tables       the CSV files among them
tables           one CSV file, with ids that are safe in a spreadsheet
time_points      where each time point starts and ends on the log's clock
traffic          the bytes exchanged, in words
clusters         the latest clusters' sizes and central members
summary          a run in a few lines, for the screen and for a notebook
words            counts and ids as short, harmless text
report           report.html, the page that a user opens first
report_names     its one name and colour for each cluster
report_graph     its picture of the graph; `report_sample` chooses the nodes, and `report_layout` places them
report_moves     its picture of the clusters over time
report_labels    the texts in both pictures, kept apart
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
