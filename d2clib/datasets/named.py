"""The named data sets."""

from __future__ import annotations

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

from ..graph.errors import MAX_SEED, positive_number, whole_number
from ..streams import Dataset, from_image, from_points
from ..streams.log import Log
from .download import find


def gaussians(seed: int = 0, *, nodes: int = 800) -> Dataset:
    """Return the paper's four clouds in the plane, as a 100-nearest-neighbour graph with σ = 1.

    The paper gives the variance, 0.01, but not the means. They lie on the axes here, √0.1 from the origin.

    Examples
    --------
    >>> gaussians(seed=0)
    Dataset('gaussians', 800 nodes, 48,... rows)
    """
    random = np.random.default_rng(whole_number("seed", seed, 0, MAX_SEED))
    truth = np.arange(whole_number("nodes", nodes, 4, 2_000_000)) * 4 // nodes
    means = np.sqrt(0.1) * np.array([(-1, 0), (0, -1), (0, 1), (1, 0)])
    points = random.normal(means[truth], 0.1)
    return replace(from_points(points, neighbours=100, sigma=1), name="gaussians", k=4, truth=truth)


def sculpture(*, shape: tuple[int, int] = (22, 90)) -> Dataset:
    """Return the paper's photo of Hiram Powers's *The Greek Slave*, as a pixel graph. Its full shape is (480, 219).

    Examples
    --------
    >>> len(sculpture().nodes)
    1980
    """
    if path := find("sculpture.jpg"):
        return replace(from_image(path, shape=shape), name="sculpture", k=3)
    from sklearn.datasets import load_sample_image

    dataset = replace(from_image(load_sample_image("flower.jpg"), shape=shape), k=3)
    return _stand_in(dataset, "sculpture", "sculpture.jpg")


def digits() -> Dataset:
    """Return scikit-learn's 1,797 handwritten digits, as a 30-nearest-neighbour graph.

    Examples
    --------
    >>> digits().k
    10
    """
    from sklearn.datasets import load_digits

    points, truth = load_digits(return_X_y=True)
    points = points + np.random.default_rng(0).normal(0, 1e-4, points.shape)  # breaks ties alike everywhere
    points[:, 0] = 0  # a blank pixel, so the digits arrive in the order of the file
    return replace(from_points(points, neighbours=30), name="digits", k=10, truth=truth)


def school() -> Dataset:
    """Return two days of contacts in a primary school. The truth is the ten classes, and the teachers.

    From SocioPatterns (Stehlé et al. 2011; Gemmetto et al. 2014), under CC BY-NC-SA 3.0.

    Examples
    --------
    >>> school().k
    10
    """
    return _contacts("school", "primaryschool.csv.gz", "primaryschool_metadata.txt", 10)


def workplace() -> Dataset:
    """Return two weeks of contacts in an office building. The truth is the twelve departments.

    From SocioPatterns (Génois and Barrat 2018), under CC0.

    Examples
    --------
    >>> workplace().name
    'workplace'
    """
    return _contacts("workplace", "workplace_InVS15_tij.dat.gz", "workplace_InVS15_metadata.txt", 12)


def facebook() -> Dataset:
    """Return SNAP's ego networks (McAuley and Leskovec 2012). Put facebook_combined.txt in D2C_DATA.

    Examples
    --------
    >>> facebook().k
    10
    """
    from ..readers import read

    if path := find("facebook_combined.txt"):
        return replace(read(path), name="facebook", k=10)
    return _stand_in(digits(), "facebook", "facebook_combined.txt")


def citations() -> Dataset:
    """Return the HEP-th citations of KDD Cup 2003, by date. Put SuiteSparse's HEP-th-new.mat in D2C_DATA.

    Examples
    --------
    >>> citations().k
    10
    """
    if not (path := find("HEP-th-new.mat")):
        return _stand_in(digits(), "citations", "HEP-th-new.mat")
    from scipy.io import loadmat

    from ..readers import from_frame

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # SciPy may return either kind of sparse matrix.
        problem = loadmat(path, simplify_cells=True)["Problem"]
    cites, day = problem["A"].tocoo(), problem["aux"]["date"].astype(float)
    moment = np.maximum(day[cites.row], day[cites.col])
    frame = pd.DataFrame({"source": cites.row, "target": cites.col, "time": moment}).sort_values(
        "time", kind="stable"
    )
    return replace(from_frame(frame), name="citations", k=10)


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
    whole_number("nodes", nodes, 2 * whole_number("k", k, 1, 10**6), 2**30)
    whole_number("edges", edges, 1, 2**31)
    random = np.random.default_rng(whole_number("seed", seed, 0, MAX_SEED))
    source = random.integers(0, nodes, edges, np.int32)
    stride = np.where(
        random.random(edges, np.float32) < positive_number("inside", inside, 1), np.int32(k), np.int32(1)
    )
    first = source % stride
    size = (nodes - 1 - first) // stride + 1  # of the block, or of the whole graph
    target = first + stride * ((source // stride + random.integers(1, size, dtype=np.int32)) % size)
    log = Log(pd.RangeIndex(nodes), source, target, origin="blocks")
    return Dataset((log,), name="blocks", k=k, truth=np.arange(nodes) % k)


def _contacts(name: str, log: str, people: str, k: int) -> Dataset:
    from ..readers import read_log  # The made-up data sets need no reader.

    if not (path := find(log)) or not (listed := find(people)):
        return _stand_in(digits(), name, people if path else log)
    rows = read_log(path, columns="time,source,target")
    dataset = Dataset((replace(rows, summary=rows.summary.replace(str(path), log)),))  # wherever it is cached
    group = pd.read_csv(listed, sep="\t", header=None, dtype=str, index_col=0)[1]
    group = group.set_axis(group.index.astype(str)).reindex(dataset.nodes)
    truth = pd.factorize(group, sort=True)[0]
    return replace(dataset, name=name, k=k, truth=truth)


def _stand_in(dataset: Dataset, name: str, file: str) -> Dataset:
    warnings.warn(f"{file} is not in D2C_DATA and was not downloaded; using a stand-in", stacklevel=3)
    return replace(dataset, name=name, stand_in=True)
