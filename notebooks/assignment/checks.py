"""The checks of the six tasks. They use cases worked by hand, and properties that any right answer has.

In the notebook, call `check("resistance", globals())`. From a shell, run `python checks.py assignment.ipynb`.
"""

import argparse
import json
import math
import sys
import traceback
from collections.abc import Callable
from itertools import combinations, product
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from given import Edge

TOLERANCE = 1e-6
NO_RIDGE = "Is the ridge left out? It is added to each diagonal entry of L, and to no other entry."


class Mistake(Exception):
    """What is wrong with an answer, in words for the student."""


def require(holds: Any, message: str) -> None:
    if not holds:
        raise Mistake(message)


def same(got: Any, wanted: Any) -> bool:
    return np.shape(got) == np.shape(wanted) and np.allclose(got, wanted, rtol=TOLERANCE, atol=TOLERANCE)


def show(value: Any) -> str:
    return str(np.round(np.asarray(value, dtype=float), 4).tolist())


def compare(case: str, got: Any, wanted: Any, *slips: tuple[Any, str], otherwise: str = "") -> None:
    """Complain unless `got` is `wanted`. A slip is what a common mistake gives, with its hint."""
    hint = next((hint for value, hint in slips if same(got, value)), otherwise)
    require(same(got, wanted), f"{case} should be {show(wanted)}, but you have {show(got)}.\n{hint}".strip())


def number(result: Any) -> float:
    require(result is not None, "It returned None. Is a `return` missing?")
    require(isinstance(result, Real), f"It should return one number, and not a {type(result).__name__}.")
    return float(result)


def weights(result: Any) -> list[float]:
    """Return the weights of a list of edges, from the lightest."""
    require(result is not None, "It returned None. Is a `return` missing?")
    require(isinstance(result, list), f"It should return a list, and not a {type(result).__name__}.")
    require(all(edge is not None for edge in result), "The list holds None. A dropped edge leaves no trace.")
    require(all(isinstance(edge, Edge) for edge in result), "It should return one flat list of Edge objects.")
    return sorted(edge.w for edge in result)


def wire(w: float) -> np.ndarray:
    """Return the Laplacian of two nodes and one edge."""
    return np.array([[w, -w], [-w, w]], dtype=float)


def check_laplacian(laplacian: Callable) -> None:
    def matrix(edges: list[Edge], n: int) -> np.ndarray:
        L = laplacian(edges, n)
        require(L is not None, "It returned None. Is a `return` missing?")
        require(isinstance(L, np.ndarray), f"It should return a NumPy array, and not a {type(L).__name__}.")
        require(L.shape == (n, n), f"With n = {n}, the shape should be {(n, n)}, but it is {L.shape}.")
        return L

    L = matrix([Edge(0, 1, 3.0)], 2)
    require(same(L, L.T), "L is not symmetric. An edge joins v to u, just as it joins u to v.")
    compare(
        "For one edge of weight 3, L",
        L,
        wire(3),
        (wire(1), "The weight is left out."),
        (wire(9), "The weight is counted twice over."),
        ([[0, 3], [3, 0]], "That is the adjacency matrix A, and not the Laplacian."),
        (wire(-3), "The signs are the wrong way round."),
        otherwise="Each row of a Laplacian sums to 0.",
    )
    L = matrix([Edge(0, 1, 1.5)], 2)
    compare("For one edge of weight 1.5, L", L, wire(1.5), (wire(1), "Does your array hold whole numbers?"))
    L = matrix([Edge(0, 1, 1.0), Edge(1, 0, 2.0), Edge(0, 1, 4.0)], 2)
    adds = "Weights add up: a later edge must not overwrite an earlier one."
    compare("For edges of weights 1, 2 and 4 between the same two nodes, L", L, wire(7), otherwise=adds)
    L = matrix([Edge(0, 1, 2.0), Edge(2, 1, 3.0)], 4)
    path = [[2, -2, 0, 0], [-2, 5, -3, 0], [0, -3, 3, 0], [0, 0, 0, 0]]
    compare("For the path 0-1-2 with weights 2 and 3, and a lone node 3, L", L, path)
    compare("With no edges, L", matrix([], 2), wire(0))


def check_resistance(resistance: Callable) -> None:
    L = wire(2)
    got = number(resistance(L, 0, 1, 0.5))
    require(same(L, wire(2)), "It changed the caller's L. On an array, `+=` works in place.")
    compare(
        "Across one edge of weight 2, with a ridge of 0.5, the resistance",
        got,
        4 / 9,
        (1 / 2, NO_RIDGE),
        (9, "The inverse is left out."),
        (9 / 5, "You inverted each entry. The inverse of a matrix is something else."),
        (4, "The current enters at u and leaves at v, so the two entries of b differ in sign."),
        (20 / 9, "The entries (u, v) and (v, u) of the inverse count too."),
        (2 / 9, "That is the voltage at u. The resistance is the drop from u to v."),
        (-4 / 9, "The sign is wrong: the voltage is higher where the current enters."),
    )
    got = number(resistance(np.zeros((3, 3)), 0, 2, 0.25))
    ground = "The only route is through the ground. Do you use the ridge that is passed in?"
    compare("With no edges and a ridge of 0.25, the resistance", got, 8, otherwise=ground)
    path = np.array([[1.0, -1, 0], [-1, 2, -1], [0, -1, 1]])
    for u, v, wanted in [(0, 2, 1), (0, 1, 5 / 8), (2, 1, 5 / 8)]:
        case = f"On the path 0-1-2, with weights and ridge 1, the resistance from {u} to {v}"
        compare(case, number(resistance(path.copy(), u, v, 1.0)), wanted)


def check_probability(probability: Callable) -> None:
    def p(w: float, c: float, ridge: float = 1.0) -> float:
        return number(probability(Edge(0, 1, w), wire(3.5), c, ridge))

    compare(
        "For a resistance of 0.25, w = 3 and c = 0.4, p",
        p(3.0, 0.4),
        0.3,
        (0.1, "The weight w is left out of the score. A heavy edge matters more than a light one."),
        (0.75, "The rate c is left out."),
        (0.25, "That is the resistance alone. The weight and the rate count too."),
        (1 / 30, "You divided by w. A heavy edge should be more likely to be kept, and not less."),
        (1, "The cap is an upper limit. Did you take the larger of the two numbers?"),
        (6 / 35, "The edge is scored against L as it stands, before the edge is added."),
        (12 / 35, NO_RIDGE),
    )
    case = "For a resistance of 0.25, w = 8 and c = 0.4, p"
    compare(case, p(8.0, 0.4), 0.8, (0.4, "The cap comes last, after the rate."))
    case = "For a resistance of 0.25, w = 3 and c = 2, p"
    compare(case, p(3.0, 2.0), 1, (1.5, "p is not capped. No probability is above 1."))
    case = "For a resistance of 0.2, w = 3 and c = 0.4, p"
    compare(case, p(3.0, 0.4, ridge=3.0), 0.24, otherwise="Do you use the ridge that is passed in?")
    L = np.pad(wire(3.5), (1, 0))
    got = number(probability(Edge(2, 1, 3.0), L, 0.4, 1.0))
    compare("For the first case, moved to the nodes 2 and 1, p", got, 0.3, otherwise="Use the edge's ends.")


def check_keep(keep: Callable) -> None:
    def outcome(draw: float, p: float = 0.25) -> Edge | None:
        result = keep(Edge(4, 7, 3.0, site=2, draw=draw), p)
        require(result is None or isinstance(result, Edge), "It should return an Edge, or None.")
        return result

    verdicts = {outcome(0.1) is None for _ in range(200)}
    require(
        len(verdicts) == 1, "The same edge is kept only sometimes. Use its draw, and no new random number."
    )
    low = outcome(0.1)
    high = outcome(0.9)
    require(low or not high, "The comparison is the wrong way round: a low draw keeps the edge.")
    require(low, "An edge with the draw 0.1 should be kept at p = 0.25. Is a `return` missing?")
    require(not high, "An edge with the draw 0.9 should be dropped at p = 0.25, which means returning None.")
    compare(
        "When an edge of weight 3 is kept at p = 0.25, its new weight",
        low.w,
        12,
        (3, "The weight is unchanged. A kept edge must also stand for those like it that were dropped."),
        (0.75, "You multiplied by p. An edge that is seldom kept must become heavier, and not lighter."),
        (4, "The old weight is lost. The new weight must be in proportion to it."),
        (6, "The paper's √p scales a row b. A weight goes with the square of that row."),
    )
    require(low._replace(w=3.0) == Edge(4, 7, 3.0, 2, 0.1), "Only the weight may change; use `_replace`.")
    require(outcome(0.25) is None, "An edge whose draw equals p is dropped, so that p = 0 keeps nothing.")
    for p in (0.1, 0.7, 1.0):
        results = [outcome((step + 0.5) / 100, p) for step in range(100)]
        mean = sum(edge.w for edge in results if edge) / 100
        case = f"Over evenly spread draws at p = {p}, the mean weight of an edge of weight 3"
        compare(case, mean, 3, otherwise="The sample is biased.")


# The next two checks send edges of weight 1 between the same two nodes, which is easy to follow by hand.
TWO_NODES = (2, 0.5, 2.0)  # n, c and the ridge
SETTING = "Edges of weight 1 arrive between two nodes, with c = 0.5 and a ridge of 2.\n"


def twin(draw: float, site: int = 0) -> Edge:
    return Edge(0, 1, 1.0, site, draw)


def check_bridge(sampler: Callable) -> None:
    """Send two cliques of six nodes, and then a bridge between them whose draw is nearly 1."""
    pairs = [(u, v) for u, v in combinations(range(12), 2) if u // 6 == v // 6]
    edges = [Edge(u, v, 1.0, draw=(i * math.sqrt(2)) % 1) for i, (u, v) in enumerate(pairs)]
    bridge = Edge(0, 6, 1.0, draw=0.999)
    result = sampler([*edges, bridge], 12, 1.0, 0.1)
    require(len(weights(result)) <= len(edges), "Every edge of two cliques was kept. Some should be dropped.")
    require(bridge in result, "The only bridge between two cliques should be kept, at its own weight.")


def check_algorithm_1(algorithm_1: Callable) -> None:
    def after(*draws: float) -> list[float]:
        return weights(algorithm_1([], [twin(draw) for draw in draws], *TWO_NODES))

    compare(
        SETTING + "After one edge with the draw 0.1, the sample's weights",
        after(0.1),
        [2],
        ([1], "The sample holds the edge as it arrived, and not as `keep` returned it."),
        ([4], "An edge is scored against the sample so far, which holds neither it nor later edges."),
    )
    compare(
        SETTING + "After the draws 0.9 (dropped) and 0.1 (kept), the sample's weights",
        after(0.9, 0.1),
        [2],
        ([4], "You score against all edges seen. A dropped edge is forgotten: only the sample counts."),
        ([], "Does the loop end at the first edge?"),
    )
    compare(
        SETTING + "After the draws 0.1 and 0.05, both kept, the sample's weights",
        after(0.1, 0.05),
        [2, 6],
        ([2, 2], "The sample is not updated between edges. A kept edge changes L for the very next one."),
        ([2, 4], "L took the kept edge at its old weight. It must take the new one."),
        ([2], "Does the loop end at the first kept edge?"),
    )
    old = Edge(0, 1, 2.0, draw=0.4)
    sample = [old]
    grown = algorithm_1(sample, [twin(0.1)], *TWO_NODES)
    got = weights(grown)
    require(sample == [old], "It changed the caller's list. Make a copy of `sample`, and extend that.")
    require(grown[:1] == [old], "The sample only grows: its old edges come first, and are not judged again.")
    compare(
        SETTING + "When the sample starts with an edge of weight 2, and one more is kept, its weights",
        got,
        [2, 6],
        ([2, 2], "The old sample is ignored in the score. L must start from it."),
    )
    draws = (np.arange(12) + 0.5) / 12
    mean = np.mean([sum(after(*pair)) for pair in product(draws, draws)])
    case = SETTING + "Over evenly spread draws for two edges, the sample's mean total weight"
    compare(case, mean, 2, otherwise="The sample is biased. Are the edges taken in their order of arrival?")
    check_bridge(lambda *arguments: algorithm_1([], *arguments))


def check_d2_camp(d2_camp: Callable) -> None:
    def after(*sites: int) -> list[float]:
        edges = [twin(0.1 / (1 + i), site) for i, site in enumerate(sites)]
        result = d2_camp(edges, *TWO_NODES)
        got = weights(result)
        once = len({edge.draw for edge in result}) == len(result)
        require(once, "An edge is sent twice. A site sends each of its own kept edges once, and no others.")
        return got

    def case(sites: str) -> str:
        return f"{SETTING}With low draws, at the sites {sites}, the weights that are sent"

    compare(
        case("0 and 1"),
        after(0, 1),
        [2, 2],
        ([2, 6], "All sites share one sample. In message passing, no site hears what another has kept."),
        ([2], "One site's edges are missing. The coordinator has the union of all the samples."),
        ([1, 1], "The edges are sent at their old weights."),
    )
    forgets = ([2, 2], "A site forgets its sample between edges.")
    compare(case("0 and 0"), after(0, 0), [2, 6], forgets)
    forgets = ([2, 2, 2], "A site's edges need not arrive together. It keeps its sample while it waits.")
    compare(case("0, 1 and 0"), after(0, 1, 0), [2, 2, 6], forgets)
    compare(
        case("7 and 3"), after(7, 3), [2, 2], otherwise="The sites need not be numbered 0, 1, 2 and so on."
    )
    check_bridge(d2_camp)


class Task(NamedTuple):
    number: int
    marks: int
    check: Callable
    builds_on: tuple[str, ...] = ()


TASKS = {
    "laplacian": Task(1, 2, check_laplacian),
    "resistance": Task(2, 3, check_resistance),
    "probability": Task(3, 2, check_probability, ("resistance",)),
    "keep": Task(4, 2, check_keep),
    "algorithm_1": Task(5, 3, check_algorithm_1, ("laplacian", "probability", "keep")),
    "d2_camp": Task(6, 2, check_d2_camp, ("algorithm_1",)),
}


def fault(name: str, answers: dict[str, Any]) -> str | None:
    """Return what is wrong with one task, or None if it passes. `answers` maps names to functions."""
    if not callable(answers.get(name)):
        return f"There is no function `{name}`. Run the cell that defines it."
    try:
        TASKS[name].check(answers[name])
    except Mistake as mistake:
        message = str(mistake)
    except Exception as error:
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.name in TASKS]
        if isinstance(error, NotImplementedError) and frames and frames[-1].name == name:
            return "It is not written yet. Put your code in place of `raise NotImplementedError`."
        place = f" in `{frames[-1].name}`, at line {frames[-1].lineno}" if frames else ""
        message = f"Your code raised {type(error).__name__}{place}: {error}"
        if isinstance(error, np.linalg.LinAlgError) and "singular" in str(error).lower():
            message += f"\nA Laplacian alone has no inverse. {NO_RIDGE}"
    else:
        return None
    for earlier in TASKS[name].builds_on:  # A hint would mislead if the cause lay in an earlier task.
        if fault(earlier, answers):
            return f"It builds on task {TASKS[earlier].number}, `{earlier}`, which does not pass. Mend that first."
    return message


def announce(name: str, message: str | None) -> None:
    print(f"Task {TASKS[name].number}, {name}: {'NOT YET' if message else 'passed'}")
    for line in (message or "").splitlines():
        print(f"    {line}")


def check(name: str, answers: dict[str, Any]) -> None:
    """Print whether one task passes, and what is wrong if it does not."""
    announce(name, fault(name, answers))


def report(answers: dict[str, Any], others: dict[str, Any] | None = None) -> bool:
    """Check all tasks, print the marks, and return whether all passed.

    With `others`, each task calls the functions found there, so that one mistake costs marks only once.
    """
    marks = 0
    for name, task in TASKS.items():
        own = {other: answers.get(other) for other in TASKS}
        if others:
            answers.update({other: others[other] for other in TASKS if other != name})
        message = fault(name, answers)
        if others:
            answers.update(own)
        announce(name, message)
        marks += 0 if message else task.marks
    most = sum(task.marks for task in TASKS.values())
    print(f"{marks} of {most} marks for the code")
    return marks == most


def load(path: Path) -> dict[str, Any]:
    """Run a Python file, or a notebook without its checks and experiment, and return what it defines."""
    text = path.read_text(encoding="utf-8")
    sources = {path.name: text}
    if path.suffix == ".ipynb":
        sources = {}
        for index, cell in enumerate(json.loads(text)["cells"], start=1):
            tags = set(cell["metadata"].get("tags", []))
            if cell["cell_type"] == "code" and not tags & {"check", "experiment"}:
                lines = "".join(cell["source"]).splitlines()
                plain = ["" if line.startswith(("%", "!")) else line for line in lines]  # no IPython commands
                sources[f"cell {index}"] = "\n".join(plain)
    answers: dict[str, Any] = {}
    for place, source in sources.items():
        try:
            exec(compile(source, place, "exec"), answers)
        except Exception as error:
            print(f"{place} stopped with {type(error).__name__}: {error}")
    return answers


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description="Check the six tasks. The exit status is 0 if all pass.")
    parser.add_argument("answers", type=Path, help="a notebook or a Python file, whose code is run")
    parser.add_argument("--others-from", type=Path, help="a file whose functions each task calls instead")
    options = parser.parse_args(arguments)
    try:
        answers = load(options.answers)
        others = load(options.others_from) if options.others_from else None
    except (OSError, ValueError, KeyError, TypeError) as error:
        parser.error(f"cannot read the file as a notebook or as Python: {error}")
    if others and not set(TASKS) <= set(others):
        parser.error(f"{options.others_from} does not define all six functions")
    return 0 if report(answers, others) else 1


if __name__ == "__main__":
    sys.exit(main())
