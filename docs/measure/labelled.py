"""The docs' tables on graphs with recorded groups: ``python docs/measure/labelled.py TABLE FOLDER``.

The folder holds NAME.csv.gz, with source and target in arrival order, and NAME.groups.csv, with node and group.
"""

from __future__ import annotations

import random
import sys
import tempfile
import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.metrics import adjusted_rand_score

from d2clib import Message
from d2clib.companion import wire
from d2clib.companion.graphs import skewed
from d2clib.companion.layouts import LAYOUTS, laid_out
from d2clib.graph.edges import Edges, edges_of
from d2clib.readers import read
from d2clib.samplers import Uniform
from d2clib.simulation import simulate
from d2clib.simulation.traffic import KINDS
from d2clib.streams import Dataset

SEEDS = range(5)
WINDOW = 5  # the last time points that Leiden sees of a changing log
Row = dict[str, Any]


def load(path: Path) -> Dataset:
    """Read a graph with its groups."""
    name, data = path.name.removesuffix(".csv.gz"), read(path)
    table = pd.read_csv(path.with_name(f"{name}.groups.csv"), dtype=str)
    groups = pd.Series(table.iloc[:, 1].factorize()[0], table.iloc[:, 0])
    truth = groups.reindex(data.nodes, fill_value=-1).to_numpy()
    return replace(data, name=name, truth=truth, k=len(set(truth) - {-1}))


def ari(truth: Any, labels: np.ndarray) -> float:
    """Return the ARI over the nodes that have a group. Those with no cluster count as one more."""
    return adjusted_rand_score(truth[truth >= 0], labels[truth >= 0])


def trial(data: Dataset, seed: int, algorithm: str = "camp", layout: str = "", **options: Any) -> Row:
    """Run over ten time points, and score the last. Without a layout, rows fall to 30 sites at random."""
    placed = laid_out(data, layout, seed=seed) if layout else data
    options = {"k": data.k, "at": [10], "score": False} | options
    run = simulate(placed.stream(seed=seed), algorithm, seed=seed, **options)
    truth = np.asarray(data.truth)[run.nodes] if layout else data.truth
    last = run.metrics.iloc[-1]
    return {
        "ari": ari(truth, run.clusters()),
        "sent": last.edges_sent / last.edges_seen,
        "k": run.clusters().max() + 1,
    }


def budgets(data: Dataset, seed: int) -> Iterator[Row]:
    """Compare the default for a budget with uniform sampling, on every layout and under both protocols."""
    keep = 0.04 if data.name.startswith("busy") else 0.1
    yield {"case": "uniform"} | trial(data, seed, sampler=Uniform(keep), method="refined")
    for algorithm in ("camp", "cabl"):
        for layout in LAYOUTS:
            yield {"case": f"{algorithm}, {layout}"} | trial(
                data, seed, algorithm, layout, keep=keep, method="refined"
            )


def auto(data: Dataset, seed: int) -> Iterator[Row]:
    """Compare keep="auto" with the whole graph."""
    yield {"case": "whole graph"} | trial(data, seed, "cntrl", method="refined")
    for algorithm in ("camp", "cabl"):
        yield {"case": algorithm} | trial(data, seed, algorithm, keep="auto", method="refined")


def summed_bytes(sent: pd.DataFrame, nodes: pd.Index) -> int:
    """Return the bytes of the same messages, with the repeats of a pair added up within each."""
    total = 0
    for _, rows in sent.groupby(["time", "site"]):
        edges = Edges(nodes.get_indexer(rows["source"]), nodes.get_indexer(rows["target"]), rows["weight"])
        total += len(Message(0, 0, 0, edges_of(edges.graph(len(nodes)))).to_bytes())
    return total


def rival(data: Dataset) -> Iterator[Row]:
    """Compare the bytes of the sample with those of every row, summed by pair at each site and time point."""
    for layout, sites, times in (("random", 30, 10), ("by node", 4, 10), ("by node", 4, 1)):
        stream = laid_out(data, layout, sites).stream(times=times)
        whole, sample = simulate(stream, "cntrl", k=None), simulate(stream, k=None, keep="auto")
        sizes = {
            "every row": whole.settings["traffic"]["edges"],
            "summed": summed_bytes(whole.sent, whole.nodes),
            "keep auto": sample.settings["traffic"]["edges"],
            "keep auto, summed": summed_bytes(sample.sent, sample.nodes),
        }
        yield {"graph": data.name, "sites": f"{sites}, {layout}", "times": times} | {
            k: round(v / 1000) for k, v in sizes.items()
        }


def leiden(graph: sparse.csr_array, seed: int) -> np.ndarray:
    """Return igraph's communities of high modularity. A node with no edge gets -1, as it does from d2clib."""
    import igraph  # a peer under the GPL, and so no dependency

    random.seed(seed)
    edges = edges_of(graph)
    network = igraph.Graph(graph.shape[0], np.c_[edges.source, edges.target].tolist())
    found = network.community_leiden("modularity", edges.weight.tolist(), n_iterations=10).membership
    return np.where(np.diff(graph.indptr) > 0, found, -1)


def methods(data: Dataset, seed: int, keeps: tuple[float, ...] = (1, 0.3, 0.1)) -> Iterator[Row]:
    """Compare the methods with Leiden: on the whole graph, and on samples, where Leiden's is uniform."""
    for keep in keeps:
        options: dict[str, Any] = {"algorithm": "cntrl"} if keep == 1 else {"keep": keep}
        yield {"case": f"{keep}: spectral"} | trial(data, seed, **options)
        yield {"case": f"{keep}: refined"} | trial(data, seed, method="refined", **options)
        yield {"case": f"{keep}: auto"} | trial(data, seed, k="auto", **options)
        labels = leiden(
            simulate(data.stream(seed=seed), k=None, sampler=Uniform(keep), seed=seed).graph(), seed
        )
        yield {"case": f"{keep}: Leiden", "ari": ari(data.truth, labels), "k": len(set(labels) - {-1})}


def changing(path: Path, seed: int) -> Row:
    """Score each time point of a log whose groups change. NAME.groups.csv.gz has time, node and group."""
    stream = read(path).stream(every=1, seed=seed)
    run = simulate(stream, k="auto", half_life=1, seed=seed, score=False)
    truth = pd.read_csv(str(path).replace(".csv.gz", ".groups.csv.gz"), dtype={"node": str})
    scores = []
    for time, now in truth.groupby("time"):
        nodes = run.nodes.get_indexer(now["node"])
        window = stream.graph(time) - stream.graph(time - WINDOW) if time > WINDOW else stream.graph(time)
        found = (run.clusters(time), leiden(window, seed))
        scores.append([adjusted_rand_score(now["group"], np.r_[labels, -1][nodes]) for labels in found])
    ours, theirs = np.mean(scores, axis=0).round(3)
    later = run.events.query("time > 4")
    first = " ".join(f"{event}@{time}" for time, event in later[["time", "event"]].to_numpy()[:4])
    return {
        "log": path.name,
        "seed": seed,
        "ari": ours,
        "Leiden": theirs,
        "events": len(later),
        "first": first,
    }


def on_the_wire(path: Path) -> Iterator[Row]:
    """Run the whole command on Dask workers, with a file per site, and count what a relay sees."""
    edges = pd.read_csv(path)
    recommended = "--keep 0.1 --no-score"
    cases = [(6, flags) for flags in (recommended, "--keep 0.1", "--keep auto --no-score")]
    cases += [(6, f"{recommended} --algorithm cabl"), (6, "--algorithm cntrl --no-score")]
    for sites, flags in cases + [(sites, recommended) for sites in (30, 100, 300)]:
        with tempfile.TemporaryDirectory() as name, wire.local_scheduler(min(sites, 30)) as scheduler:
            files = wire.write_site_logs(edges, sites, Path(name))
            bill = wire.measured(["cluster", *files, "--k", 10, *flags.split()], scheduler, Path(name, "run"))
            kilobytes = {kind: round(bill[kind] / 1000) for kind in (*KINDS, "total", "wire")}
            yield (
                {"sites": sites, "flags": flags}
                | kilobytes
                | {"gzip": round(wire.gzipped_size(files) / 1000)}
            )


def main(table: str, folder: str) -> None:
    """Print the mean of each measure over the seeds, and the spread of the ARI."""
    warnings.simplefilter("ignore")
    if table == "wire":
        print(pd.DataFrame(on_the_wire(Path(folder, "pendigits.csv.gz"))).to_string(index=False))
        return
    if table == "changing":
        logs = [path for path in sorted(Path(folder).glob("*.csv.gz")) if ".groups" not in path.name]
        print(pd.DataFrame(changing(path, seed) for path in logs for seed in SEEDS).to_string(index=False))
        return
    graphs = [load(path) for path in sorted(Path(folder).glob("*.csv.gz"))]
    if table == "rival":
        print(pd.DataFrame(row for data in [*graphs, skewed()] for row in rival(data)).to_string(index=False))
        return
    measure = {"budgets": budgets, "auto": auto, "methods": methods, "whole": partial(methods, keeps=(1,))}[
        table
    ]
    cases = [(data, seed) for data in graphs for seed in SEEDS]
    if table in ("budgets", "auto"):
        cases += [(skewed(busy, seed), seed) for busy in ("nodes", "groups") for seed in SEEDS]
    rows = pd.DataFrame({"graph": data.name} | row for data, seed in cases for row in measure(data, seed))
    for column, statistic in (("ari", "mean"), ("ari", "std"), ("sent", "mean"), ("k", "median")):
        summary = rows.pivot_table(column, "case", "graph", statistic, sort=False)
        print(
            f"\n{statistic} {column}",
            summary.assign(mean=summary.mean(axis=1)).round(3).to_string(),
            sep="\n",
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
