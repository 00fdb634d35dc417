"""Time whole processes, from the start of Python to the last file written."""

from __future__ import annotations

import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv, json
from sklearn.metrics import adjusted_rand_score

from ..clustering import ncut
from ..readers import read
from ..streams import Dataset

PEERS = ("scikit-network", "scikit-learn lobpcg", "scikit-learn amg", "NetworKit PLM")
OURS = {  # the flags of each, in which K stands for the true number of clusters
    "d2clib camp": "--k K --keep 0.1 --no-score",
    "d2clib cabl": "--k K --keep 0.1 --no-score --algorithm cabl",
    "d2clib refined": "--k K --keep 0.1 --no-score --method refined",
    "d2clib auto": "--k auto --keep auto",
}
SAMPLED = "uniform 10% + "  # before a peer's name, if that peer gets only a sample of the edges
SAMPLED_SHARE = 0.1
D2C = [sys.executable, "-m", "d2clib"]
POLL_SECONDS = 0.01  # between two looks at a running process
MEGABYTE = 2**20
SEVEN_EDGES = "source,target\na,b\nb,c\na,c\nx,y\ny,z\nx,z\nc,x\n"  # two triangles and a bridge

Row = dict[str, Any]  # a row of a notebook's table, by column


class Timing(NamedTuple):
    """One run of a command."""

    seconds: float  # NaN if it was stopped
    peak_bytes: int


class Form(NamedTuple):
    """A way to write the same edges to a file."""

    name: str
    prefix: str = ""  # It makes the ids text.
    quoting: str = "none"
    json_lines: bool = False


FORMS = (
    Form("numbers"),
    Form("quoted numbers", quoting="all_valid"),
    Form("text ids", prefix="user"),
    Form("JSON lines", json_lines=True),
)


def write_edges(data: Dataset, path: Path, prefix: str = "", quoting: str = "none") -> Path:
    """Write a data set's rows as CSV. With a prefix, the ids are text."""
    log = data.stream(sites=1, times=1).to_frame()
    columns = ["source", "target"]
    if (log["weight"] != 1).any():
        columns.append("weight")
    log = log[columns]
    if prefix:
        log = log.assign(source=prefix + log["source"].astype(str), target=prefix + log["target"].astype(str))
    csv.write_csv(pa.Table.from_pandas(log), path, csv.WriteOptions(quoting_style=quoting))
    return path


def process(command: Sequence[object], repeats: int, limit: float = np.inf) -> Row:
    """Return a command's median seconds, their range and its peak memory. Past the limit it is stopped."""
    seconds = []
    peak_bytes = 0
    for _ in range(repeats):
        timing = _time_once(command, limit)
        peak_bytes = max(peak_bytes, timing.peak_bytes)
        if np.isnan(timing.seconds):
            return {"seconds": np.nan, "peak MB": peak_bytes / MEGABYTE}
        seconds.append(timing.seconds)
    return _median_and_range(seconds) | {"peak MB": peak_bytes / MEGABYTE}


def _median_and_range(seconds: list[float]) -> Row:
    return {"seconds": np.median(seconds), "range": np.ptp(seconds), "fastest": min(seconds)}


def _time_once(command: Sequence[object], limit: float) -> Timing:
    import psutil  # Only the extra "benchmark" installs it.

    words = [str(word) for word in command]
    peak_bytes = 0
    began = time.perf_counter()
    with psutil.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as child:
        while child.poll() is None and time.perf_counter() < began + limit:
            with suppress(psutil.Error):  # The child may have just ended.
                peak_bytes = max(peak_bytes, child.memory_info().rss)
            time.sleep(POLL_SECONDS)
        if child.poll() is None:
            child.kill()
            return Timing(np.nan, peak_bytes)
    if child.returncode:
        raise RuntimeError(f"{command} ended with status {child.returncode}")
    return Timing(time.perf_counter() - began, peak_bytes)


def race(data: Dataset, path: Path, name: str, repeats: int, limit: float) -> Row:
    """Let one contender cluster a file at ten time points, and score its last labels on the whole graph."""
    if name in OURS:
        labels_file = path.with_name("run") / "labels.csv"
        command = _our_command(name, data.k, path, labels_file.parent)
    else:
        labels_file = path.with_name("labels.csv")
        command = _peer_command(name, data.k, path, labels_file)
    row = {"contender": name} | process(command, repeats, limit)
    if np.isnan(row["seconds"]):
        return row
    last = pd.read_csv(labels_file, engine="pyarrow").query("time == 10")
    cluster_of = last.set_index("node")["cluster"]
    labels = cluster_of.reindex(data.nodes, fill_value=-1).to_numpy()
    row["final NCut"] = ncut(data.graph(), labels)
    row["ARI"] = adjusted_rand_score(data.truth, labels)
    return row


def race_in_turns(data: Dataset, path: Path, turns: Iterable[str], limit: float) -> list[Row]:
    """Run the contender of each turn once, and return a row for each contender.

    Taking turns spreads a machine's slow minutes over all of them. One that is stopped at first gets no more turns.
    """
    runs: dict[str, list[Row]] = {}
    for name in turns:
        earlier = runs.setdefault(name, [])
        if not earlier or not np.isnan(earlier[0]["seconds"]):
            earlier.append(race(data, path, name, 1, limit))
    return [_summary(own_runs) for own_runs in runs.values()]


def _summary(runs: list[Row]) -> Row:
    """Return the medians of one contender's runs. A run that was stopped counts as slower than any other."""
    table = pd.DataFrame(runs)
    row = {"contender": runs[0]["contender"], "peak MB": table["peak MB"].median()}
    seconds = table["seconds"].fillna(np.inf).tolist()
    if np.isinf(np.median(seconds)):
        return row | {"seconds": np.nan}
    quality = table[["final NCut", "ARI"]].median().to_dict()
    return row | _median_and_range(seconds) | quality


def _our_command(name: str, k: int | None, edges: Path, out: Path) -> list[object]:
    flags = OURS[name].replace("K", str(k)).split()
    return [*D2C, "cluster", edges, *flags, "--out", out]


def _peer_command(name: str, k: int | None, edges: Path, out: Path) -> list[object]:
    script = Path(__file__).with_name("peers.py")
    keep = SAMPLED_SHARE if name.startswith(SAMPLED) else 1
    # -P keeps this folder off the script's path, so that none of its modules hides a library.
    return [sys.executable, "-P", script, name.removeprefix(SAMPLED), keep, k, edges, out]


def start_up(folder: Path, repeats: int) -> Iterator[Row]:
    """Compare the two shortest commands with importing pandas and scikit-learn."""
    tiny = folder / "tiny.csv"
    tiny.write_text(SEVEN_EDGES)
    theirs = process([sys.executable, "-c", "import pandas, sklearn.cluster"], repeats)
    jobs: dict[str, list[object]] = {
        "d2c --help": ["--help"],
        "seven edges": ["cluster", tiny, "--k", 2, "--out", folder / "tiny"],
    }
    for job, flags in jobs.items():
        ours = process([*D2C, *flags], repeats)
        yield {
            "job": job,
            "seconds": ours["seconds"],
            "against": "importing pandas and sklearn.cluster",
            "their seconds": theirs["seconds"],
        }


def reading(data: Dataset, folder: Path, repeats: int) -> Iterator[Row]:
    """Compare `read` with pyarrow alone, within this process."""
    for form in FORMS:
        path = _write_in_form(data, folder, form)
        ours = []
        theirs = []
        for _ in range(repeats):
            ours.append(_seconds_of(read, path))
            theirs.append(_seconds_of(_read_by_arrow, path, form))
        rival = "pyarrow.json" if form.json_lines else "pyarrow.csv"
        if form.prefix:
            rival += " and dictionary encoding"
        yield {
            "job": f"reading {form.name}",
            "seconds": np.median(ours),
            "against": rival,
            "their seconds": np.median(theirs),
        }


def _write_in_form(data: Dataset, folder: Path, form: Form) -> Path:
    as_csv = write_edges(data, folder / "form.csv", form.prefix, form.quoting)
    if not form.json_lines:
        return as_csv
    as_json = as_csv.with_suffix(".jsonl")
    pd.read_csv(as_csv).to_json(as_json, orient="records", lines=True)
    return as_json


def _read_by_arrow(path: Path, form: Form) -> None:
    """Parse a file. Ids that are text are also numbered, since `read` has to do that too."""
    table = json.read_json(path) if form.json_lines else csv.read_csv(path)
    if form.prefix:
        ids = pa.chunked_array(table["source"].chunks + table["target"].chunks)
        ids.dictionary_encode()


def _seconds_of(function: Callable[..., object], *arguments: object) -> float:
    began = time.perf_counter()
    function(*arguments)
    return time.perf_counter() - began
