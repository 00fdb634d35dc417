"""Small graphs, and comparisons of runs."""

import numpy as np
import pandas as pd

import d2clib


def random_log(seed, nodes=30, rows=400, weighted=True):
    random = np.random.default_rng(seed)
    source = random.integers(nodes, size=rows)
    target = (source + random.integers(1, nodes, size=rows)) % nodes
    weight = random.lognormal(size=rows) if weighted else np.ones(rows)
    return pd.DataFrame({"source": source, "target": target, "weight": weight})


def edges_of(log):
    return d2clib.Edges(log["source"], log["target"], log["weight"])


def with_deletions(log, share, seed=0):
    """Append the deletion of some rows, and shuffle so that each follows its insertion."""
    random = np.random.default_rng(seed)
    log = log.assign(op="+", time=np.sort(random.random(len(log))))
    gone = log.sample(frac=share, random_state=seed)
    return pd.concat([log, gone.assign(op="-", time=random.uniform(gone["time"], 1))])


def laplacian(graph):
    dense = graph.toarray()
    return np.diag(dense.sum(axis=1)) - dense


def groups(run):
    """Return the last clusters as a set of sets of ids."""
    labels = run.clusters()
    return {frozenset(run.nodes[labels == label]) for label in set(labels) - {-1}}


def assert_same(one, other):
    pd.testing.assert_frame_equal(one.sent, other.sent, check_exact=True)
    pd.testing.assert_frame_equal(one.labels, other.labels)
    pd.testing.assert_frame_equal(one.metrics, other.metrics, rtol=1e-9)
