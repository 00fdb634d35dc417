"""The numbers behind the site's sliders. Run this file to store the clusters of their pictures again."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import d2clib
from d2clib.communities.tracks import Tracks
from d2clib.companion import explorer_runs, graphs, paper
from d2clib.protocol.static import STATIC
from d2clib.results.colours import colour_of

CLUSTERS = Path(__file__).with_name("clusters.csv")  # stored, so that building the site needs no run
TITLES = {
    "gaussians": "Gaussians",
    "sculpture": "Sculpture",
    "cliques": "Four cliques (dense)",
    "uneven": "A clique and sparse groups (uneven)",
}
# The nodes of Sculpture are the pixels of a photo that is not ours to publish, so it has no picture.
DRAWN = {"gaussians": d2clib.datasets.gaussians, "cliques": graphs.four_cliques, "uneven": graphs.uneven}
DRAWN_ALGORITHMS = ("cntrl", "camp", "cabl", "coin")
SYMBOLS = "0123456789-"  # one for each cluster. The last, at index -1, is for a node that has none.
PICTURE_SIZE = 1000  # the longer side, in which positions are whole numbers
COST_TOLERANCE = 0.01  # Round-off on another machine may change a few of the edges that are sent.


def everything() -> dict[str, dict[str, Any]]:
    """Return, for each data set, its algorithms' lines and what its pictures need."""
    data: dict[str, dict[str, Any]] = {name: {"title": title, "lines": []} for name, title in TITLES.items()}
    clusters = pd.read_csv(CLUSTERS, dtype={"clusters": str}).set_index(["dataset", "algorithm", "sites"])
    for (name, algorithm), runs in explorer_runs.stored().items():
        data[name]["lines"].append(line(name, algorithm, runs, clusters))
    for name, make in DRAWN.items():
        data[name]["positions"] = positions(make())
        data[name]["colours"] = {symbol: colour_of(int(symbol)) for symbol in SYMBOLS[:-1]}
        data[name]["colours"][SYMBOLS[-1]] = "#999999"  # a grey that shows on light and dark pages
    return data


def line(name: str, algorithm: str, runs: pd.DataFrame, clusters: pd.DataFrame) -> dict[str, Any]:
    """Return one algorithm's cost for each s and t, its stored runs, and its published values."""
    costs = explorer_runs.total_costs(runs)
    if algorithm not in STATIC:
        costs = costs[:, :1]  # Every t costs the same.
    look = d2clib.plots.style("uniform" if algorithm == "coin" else algorithm)
    sites = runs["sites"].unique().tolist()
    nearest = [explorer_runs.nearest_run(runs, s)["sites"].iloc[0] for s in range(1, len(costs) + 1)]
    return {
        "algorithm": algorithm,
        "name": explorer_runs.NAMES[algorithm],
        "colour": "currentColor" if algorithm == "cntrl" else look["color"],
        "costs": [[int(float(f"{cost:.3g}")) for cost in row] for row in costs],
        "runs": [one_run(runs[runs["sites"] == s], clusters) for s in sites],
        "nearest": [sites.index(s) for s in nearest],
        "published": published(name, algorithm),
    }


def one_run(rows: pd.DataFrame, clusters: pd.DataFrame) -> dict[str, Any]:
    """Return a stored run's NCut over time, its final ARI, and its final clusters if they are drawn."""
    last = rows.iloc[-1]
    ari = None if pd.isna(last["ari"]) else last["ari"]
    run = {"s": int(last["sites"]), "ncuts": rows["ncut"].tolist(), "ari": ari}
    if last["dataset"] in DRAWN and last["algorithm"] in DRAWN_ALGORITHMS:
        drawn = clusters.loc[last["dataset"], last["algorithm"], last["sites"]]
        if not math.isclose(drawn["edges_sent"], last["edges_sent"], rel_tol=COST_TOLERANCE):
            raise ValueError(
                f"{CLUSTERS.name} is not of the stored runs; run python docs/site/slider_data.py"
            )
        run["clusters"] = drawn["clusters"]
    return run


def published(name: str, algorithm: str) -> list[dict[str, float]]:
    """Return the final cost and NCut of each setting in the paper's tables."""
    rows = paper.published().query("percent == 100").drop_duplicates(paper.CELL)
    rows = rows[(rows["dataset"] == name) & (rows["algorithm"] == algorithm)]
    rows = rows.rename(columns={"sites": "s", "times": "t", "edges_sent": "cost"})
    return rows[["s", "t", "cost", "ncut"]].to_dict("records")


def positions(dataset: d2clib.Dataset) -> list[list[int]]:
    """Return the nodes' places from the top left corner, as a browser counts them."""
    places = np.asarray(dataset.positions) * [1, -1]
    places = places - places.min(axis=0)
    return np.rint(PICTURE_SIZE * places / places.max()).astype(int).tolist()


def final_clusters(dataset: d2clib.Dataset, algorithm: str, sites: int) -> dict[str, Any]:
    """Repeat a stored run. Each cluster takes the number of the true group that it overlaps most."""
    protocol = explorer_runs.protocol_of(algorithm)
    options = {"sampler": explorer_runs.sampler_at(dataset, algorithm, 1)} if algorithm == "coin" else {}
    sites_run = paper.sites_for(protocol, sites)
    [run] = paper.repeated(dataset, protocol, sites_run, explorer_runs.STEPS, [0], **options)
    truth = np.array(dataset.truth)
    labels = Tracks(truth, truth.max() + 1).follow(run.clusters())
    return {
        "dataset": dataset.name,
        "algorithm": algorithm,
        "sites": sites,
        "edges_sent": run.metrics["edges_sent"].iloc[-1],
        "clusters": "".join(SYMBOLS[label] for label in labels),
    }


def store_clusters() -> None:
    """Write the final clusters of every run that has a picture."""
    rows = []
    for make in DRAWN.values():
        dataset = make()
        for algorithm in DRAWN_ALGORITHMS:
            rows += [final_clusters(dataset, algorithm, sites) for sites in explorer_runs.SITES]
    pd.DataFrame(rows).to_csv(CLUSTERS, index=False)


if __name__ == "__main__":
    store_clusters()
