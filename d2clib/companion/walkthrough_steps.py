"""Run the textbook module on a small graph, one edge at a time, and record all that a reader is shown."""

from __future__ import annotations

import functools
import itertools
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import connected_components
from threadpoolctl import threadpool_limits

from .. import textbook
from ..graph.errors import one_of, positive_number, whole_number
from ..textbook import Circuit, Edge

SIZES = (
    20,
    5,
    5,
)  # of three cliques. The large one has most of the edges, and the small ones need all of theirs.
GROUPS = np.repeat([0, 1, 2], SIZES)
BRIDGES = ((1, 20), (19, 25))
NODES = len(GROUPS)
CLUSTERS = len(SIZES)
RIDGE = 0.01  # so far below a weight of 1 that a bridge is certain at every rate on offer
MOST_SITES = 4
RATES = (0.25, 0.5, 1)
WAYS = {  # of sampling. Each coin has the expected cost of the algorithm that it names.
    "camp": "message passing (D²-CAMP)",
    "cabl": "a blackboard (D²-CABL)",
    "coin-camp": "a coin, at the cost of D²-CAMP",
    "coin-cabl": "a coin, at the cost of D²-CABL",
}


class Step(NamedTuple):
    """What becomes of one arriving edge."""

    resistance: float  # between its ends, in the sample that judges it
    has_route: bool  # whether that sample joins its ends at all
    voltages: list[float]  # of each node, when one unit of current flows from one end to the other
    p: float
    weight: float  # at which it is kept, or 0
    labels: list[int]  # the coordinator's clusters afterwards


def places() -> np.ndarray:
    """Return where to draw each node. Each group is a ring, whose first node faces its bridge."""
    centres = [(-0.85, 0), (1.3, 0.6), (1.3, -0.6)]
    radii = [1.1, 0.45, 0.45]
    first_angles = [0, np.pi, np.pi]
    found = []
    for size, centre, radius, first_angle in zip(SIZES, centres, radii, first_angles, strict=True):
        angle = first_angle + 2 * np.pi * np.arange(size) / size
        found.append(centre + radius * np.c_[np.cos(angle), np.sin(angle)])
    return np.concatenate(found)


def arriving_edges(s: int, seed: int = 0) -> list[Edge]:
    """Return the edges in random order, each at a random one of s sites. One bridge comes halfway, and one last.

    Examples
    --------
    >>> len(arriving_edges(3))
    212
    """
    random = np.random.default_rng(seed)
    pairs = [(u, v) for u, v in itertools.combinations(range(NODES), 2) if GROUPS[u] == GROUPS[v]]
    pairs = [pairs[row] for row in random.permutation(len(pairs))]
    pairs.insert(len(pairs) // 2, BRIDGES[0])
    pairs.append(BRIDGES[1])

    sites = (random.random(len(pairs)) * s).astype(int).tolist()
    draws = random.random(len(pairs)).tolist()
    return [Edge(u, v, 1.0, site, draw=draw) for (u, v), site, draw in zip(pairs, sites, draws, strict=True)]


def cost(algorithm: str, s: int, rate: float, seed: int) -> int:
    """Return how many edges D²-CAMP or D²-CABL sends in all."""
    run = textbook.d2_camp if algorithm == "camp" else textbook.d2_cabl
    return len(run(arriving_edges(s, seed), NODES, rate, RIDGE))


def steps(way: str, s: int, rate: float, seed: int = 0) -> list[Step]:
    """Let each edge be judged in turn. A coin ignores the resistance, which is that of all that it has kept."""
    edges = arriving_edges(s, seed)
    coin = cost(way.removeprefix("coin-"), s, rate, seed) / len(edges) if way.startswith("coin") else None
    circuits = [Circuit([], NODES, RIDGE) for _ in range(s)]
    samples: list[list[Edge]] = [[] for _ in range(s)]
    received: list[Edge] = []
    labels = [-1] * NODES
    found = []
    for edge in edges:
        judge = int(edge.site) if way == "camp" else 0  # type: ignore[call-overload]
        circuit = circuits[judge]
        resistance = circuit.resistance(edge.u, edge.v)
        voltages = circuit.voltages(edge.u, edge.v).round(3).tolist()
        has_route = _are_joined(samples[judge], edge)

        p = min(rate * edge.w * resistance, 1) if coin is None else coin
        kept = textbook.algorithm_1(circuit, [edge], rate) if coin is None else _toss(circuit, edge, coin)
        samples[judge] += kept
        received += kept
        if kept:
            labels = _clusters(tuple(received))
        weight = kept[0].w if kept else 0.0
        found.append(Step(round(resistance, 4), has_route, voltages, round(p, 4), round(weight, 4), labels))
    return found


def _toss(circuit: Circuit, edge: Edge, p: float) -> list[Edge]:
    if edge.draw >= p:
        return []
    heavier = edge._replace(w=edge.w / p)
    circuit.add(heavier)
    return [heavier]


def _are_joined(sample: list[Edge], edge: Edge) -> bool:
    _, component = connected_components(textbook.adjacency(sample, NODES), directed=False)
    return bool(component[edge.u] == component[edge.v])


def _clusters(received: tuple[Edge, ...]) -> list[int]:
    """Return the textbook's clusters, each numbered like the group that it overlaps most, so that colours stay."""
    return _clusters_of(tuple((edge.u, edge.v, edge.w) for edge in received))


@functools.lru_cache(10_000)  # On a blackboard, every s gives the same graphs.
def _clusters_of(weights: tuple[tuple[int, int, float], ...]) -> list[int]:
    labels = textbook.cluster(textbook.adjacency(itertools.starmap(Edge, weights), NODES), CLUSTERS)
    has_cluster = labels >= 0
    overlap = np.zeros((CLUSTERS, CLUSTERS))
    np.add.at(overlap, (labels[has_cluster], GROUPS[has_cluster]), 1)
    _, group_of_cluster = linear_sum_assignment(overlap, maximize=True)
    return np.where(has_cluster, group_of_cluster[labels], -1).tolist()


def recording(way: str, s: int, rate: float, seed: int = 0) -> dict[str, Any]:
    """Return the edges and their steps as plain data, with the edges that both algorithms keep, for the chart."""
    one_of("way", way, list(WAYS))
    whole_number("s", s, 1, MOST_SITES)
    positive_number("rate", rate)
    edges = arriving_edges(s, seed)
    kept = {}
    for name, run in (("camp", textbook.d2_camp), ("cabl", textbook.d2_cabl)):
        pairs = {(edge.u, edge.v) for edge in run(edges, NODES, rate, RIDGE)}
        kept[name] = [int((edge.u, edge.v) in pairs) for edge in edges]
    rows = []
    with threadpool_limits(1):  # On matrices this small, threads only wait for each other.
        found = steps(way, s, rate, seed)
    for edge, step in zip(edges, found, strict=True):
        rows.append(
            {"u": edge.u, "v": edge.v, "site": edge.site, "draw": round(edge.draw, 4)} | step._asdict()
        )
    return {"way": way, "s": s, "rate": rate, "steps": rows, "kept": kept}


def setting() -> dict[str, Any]:
    """Return what all recordings share: the nodes, and the choices on offer."""
    nodes = {"places": places().round(3).tolist(), "groups": GROUPS.tolist(), "ridge": RIDGE}
    return nodes | {"ways": WAYS, "rates": RATES, "mostSites": MOST_SITES}
