"""The whole paper in one file: the sparsifier, the five algorithms, the clustering and its score.

The paper is "Communication-Optimal Distributed Dynamic Graph Clustering" (Zhu, Zhu, Lam, Han and Bi, AAAI
2019). The edges of a graph G on n nodes arrive at s sites, over the time points τ = 1, ..., t. The sites send
a sample H, and at each time point a coordinator clusters H in place of G. The cost is the number of edges sent.

Read from the top; `run`, at the end, puts the parts together. The matrices are dense, which suits a few
thousand nodes. This file needs nothing else of d2clib, whose `simulate` does the same for large graphs.
"""

import math
from collections.abc import Hashable, Iterable, Sequence, Sized
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg
from sklearn.cluster import KMeans

__all__ = ["cluster", "ncut", "run"]


# Graphs (section 2)


class Edge(NamedTuple):
    """An edge of weight w between the nodes u and v, with where and when it arrives."""

    u: int
    v: int
    w: float
    site: Hashable = 0
    time: int = 1
    draw: float = 0.0  # A random number in [0, 1). "With probability p" means "if draw < p".


def adjacency(edges: Iterable[Edge], n: int) -> np.ndarray:
    """Return A, the symmetric matrix of weights. The weights of a repeated pair add up."""
    A = np.zeros((n, n))
    for edge in edges:
        A[edge.u, edge.v] += edge.w
    return A + A.T


def laplacian(A: np.ndarray) -> np.ndarray:
    """Return L = D - A, where the diagonal matrix D holds the degrees."""
    return np.diag(A.sum(axis=1)) - A


def by_site(edges: Iterable[Edge]) -> list[list[Edge]]:
    """Return the edges that each site sees, in their order of arrival."""
    seen: dict[Hashable, list[Edge]] = {}
    for edge in edges:
        seen.setdefault(edge.site, []).append(edge)
    return list(seen.values())


# The sparsifier (section 2.2)


class Circuit:
    """A graph as an electrical network: an edge is a wire of resistance 1 / w.

    Every node also has a wire of weight λ, the ridge, to the ground, so that no resistance is infinite. The
    paper stores the graph as a matrix B' with a row √w·b per edge, where b is +1 at u and -1 at v. It uses
    only (B'ᵀB' + λI)⁻¹, so we store that. B'ᵀB' is the graph's Laplacian L.
    """

    def __init__(self, edges: Iterable[Edge], n: int, ridge: float) -> None:
        L = laplacian(adjacency(edges, n))
        self.inverse = linalg.inv(L + ridge * np.eye(n))

    def voltages(self, u: int, v: int) -> np.ndarray:
        """Return (L + λI)⁻¹b: each node's voltage when one unit of current enters at u and leaves at v."""
        return self.inverse[:, u] - self.inverse[:, v]

    def resistance(self, u: int, v: int) -> float:
        """Return bᵀ(L + λI)⁻¹b: the drop in voltage from u to v. Every further route between them lowers it."""
        return float(self.inverse[u, u] + self.inverse[v, v] - 2 * self.inverse[u, v])

    def add(self, edge: Edge) -> None:
        """Add w·bbᵀ to L. The Sherman-Morrison formula gives the new inverse in n² steps, and not n³."""
        x = self.voltages(edge.u, edge.v)
        factor = edge.w / (1 + edge.w * self.resistance(edge.u, edge.v))
        # This is inverse -= factor * np.outer(x, x), without a second matrix.
        self.inverse = linalg.blas.dger(-factor, x, x, a=self.inverse, overwrite_a=True)


def algorithm_1(B: Circuit, new_edges: Iterable[Edge], c: float) -> list[Edge]:
    """Extend the sample B by some of the new edges, and return those at their new weights.

    An edge is likely to be kept if the sample has few other routes between its ends. The paper prints the rule
    for w = 1. Its line 1 sets λ = δ/ε and c = 8·log(n)/ε², and our c includes the factor 1 + ε of its line 4.
    """
    kept = []  # line 2: B' ← B^(τ-1), which is B as it stands
    for edge in new_edges:  # line 3: for e in Ê^τ
        score = edge.w * B.resistance(edge.u, edge.v)  # line 4: l = bᵀ(B'ᵀB' + λI)⁻¹b
        p = min(c * score, 1)  # line 5: p ← min{cl, 1}
        if edge.draw < p:  # line 6: with probability p,
            heavier = edge._replace(w=edge.w / p)  # b/√p, which keeps the expected weight at w,
            B.add(heavier)  # is appended to B'
            kept.append(heavier)
    return kept  # line 7: B has become B^τ


# The dynamic algorithms (sections 2.1 and 2.2). Each returns all that it ever sends. Time does not appear in
# them: an edge is sent when it arrives or never, and is never taken back. That is the paper's monotonicity.


def cntrl(edges: Sequence[Edge]) -> list[Edge]:
    """Run CNTRL, the central baseline, which sends every edge."""
    return list(edges)


def d2_camp(edges: Sequence[Edge], n: int, c: float, ridge: float) -> list[Edge]:
    """Run D²-CAMP, by message passing. Each of the s sites keeps Õ(n) edges, which costs Õ(ns)."""
    H = []
    for own_edges in by_site(edges):  # No site hears of another, so they may run one after another.
        own_sample = Circuit([], n, ridge)
        H += algorithm_1(own_sample, own_edges, c)  # Laplacians add, so H = ∪ H_i stands for G = ∪ G_i.
    return H


def d2_cabl(edges: Sequence[Edge], n: int, c: float, ridge: float) -> list[Edge]:
    """Run D²-CABL, on a blackboard. All sites read and extend one sample of Õ(n) edges."""
    board = Circuit([], n, ridge)
    return algorithm_1(board, edges, c)


# The static baselines (Chen, Sun, Woodruff and Zhang 2016), which start afresh at every time point.


def sparsify(edges: Iterable[Edge], judge: Circuit, c: float, random: np.random.Generator) -> list[Edge]:
    """Sample as Algorithm 1 does, but with new draws, and against a circuit that does not grow."""
    kept = []
    for edge in edges:
        score = edge.w * judge.resistance(edge.u, edge.v)
        p = min(c * score, 1)
        if random.random() < p:
            kept.append(edge._replace(w=edge.w / p))
    return kept


def stmp(G: Sequence[Edge], n: int, c: float, ridge: float, random: np.random.Generator) -> list[Edge]:
    """Run STMP, by message passing. Each site sends a sparsifier of all its edges, judged by all its edges."""
    H = []
    for own_edges in by_site(G):
        H += sparsify(own_edges, Circuit(own_edges, n, ridge), c, random)
    return H


def stbl(G: Sequence[Edge], n: int, c: float, ridge: float, random: np.random.Generator) -> list[list[Edge]]:
    """Run STBL, on a blackboard. Return its chain of sparsifiers: all are posted, and the last is clustered.

    No site has the whole of L, but under a huge ridge L + λI is nearly λI, which all know. Halving the ridge
    at most doubles a score. So each sparsifier is good enough to judge the next, at half the ridge.
    """
    top = 0.0  # above every eigenvalue of L, as each site's are at most twice its largest degree
    for own_edges in by_site(G):
        top += 2 * adjacency(own_edges, n).sum(axis=1).max()
    halvings = math.ceil(math.log2(max(top / ridge, 2)))
    chain: list[list[Edge]] = [[]]
    for still_to_go in range(halvings, 0, -1):
        board = Circuit(chain[-1], n, ridge * 2.0**still_to_go)
        chain.append(sparsify(G, board, c, random))  # Each site does this for its own edges.
    return chain


# The clustering (Ng, Jordan and Weiss 2001) and its score (section 4)


def normalised_laplacian(A: np.ndarray) -> np.ndarray:
    """Return D^(-1/2) L D^(-1/2). A node with no edge has a row of zeros."""
    degree = A.sum(axis=1)
    scale = 1 / np.sqrt(np.where(degree > 0, degree, 1))
    return scale[:, None] * laplacian(A) * scale


def group_rows(X: np.ndarray, seed: int) -> np.ndarray:
    """Scale each row of X to length 1, and let k-means find as many groups of rows as X has columns."""
    length = np.linalg.norm(X, axis=1, keepdims=True)
    Y = X / np.where(length > 0, length, 1)
    return KMeans(X.shape[1], n_init=1, random_state=seed).fit_predict(Y)


def cluster(A: np.ndarray, k: int, *, seed: int = 0, all_nodes: bool = False) -> np.ndarray:
    """Return each node's cluster, numbered from 0 by falling volume. A node with no edge gets -1.

    With `all_nodes`, the nodes with no edge stay in. Each then adds an eigenvalue 0, and they can take all k
    eigenvectors. The other nodes' rows are then round-off, which scaling blows up into meaningless clusters.

    Examples
    --------
    >>> cluster(adjacency([Edge(0, 1, 1.0), Edge(2, 3, 5.0)], n=5), k=2)
    array([ 1,  1,  0,  0, -1])
    """
    A = _checked_matrix(A)
    _require(_is_whole(k, 1, len(A)), f"k must be a whole number from 1 to {len(A)}, not {k!r}")
    degree = A.sum(axis=1)
    labels = np.full(len(A), -1)
    if not degree.any():
        return labels
    nodes = np.arange(len(A)) if all_nodes else np.flatnonzero(degree)
    _, eigenvectors = np.linalg.eigh(normalised_laplacian(A[np.ix_(nodes, nodes)]))
    groups = group_rows(eigenvectors[:, : int(k)], seed)  # a row per node, from the k lowest eigenvalues
    volume = np.bincount(groups, weights=degree[nodes])
    for number, group in enumerate(np.argsort(-volume)):
        labels[nodes[groups == group]] = number
    return labels


def ncut(A: np.ndarray, labels: Sequence[int] | np.ndarray) -> float:
    """Return the sum over the clusters S of φ(S) = cut(S) / vol(S). Random labels score about k - 1.

    A node with the label -1 is scored as part of cluster 0, so that its edges still count.

    Examples
    --------
    >>> ncut(adjacency([Edge(0, 1, 1.5), Edge(1, 2, 1.0), Edge(2, 3, 1.5)], n=4), [0, 0, 1, 1])
    0.5
    """
    A = _checked_matrix(A)
    _require(np.shape(labels) == (len(A),), f"there must be {len(A)} labels, one per node")
    labels = np.maximum(labels, 0)
    total = 0.0
    for label in np.unique(labels):
        S = labels == label
        volume = A[S].sum()
        cut = A[S][:, ~S].sum()
        if volume > 0:
            total += cut / volume
    return float(total)


# The experiment (section 4)


class Step(NamedTuple):
    """What the coordinator has at the end of a time point."""

    time: int
    sent: int  # the number of edges sent so far
    sample: list[Edge]  # H^τ
    labels: np.ndarray  # the clusters of H^τ
    ncut: float  # their score on G^τ, which only the experimenter has


def run(
    algorithm: str,
    edges: Iterable[Sequence[Any]],
    *,
    k: int,
    c: float = math.nan,
    ridge: float = math.nan,
    seed: int = 0,
    draws: Sequence[float] | np.ndarray | None = None,
    all_nodes: bool = False,
) -> list[Step]:
    """Run one of the five algorithms, and cluster at every time point.

    Parameters
    ----------
    algorithm : {"cntrl", "camp", "cabl", "stmp", "stbl"}
    edges : iterable of (source, target, weight, site, time)
        In order of arrival. Nodes count from 0, and time points from 1.
    k, seed, all_nodes
        As in `cluster`. The seed also fixes the draws.
    c, ridge : float
        The rate, and λ in the unit of the weights. A higher rate or a lower ridge sends more. CNTRL needs neither.
    draws : sequence of float, optional
        Each edge's random number for Algorithm 1, in place of those from the seed.

    Returns
    -------
    list of Step
        One per time point, with the fields time, sent, sample, labels and ncut.

    Examples
    --------
    Two cliques of 20 nodes arrive at three sites, and then a bridge between them.

    >>> pairs = [(u, v) for u in range(40) for v in range(u) if u // 20 == v // 20]
    >>> edges = [(u, v, 1.0, (u + v) % 3, 1) for u, v in pairs] + [(0, 20, 1.0, 0, 2)]
    >>> last = run("cabl", edges, k=2, c=2, ridge=0.1)[-1]
    >>> print(f"sent {last.sent} of {len(edges)} edges, NCut {last.ncut:.4f}")
    sent 242 of 381 edges, NCut 0.0052
    """
    random = np.random.default_rng(seed)
    rows = list(edges)
    stream = _checked_edges(rows, random.random(len(rows)) if draws is None else draws)
    _check_settings(algorithm, c, ridge, stream)
    n = 1 + max(max(edge.u, edge.v) for edge in stream)

    if algorithm == "cntrl":
        ever_sent = cntrl(stream)
    elif algorithm == "camp":
        ever_sent = d2_camp(stream, n, c, ridge)
    elif algorithm == "cabl":
        ever_sent = d2_cabl(stream, n, c, ridge)

    steps = []
    sent = 0
    for time in range(1, stream[-1].time + 1):
        G = [edge for edge in stream if edge.time <= time]
        if algorithm == "stmp":  # The static algorithms pay in full, again and again.
            H = stmp(G, n, c, ridge, random)
            sent += len(H)
        elif algorithm == "stbl":
            chain = stbl(G, n, c, ridge, random)
            H = chain[-1]
            sent += sum(len(level) for level in chain)
        else:  # The dynamic ones have paid once for each edge of H.
            H = [edge for edge in ever_sent if edge.time <= time]
            sent = len(H)
        labels = cluster(adjacency(H, n), k, seed=seed, all_nodes=all_nodes)
        steps.append(Step(time, sent, H, labels, ncut(adjacency(G, n), labels)))
    return steps


# Checks of the input. Nothing below is in the paper.

ALGORITHMS = ("cntrl", "camp", "cabl", "stmp", "stbl")
MOST = 10_000  # nodes, and time points. A matrix of that many nodes takes 800 MB.
LEAST_RIDGE = 1e-11  # as a share of the largest weight. Below it, a resistance has too few correct digits.


def _checked_edges(rows: list[Any], draws: Sequence[float] | np.ndarray) -> list[Edge]:
    _require(len(rows) > 0, "there are no edges")
    _require(len(draws) == len(rows), f"there are {len(rows)} edges, and {len(draws)} draws")
    edges = []
    last_time = 1
    for number, row in enumerate(rows):
        try:
            _require(isinstance(row, Sized) and len(row) == 5, "give (source, target, weight, site, time)")
            u, v, w, site, time = row
            _require(_is_whole(u, 0, MOST - 1), f"the source must be a whole number from 0 to {MOST - 1}")
            _require(_is_whole(v, 0, MOST - 1), f"the target must be a whole number from 0 to {MOST - 1}")
            _require(u != v, "an edge must join two different nodes")
            _require(_is_positive(w), "the weight must be a positive number")
            _require(_is_whole(time, 1, MOST), f"the time must be a whole number from 1 to {MOST}")
            _require(time >= last_time, "the edges must be in order of time")
            _require(0 <= draws[number] < 1, "its draw must be at least 0, and below 1")
        except ValueError as fault:
            raise ValueError(f"edge {number} is {row!r}: {fault}") from None
        edges.append(Edge(int(u), int(v), float(w), site, int(time), draws[number]))
        last_time = time
    return edges


def _check_settings(algorithm: str, c: float, ridge: float, edges: list[Edge]) -> None:
    _require(algorithm in ALGORITHMS, f"algorithm must be one of {', '.join(ALGORITHMS)}, not {algorithm!r}")
    if algorithm != "cntrl":
        least = LEAST_RIDGE * max(edge.w for edge in edges)
        _require(_is_positive(c), f"{algorithm} needs a rate c, which is a positive number")
        _require(_is_positive(ridge) and ridge >= least, f"{algorithm} needs a ridge of {least:g} or more")


def _checked_matrix(A: Any) -> np.ndarray:
    A = np.asarray(A)
    _require(A.ndim == 2 and len(A) == len(A.T), "A must be square and dense; if sparse, pass A.toarray()")
    _require(np.isfinite(A).all() and (A >= 0).all(), "the weights in A must be finite, and 0 or more")
    _require(np.allclose(A, A.T, atol=0), "A must be symmetric")
    return A


def _is_whole(x: Any, lowest: int, highest: int) -> bool:
    return isinstance(x, Real) and lowest <= float(x) <= highest and x % 1 == 0


def _is_positive(x: Any) -> bool:
    return isinstance(x, Real) and 0 < float(x) < math.inf


def _require(holds: Any, message: str) -> None:
    if not holds:
        raise ValueError(message)
