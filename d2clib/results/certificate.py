"""Measure how well a sample stands for its graph, and how well that graph can be clustered."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import LinearOperator, aslinearoperator, cg, lobpcg

from ..clustering.scores import conductance
from ..graph.adjacency import as_adjacency
from ..graph.errors import InputError, positive_number
from ..numerics.eigen import ConvergenceWarning, lowest, multigrid
from ..streams import Stream
from .run import Run

DENSE = 2_000
TOLERANCE = 0.02  # on an iterative bound's residual, relative to max(1, the bound)


def spectral_error(graph: Any, sample: Any, ridge: float = 0.0) -> tuple[float, float]:
    """Return the least and the greatest value of xᵀ(L_sample + ridge·I)x / xᵀ(L_graph + ridge·I)x.

    Without a ridge, x runs over the range of L_graph, so the graph may be disconnected. Past 2,000 nodes the
    values are found iteratively, from the inside; a `ConvergenceWarning` tells if they have not settled.

    Parameters
    ----------
    graph, sample : SciPy sparse arrays of shape (n, n)
    ridge : float

    Examples
    --------
    >>> from d2clib import Edges
    >>> path = Edges([0, 1], [1, 2])
    >>> np.round(spectral_error(path.graph(4), path.with_weight([0.5, 3]).graph(4)), 6)
    array([0.5, 3. ])
    """
    graph, sample = as_adjacency(graph), as_adjacency(sample)
    if graph.shape != sample.shape:
        raise InputError(f"the graph has shape {graph.shape}, and the sample {sample.shape}")
    ridge = ridge and positive_number("ridge", ridge)
    size, degree = graph.shape[0], graph.sum(axis=1)
    parts, part = connected_components(graph, directed=True, connection="strong")
    free = np.ones(size, bool)
    if not ridge:  # Both forms ignore a constant on a component, so its heaviest node can be held at 0.
        order = np.argsort(-degree)
        free[order[np.unique(part[order], return_index=True)[1]]] = False
    if not free.any():
        return 1.0, 1.0
    scale = sparse.diags_array(np.where(free, degree + ridge, 1) ** -0.5, format="csc")[:, free]
    bottom = sparse.csr_array(scale.T @ (sparse.diags_array(degree + ridge) - graph) @ scale)
    upper = sparse.diags_array(sample.sum(axis=1) + ridge) - sample
    members = sparse.csr_array((np.bincount(part)[part] ** -0.5, (part, np.arange(size))), (parts, size))

    def centred(x: np.ndarray) -> np.ndarray:
        return x if ridge else x - members.T @ (members @ x)

    def top(x: np.ndarray) -> np.ndarray:
        return scale.T @ centred(upper @ centred(scale @ x))

    if free.sum() <= DENSE:
        try:
            values = linalg.eigh(top(np.eye(free.sum())), bottom.toarray(), eigvals_only=True)
        except linalg.LinAlgError:
            warnings.warn(
                "a cut is too light to measure the spectral error in float64", ConvergenceWarning, 2
            )
            return np.nan, np.nan
        return max(float(values[0]), 0.0), float(values[-1])
    probe = np.random.default_rng(0).normal(size=bottom.shape[0])
    easy = cg(bottom, probe, rtol=1e-3, maxiter=50)[1] == 0
    inverse = aslinearoperator(sparse.eye_array(len(probe))) if easy else multigrid(bottom, 1 / scale.data)
    ratio = (upper.diagonal() / np.where(free, degree + ridge, 1))[free]
    split = not ridge and connected_components(graph.multiply(sample), directed=False)[0] > parts
    split = split and (sample.multiply(graph) != 0).nnz == sample.nnz  # then a piece moves at no cost
    operator = LinearOperator(bottom.shape, top, matmat=top, dtype=float)
    low = 0.0 if split else _extreme(operator, bottom, inverse, ratio.argsort()[:2], largest=False)
    return low, _extreme(operator, bottom, inverse, ratio.argsort()[-2:], largest=True)


def _extreme(top: Any, bottom: Any, inverse: Any, suspects: np.ndarray, largest: bool) -> float:
    """Run LOBPCG from the nodes whose degrees are furthest off, and from smooth random vectors."""
    start = inverse @ np.random.default_rng(1).normal(size=(bottom.shape[0], 4))
    start /= np.linalg.norm(start, axis=0)
    start[suspects, [0, 1]] += 30
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # LOBPCG's own verdict gives way to the check below.
        values, vectors = lobpcg(top, start, bottom, inverse, tol=1e-3, maxiter=60, largest=largest)
    best = values.argmax() if largest else values.argmin()
    residual = top @ vectors[:, best] - values[best] * (bottom @ vectors[:, best])
    if not residual @ (inverse @ residual) <= (TOLERANCE * max(values[best], 1)) ** 2:
        warnings.warn(
            "the spectral error did not converge; the true range may be wider", ConvergenceWarning, 3
        )
    return max(float(values[best]), 0.0)


def certify(stream: Stream, run: Run, time: int | None = None) -> pd.Series:
    """Measure a run against the true graph at a time point, by default the last. It must have no half-life.

    Returns
    -------
    pandas.Series
        low, high : the spectral error without a ridge.
        ridge_low, ridge_high : the same with the sampler's ridge, where it has one.
        conductance : the largest among the run's k clusters, an upper bound on the paper's ρ(k).
        eigengap : λ_(k+1) - λ_k of the true graph's normalised Laplacian.
        upsilon : λ_(k+1) / conductance, a lower bound on the paper's Υ(k).

    Examples
    --------
    >>> import d2clib
    >>> stream = d2clib.datasets.blocks(100, 5_000, k=2).stream(times=1)
    >>> certify(stream, d2clib.simulate(stream, "cntrl", k=2))[["low", "high"]].round(6).tolist()
    [1.0, 1.0]
    """
    if not stream.nodes.equals(run.nodes) or stream.times != run.settings["times"]:
        raise InputError("the run does not belong to this stream: their nodes or time points differ")
    if run.settings.get("half_life"):
        raise InputError(
            "certify compares with the graph as it was logged, so it does not go with a half-life"
        )
    graph, sample, labels = stream.graph(time), run.graph(time), run.clusters(time)
    plain, ridge = spectral_error(graph, sample), run.settings["constants"].get("ridge")
    ridged = spectral_error(graph, sample, ridge) if ridge else plain
    worst, k = conductance(graph, labels).max(), max(labels.max(), 0) + 1
    present = np.flatnonzero(np.diff(graph.indptr))
    graph = graph[present][:, present]
    degree, (parts, part) = graph.sum(axis=1), connected_components(graph, directed=True, connection="strong")
    values = np.zeros(k + 1) if k < len(present) else np.full(k + 1, np.nan)
    if parts <= k < len(present):
        null = np.sqrt(degree / np.bincount(part, degree)[part])[:, None] * (
            part[:, None] == np.arange(parts)
        )
        values[parts:] = lowest(graph, degree, k + 1 - parts, null)[0]
    with np.errstate(divide="ignore", invalid="ignore"):  # With no cut at all, it is infinite or undefined.
        upsilon = values[k] / worst
    names = ["low", "high", "ridge_low", "ridge_high", "conductance", "eigengap", "upsilon"]
    return pd.Series([*plain, *ridged, worst, values[k] - values[k - 1], upsilon], names)
