"""The named data sets.

Readers are imported inside the functions that need them, so that a made-up data set does not load them.
"""

from __future__ import annotations

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ..graph.errors import MAX_SEED, positive_number, whole_number
from ..streams import Dataset, from_image, from_points
from ..streams.log import Log
from .download import find

# The paper's Gaussians. It gives all of these but the means, which are chosen to match its edge count and NCut.
CLOUDS = 4
CLOUD_MEANS = np.sqrt(0.1) * np.array([(-1, 0), (0, -1), (0, 1), (1, 0)])
CLOUD_DEVIATION = 0.1  # the root of the variance
CLOUD_NEIGHBOURS = 100
CLOUD_SIGMA = 1

# The digits' pixels are whole numbers, so many distances tie. This much noise breaks the ties alike on every machine.
DIGIT_NOISE = 1e-4
DIGIT_NEIGHBOURS = 30

MAX_POINTS = 2_000_000  # of `gaussians`: the most that `from_points` takes at 100 neighbours
MAX_BLOCKS = 10**6
MAX_BLOCK_NODES = 2**30  # of `blocks`, which adds two node numbers in 32 bits
MAX_BLOCK_EDGES = 2**31


def gaussians(seed: int = 0, *, nodes: int = 800) -> Dataset:
    """Return the paper's four clouds in the plane, as a 100-nearest-neighbour graph with σ = 1.

    The paper gives the variance, 0.01, but not the means. They lie on the axes here, √0.1 from the origin.

    Examples
    --------
    >>> gaussians(seed=0)
    Dataset('gaussians', 800 nodes, 48,... rows)
    """
    seed = whole_number("seed", seed, 0, MAX_SEED)
    nodes = whole_number("nodes", nodes, CLOUDS, MAX_POINTS)
    random = np.random.default_rng(seed)
    cloud = np.arange(nodes) * CLOUDS // nodes  # of each point
    points = random.normal(CLOUD_MEANS[cloud], CLOUD_DEVIATION)
    dataset = from_points(points, neighbours=CLOUD_NEIGHBOURS, sigma=CLOUD_SIGMA)
    return replace(dataset, name="gaussians", k=CLOUDS, truth=cloud)


def sculpture(*, shape: tuple[int, int] = (22, 90)) -> Dataset:
    """Return the paper's photo of Hiram Powers's *The Greek Slave*, as a pixel graph. Its full shape is (480, 219).

    The paper states both 22 × 30 pixels and 1,980 nodes. The default shape is chosen to give that many nodes.

    Examples
    --------
    >>> len(sculpture().nodes)
    1980
    """
    file = "sculpture.jpg"
    path = find(file)
    if path is None:
        from sklearn.datasets import load_sample_image

        flower = from_image(load_sample_image("flower.jpg"), shape=shape)
        return _stand_in(replace(flower, k=3), "sculpture", missing=file)
    return replace(from_image(path, shape=shape), name="sculpture", k=3)


def digits() -> Dataset:
    """Return scikit-learn's 1,797 handwritten digits, as a 30-nearest-neighbour graph.

    Examples
    --------
    >>> digits().k
    10
    """
    from sklearn.datasets import load_digits

    points, truth = load_digits(return_X_y=True)
    points = points + np.random.default_rng(0).normal(0, DIGIT_NOISE, points.shape)
    # Edges arrive along the first coordinate. That pixel is blank, so without its noise they follow the file's order.
    points[:, 0] = 0
    dataset = from_points(points, neighbours=DIGIT_NEIGHBOURS)
    return replace(dataset, name="digits", k=10, truth=truth)


def school() -> Dataset:
    """Return two days of contacts in a primary school. The truth is the ten classes, and the teachers.

    From SocioPatterns (Stehlé et al. 2011; Gemmetto et al. 2014), under CC BY-NC-SA 3.0.

    Examples
    --------
    >>> school().k
    10
    """
    return _contacts("school", "primaryschool.csv.gz", "primaryschool_metadata.txt", k=10)


def workplace() -> Dataset:
    """Return two weeks of contacts in an office building. The truth is the twelve departments.

    From SocioPatterns (Génois and Barrat 2018), under CC0.

    Examples
    --------
    >>> workplace().name
    'workplace'
    """
    return _contacts("workplace", "workplace_InVS15_tij.dat.gz", "workplace_InVS15_metadata.txt", k=12)


def facebook() -> Dataset:
    """Return SNAP's ego networks (McAuley and Leskovec 2012). Put facebook_combined.txt in D2C_DATA.

    Examples
    --------
    >>> facebook().k
    10
    """
    from ..readers import read

    file = "facebook_combined.txt"
    path = find(file)
    if path is None:
        return _stand_in(digits(), "facebook", missing=file)
    return replace(read(path), name="facebook", k=10)


def citations() -> Dataset:
    """Return the HEP-th citations of KDD Cup 2003, by date. Put SuiteSparse's HEP-th-new.mat in D2C_DATA.

    Examples
    --------
    >>> citations().k
    10
    """
    file = "HEP-th-new.mat"
    path = find(file)
    if path is None:
        return _stand_in(digits(), "citations", missing=file)
    from ..readers import from_frame

    dataset = from_frame(_citations_by_date(path))
    return replace(dataset, name="citations", k=10)


def blocks(
    nodes: int = 1_000, edges: int = 100_000, *, k: int = 10, inside: float = 0.8, seed: int = 0
) -> Dataset:
    """Return a block model: each edge is drawn within a block with probability `inside`, else anywhere.

    A pair may be drawn more than once. Node i is in block i mod k.

    Examples
    --------
    >>> blocks(100, 2_000, k=4)
    Dataset('blocks', 100 nodes, 2,000 rows)
    """
    block_count = whole_number("k", k, 1, MAX_BLOCKS)
    whole_number("nodes", nodes, 2 * block_count, MAX_BLOCK_NODES)  # An edge within a block needs two nodes.
    whole_number("edges", edges, 1, MAX_BLOCK_EDGES)
    seed = whole_number("seed", seed, 0, MAX_SEED)
    inside = positive_number("inside", inside, 1)

    random = np.random.default_rng(seed)
    source = random.integers(0, nodes, edges, np.int32)
    stays_inside = random.random(edges, np.float32) < inside
    # From any node, steps of k reach its block, and steps of 1 reach the whole graph.
    stride = np.where(stays_inside, np.int32(k), np.int32(1))
    target = _random_targets(source, stride, nodes, random)
    log = Log(pd.RangeIndex(nodes), source, target, origin="blocks")
    return Dataset((log,), name="blocks", k=k, truth=np.arange(nodes) % k)


def _random_targets(
    source: np.ndarray, stride: np.ndarray, nodes: int, random: np.random.Generator
) -> np.ndarray:
    """Draw for each source another node, evenly among those that lie a whole number of strides from it.

    Of 10 nodes, with the stride 3, those of source 4 form the ring 1, 4, 7. Going on by 1 or 2 places gives 7 or 1.
    """
    first = source % stride
    ring_size = (nodes - 1 - first) // stride + 1
    place = source // stride
    place += random.integers(1, ring_size, dtype=np.int32)  # never a full turn, so there are no loops
    return first + stride * (place % ring_size)


def _citations_by_date(path: Path) -> pd.DataFrame:
    """Read SuiteSparse's file. A citation arrives on the day of the later of its two papers."""
    from scipy.io import loadmat

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # SciPy may return either kind of sparse matrix.
        problem = loadmat(path, simplify_cells=True)["Problem"]
    cites = problem["A"].tocoo()
    day = problem["aux"]["date"].astype(float)  # of each paper
    moment = np.maximum(day[cites.row], day[cites.col])
    frame = pd.DataFrame({"source": cites.row, "target": cites.col, "time": moment})
    return frame.sort_values("time", kind="stable")


def _contacts(name: str, log_file: str, people_file: str, k: int) -> Dataset:
    """Read a SocioPatterns data set: a log of contacts, and a list of people with their groups."""
    from ..readers import read_log

    log_path = find(log_file)
    if log_path is None:
        return _stand_in(digits(), name, missing=log_file)
    people_path = find(people_file)
    if people_path is None:
        return _stand_in(digits(), name, missing=people_file)

    log = read_log(log_path, columns="time,source,target")
    summary = log.summary.replace(str(log_path), log_file)  # It reads the same wherever the file is kept.
    dataset = Dataset((replace(log, summary=summary),))
    truth = _recorded_groups(people_path, dataset.nodes)
    return replace(dataset, name=name, k=k, truth=truth)


def _recorded_groups(path: Path, nodes: pd.Index) -> np.ndarray:
    """Read lines of an id and a group. Return each node's group, numbered by name, or -1 if it is not listed."""
    people = pd.read_csv(path, sep="\t", header=None, dtype=str, index_col=0)
    group_by_id = people[1].set_axis(people.index.astype(str))
    numbers, _ = pd.factorize(group_by_id.reindex(nodes), sort=True)
    return numbers


def _stand_in(dataset: Dataset, name: str, missing: str) -> Dataset:
    """Warn that a file is missing, and return bundled data under the name that was asked for."""
    warnings.warn(f"{missing} is not in D2C_DATA and was not downloaded; using a stand-in", stacklevel=3)
    return replace(dataset, name=name, stand_in=True)
