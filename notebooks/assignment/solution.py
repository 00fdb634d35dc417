"""The solution of the six tasks. The teacher keeps this file back."""

import numpy as np
from given import Edge


def laplacian(edges: list[Edge], n: int) -> np.ndarray:
    L = np.zeros((n, n))
    for edge in edges:
        L[edge.u, edge.u] += edge.w
        L[edge.v, edge.v] += edge.w
        L[edge.u, edge.v] -= edge.w
        L[edge.v, edge.u] -= edge.w
    return L


def resistance(L: np.ndarray, u: int, v: int, ridge: float) -> float:
    b = np.zeros(len(L))
    b[u] = 1
    b[v] = -1
    voltages = np.linalg.solve(L + ridge * np.eye(len(L)), b)
    return float(b @ voltages)


def probability(edge: Edge, L: np.ndarray, c: float, ridge: float) -> float:
    score = edge.w * resistance(L, edge.u, edge.v, ridge)
    return min(c * score, 1.0)


def keep(edge: Edge, p: float) -> Edge | None:
    if edge.draw < p:
        return edge._replace(w=edge.w / p)
    return None


def algorithm_1(sample: list[Edge], new_edges: list[Edge], n: int, c: float, ridge: float) -> list[Edge]:
    grown = list(sample)
    L = laplacian(sample, n)
    for edge in new_edges:
        kept = keep(edge, probability(edge, L, c, ridge))
        if kept is not None:
            grown.append(kept)
            L += laplacian([kept], n)  # Laplacians add, so L need not be built afresh.
    return grown


def d2_camp(edges: list[Edge], n: int, c: float, ridge: float) -> list[Edge]:
    H = []
    for site in sorted({edge.site for edge in edges}):
        own_edges = [edge for edge in edges if edge.site == site]
        H += algorithm_1([], own_edges, n, c, ridge)
    return H
