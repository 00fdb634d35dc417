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


def cluster(name: str, graph: sparse.csr_matrix, k: int) -> np.ndarray:
    """Cluster a symmetric matrix with one of the peers."""
    if name == "scikit-network":
        from sklearn.cluster import KMeans
        from sknetwork.embedding import Spectral

        return KMeans(k, n_init=10, random_state=0).fit_predict(Spectral(k - 1).fit_transform(graph))
    if name == "NetworKit PLM":
        import networkit

        upper = sparse.triu(graph, format="coo")
        network = networkit.Graph(graph.shape[0], weighted=True)
        network.addEdges((upper.data, (upper.row.astype(np.uint64), upper.col.astype(np.uint64))))
        found = networkit.community.PLM(network).run().getPartition()
        return np.unique(found.getVector(), return_inverse=True)[1]
    from sklearn.cluster import spectral_clustering

    return spectral_clustering(graph, n_clusters=k, eigen_solver=name.split()[-1], random_state=0)


def main(name: str, keep: str, k: str, edges: str, out: str) -> None:
    """Do the whole job."""
    warnings.simplefilter("ignore")
    table, pieces = csv.read_csv(edges), []
    if float(keep) < 1:
        table = table.filter(np.random.default_rng(0).random(len(table)) < float(keep))
    source, target = (table[end].to_numpy().astype(np.int32) for end in ("source", "target"))
    weight = table["weight"].to_numpy() if "weight" in table.column_names else np.ones(len(table))
    del table
    nodes = max(source.max(), target.max()) + 1
    graph = sparse.csr_matrix((nodes, nodes))
    for time in range(1, 11):
        rows = slice(len(source) * (time - 1) // 10, len(source) * time // 10)
        new = sparse.csr_matrix((weight[rows], (source[rows], target[rows])), (nodes, nodes))
        graph = graph + (new + new.T)
        arrived = np.flatnonzero(np.diff(graph.indptr))
        labels = cluster(name, graph if len(arrived) == nodes else graph[arrived][:, arrived], int(k))
        pieces.append(pa.table({"time": np.full(len(arrived), time), "node": arrived, "cluster": labels}))
    csv.write_csv(pa.concat_tables(pieces), out)


if __name__ == "__main__":
    main(*sys.argv[1:])
