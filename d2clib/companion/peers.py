"""The benchmark's job, done with other libraries: ``python peers.py NAME KEEP K EDGES.csv OUT.csv``.

It reads the edges, perhaps samples them uniformly, clusters the graph after each tenth, and writes the labels.
It is a script of its own, so that it loads nothing of d2clib.
"""

from __future__ import annotations

import sys
import warnings

import numpy as np
import pyarrow as pa
from pyarrow import csv
from scipy import sparse

TIMES = 10  # the number of time points


def cluster(name: str, graph: sparse.csr_matrix, k: int) -> np.ndarray:
    """Cluster a symmetric matrix with one of the peers. Each imports its library late, so that no other pays for it."""
    if name == "scikit-network":
        return _by_scikit_network(graph, k)
    if name == "NetworKit PLM":
        return _by_networkit(graph)
    eigen_solver = name.split()[-1]  # as in "scikit-learn amg"
    return _by_scikit_learn(graph, k, eigen_solver)


def _by_scikit_network(graph: sparse.csr_matrix, k: int) -> np.ndarray:
    from sklearn.cluster import KMeans
    from sknetwork.embedding import Spectral

    embedding = Spectral(k - 1).fit_transform(graph)
    return KMeans(k, n_init=10, random_state=0).fit_predict(embedding)


def _by_networkit(graph: sparse.csr_matrix) -> np.ndarray:
    """Run the parallel Louvain method, which chooses the number of clusters itself."""
    import networkit

    upper = sparse.triu(graph, format="coo")
    network = networkit.Graph(graph.shape[0], weighted=True)
    network.addEdges((upper.data, (upper.row.astype(np.uint64), upper.col.astype(np.uint64))))
    partition = networkit.community.PLM(network).run().getPartition()
    _, labels = np.unique(partition.getVector(), return_inverse=True)
    return labels


def _by_scikit_learn(graph: sparse.csr_matrix, k: int, eigen_solver: str) -> np.ndarray:
    from sklearn.cluster import spectral_clustering

    return spectral_clustering(graph, n_clusters=k, eigen_solver=eigen_solver, random_state=0)


def _read_edges(path: str, keep: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the source, target and weight of a random share `keep` of the rows."""
    table = csv.read_csv(path)
    if keep < 1:
        random = np.random.default_rng(0)
        table = table.filter(random.random(len(table)) < keep)
    source = table["source"].to_numpy().astype(np.int32)
    target = table["target"].to_numpy().astype(np.int32)
    weight = table["weight"].to_numpy() if "weight" in table.column_names else np.ones(len(table))
    return source, target, weight


def _labels_at(time: int, name: str, graph: sparse.csr_matrix, k: int) -> pa.Table:
    """Cluster the nodes that have an edge, and return their rows of the output."""
    arrived = np.flatnonzero(np.diff(graph.indptr))
    if len(arrived) < graph.shape[0]:
        graph = graph[arrived][:, arrived]
    labels = cluster(name, graph, k)
    return pa.table({"time": np.full(len(arrived), time), "node": arrived, "cluster": labels})


def main(name: str, keep: str, k: str, edges: str, out: str) -> None:
    """Do the whole job, given the words of the command line."""
    warnings.simplefilter("ignore")
    source, target, weight = _read_edges(edges, float(keep))
    nodes = max(source.max(), target.max()) + 1
    graph = sparse.csr_matrix((nodes, nodes))
    tables = []
    for time in range(1, TIMES + 1):
        start = len(source) * (time - 1) // TIMES
        stop = len(source) * time // TIMES
        rows = slice(start, stop)
        new = sparse.csr_matrix((weight[rows], (source[rows], target[rows])), (nodes, nodes))
        graph = graph + (new + new.T)
        tables.append(_labels_at(time, name, graph, int(k)))
    csv.write_csv(pa.concat_tables(tables), out)


if __name__ == "__main__":
    main(*sys.argv[1:])
