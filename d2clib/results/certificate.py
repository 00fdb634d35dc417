"""Measure how well a sample stands for its graph, and how well that graph can be clustered.

The spectral error is the range of a quotient xᵀAx / xᵀBx, where A is the sample's Laplacian and B the graph's.
If B is positive definite, that range runs from the least to the greatest eigenvalue λ of Ax = λBx. The pair
(A, B) is called a pencil. Small pencils go to LAPACK, and large ones to LOBPCG (Knyazev, "Toward the optimal
preconditioned eigensolver", SIAM Journal on Scientific Computing 23, 2001).
"""

from __future__ import annotations

import warnings
from typing import Any, NamedTuple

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

DENSE = 2_000  # unknowns, up to which LAPACK finds all the eigenvalues
TOLERANCE = 0.02  # on an iterative bound's residual, relative to max(1, the bound)

# A matrix needs no preconditioner if conjugate gradients reach this relative residual within so many steps.
PROBE_TOLERANCE = 1e-3
PROBE_STEPS = 50

LOBPCG_TOLERANCE = 1e-3  # the residual at which LOBPCG may stop early
LOBPCG_STEPS = 60
START_VECTORS = 4  # the size of LOBPCG's block
SPIKED_VECTORS = 2  # how many of those start at a single node
SPIKE = 30  # that node's entry, which outweighs the rest of a vector of length 1


class _Pencil(NamedTuple):
    """The two sides of the quotient, for x = scale @ y. The vector y leaves out the grounded nodes."""

    scale: sparse.csc_array  # the free nodes' columns of (D + ridge·I)^(-1/2), with the graph's degrees D
    denominator: sparse.csr_array  # B, which the scaling gives a unit diagonal
    sample_laplacian: sparse.csr_array  # with the ridge, and not scaled
    null_space: sparse.csr_array | None  # orthonormal rows that span the null space of the graph's Laplacian

    def times_numerator(self, y: np.ndarray) -> np.ndarray:
        """Return Ay. A is never formed, since the centring would make it dense."""
        x = self.centred(self.scale @ y)
        product = self.centred(self.sample_laplacian @ x)
        return self.scale.T @ product

    def centred(self, x: np.ndarray) -> np.ndarray:
        """Project x on the range of the graph's Laplacian, by subtracting its mean on each component."""
        if self.null_space is None:  # With a ridge, the range is the whole space.
            return x
        return x - self.null_space.T @ (self.null_space @ x)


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
    graph = as_adjacency(graph)
    sample = as_adjacency(sample)
    if graph.shape != sample.shape:
        raise InputError(f"the graph has shape {graph.shape}, and the sample {sample.shape}")
    if ridge:
        ridge = positive_number("ridge", ridge)
    degree = graph.sum(axis=1)
    component_count, component = _components(graph)

    # 1. Make the denominator positive definite. A ridge does that by itself.
    if ridge:
        free = np.ones(len(degree), bool)
    else:
        free = _ungrounded_nodes(degree, component)
    if not free.any():
        return 1.0, 1.0

    # 2. Set up the eigenproblem, and solve a small one directly.
    pencil = _scaled_pencil(graph, sample, ridge, degree, free, component)
    if free.sum() <= DENSE:
        return _dense_range(pencil)

    # 3. Approach each end of a large one from the inside. The quotient at a single node is about the ratio
    # of its two degrees, so the nodes with the most extreme ratios are good places to start.
    preconditioner = _preconditioner(pencil)
    degree_ratio = pencil.sample_laplacian.diagonal()[free] / (degree[free] + ridge)
    by_ratio = degree_ratio.argsort()
    if not ridge and _splits_a_component(graph, sample, component_count):
        low = 0.0
    else:
        low = _extreme_eigenvalue(pencil, preconditioner, by_ratio[:SPIKED_VECTORS], largest=False)
    high = _extreme_eigenvalue(pencil, preconditioner, by_ratio[-SPIKED_VECTORS:], largest=True)
    return low, high


def _components(graph: sparse.csr_array) -> tuple[int, np.ndarray]:
    """Return the number of connected components, and each node's."""
    # Those of a symmetric matrix are its strong components, which SciPy finds without transposing it.
    return connected_components(graph, directed=True, connection="strong")


def _ungrounded_nodes(degree: np.ndarray, component: np.ndarray) -> np.ndarray:
    """Return a mask of all nodes but the heaviest of each component, which is grounded: held at 0.

    Neither side of the quotient changes if a constant is added on a component, so no value is lost.

    Examples
    --------
    >>> _ungrounded_nodes(degree=np.array([1, 3, 2, 0]), component=np.array([0, 0, 0, 1]))
    array([ True, False,  True, False])
    """
    heaviest_first = np.argsort(-degree)
    _, first_of_each = np.unique(component[heaviest_first], return_index=True)
    free = np.ones(len(degree), bool)
    free[heaviest_first[first_of_each]] = False
    return free


def _scaled_pencil(
    graph: sparse.csr_array,
    sample: sparse.csr_array,
    ridge: float,
    degree: np.ndarray,
    free: np.ndarray,
    component: np.ndarray,
) -> _Pencil:
    """Scale both sides by the graph's diagonal (Jacobi scaling), which leaves the eigenvalues as they are."""
    diagonal = np.where(free, degree + ridge, 1)  # A grounded node may have the degree 0.
    scale = sparse.diags_array(diagonal**-0.5, format="csc")[:, free]
    graph_laplacian = sparse.diags_array(degree + ridge) - graph
    sample_laplacian = sparse.diags_array(sample.sum(axis=1) + ridge) - sample
    denominator = sparse.csr_array(scale.T @ graph_laplacian @ scale)
    null_space = None if ridge else _unit_indicators(component)
    return _Pencil(scale, denominator, sample_laplacian, null_space)


def _unit_indicators(component: np.ndarray) -> sparse.csr_array:
    """Return a row of length 1 per component, which is constant on it and 0 elsewhere."""
    sizes = np.bincount(component)
    entries = sizes[component] ** -0.5
    nodes = np.arange(len(component))
    return sparse.csr_array((entries, (component, nodes)), shape=(len(sizes), len(nodes)))


def _dense_range(pencil: _Pencil) -> tuple[float, float]:
    """Return the least and the greatest eigenvalue by LAPACK, which starts from a Cholesky factor of B."""
    numerator = pencil.times_numerator(np.eye(pencil.denominator.shape[0]))
    try:
        values = linalg.eigh(numerator, pencil.denominator.toarray(), eigvals_only=True)
    except linalg.LinAlgError:  # Round-off has left B singular.
        message = "a cut is too light to measure the spectral error in float64"
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
        return np.nan, np.nan
    return max(float(values[0]), 0.0), float(values[-1])


def _preconditioner(pencil: _Pencil) -> LinearOperator:
    """Return an approximate inverse of B.

    Algebraic multigrid takes time to set up. So a trial of conjugate gradients comes first, and if that
    converges quickly, B is close enough to the identity.
    """
    size = pencil.denominator.shape[0]
    probe = np.random.default_rng(0).normal(size=size)
    _, status = cg(pencil.denominator, probe, rtol=PROBE_TOLERANCE, maxiter=PROBE_STEPS)
    if status == 0:
        return aslinearoperator(sparse.eye_array(size))
    constant_vector = 1 / pencil.scale.data  # the y for which x is 1 at every free node
    return multigrid(pencil.denominator, constant_vector)


def _splits_a_component(graph: sparse.csr_array, sample: sparse.csr_array, component_count: int) -> bool:
    """Tell whether the sample is a subgraph with more components than the graph.

    The least value is then 0: an x that is constant on each of the sample's components costs nothing in the
    sample, and something in the graph. The path a-b-c, sampled as the edge a-b, is an example.
    """
    common_edges = graph.multiply(sample)
    common_count, _ = connected_components(common_edges, directed=False)
    if common_count <= component_count:
        return False
    return (common_edges != 0).nnz == sample.nnz


def _extreme_eigenvalue(
    pencil: _Pencil, preconditioner: LinearOperator, start_nodes: np.ndarray, largest: bool
) -> float:
    """Return the least or the greatest eigenvalue by LOBPCG, and warn if it has not settled."""
    B = pencil.denominator
    A = LinearOperator(B.shape, pencil.times_numerator, matmat=pencil.times_numerator, dtype=float)
    start = _start_vectors(preconditioner, start_nodes)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # LOBPCG's own verdict gives way to the check below.
        values, vectors = lobpcg(
            A, start, B, preconditioner, tol=LOBPCG_TOLERANCE, maxiter=LOBPCG_STEPS, largest=largest
        )
    best = values.argmax() if largest else values.argmin()
    value = values[best]
    vector = vectors[:, best]

    # Some eigenvalue lies within √(rᵀB⁻¹r) of the value, for the residual r. The preconditioner stands for B⁻¹.
    residual = A @ vector - value * (B @ vector)
    squared_error = residual @ (preconditioner @ residual)
    has_settled = squared_error <= (TOLERANCE * max(value, 1)) ** 2  # NaN has not.
    if not has_settled:
        message = "the spectral error did not converge; the true range may be wider"
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    return max(float(value), 0.0)


def _start_vectors(preconditioner: LinearOperator, start_nodes: np.ndarray) -> np.ndarray:
    """Return random vectors, smoothed by the preconditioner. The first ones get a spike at a start node."""
    noise = np.random.default_rng(1).normal(size=(preconditioner.shape[0], START_VECTORS))
    start = preconditioner @ noise
    start /= np.linalg.norm(start, axis=0)
    start[start_nodes, np.arange(SPIKED_VECTORS)] += SPIKE
    return start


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
    graph = stream.graph(time)
    sample = run.graph(time)
    labels = run.clusters(time)

    low, high = spectral_error(graph, sample)
    ridge = run.settings["constants"].get("ridge")
    if ridge:
        ridge_low, ridge_high = spectral_error(graph, sample, ridge)
    else:
        ridge_low = low
        ridge_high = high

    worst_conductance = conductance(graph, labels).max()
    k = max(labels.max(), 0) + 1
    eigenvalues = _lowest_eigenvalues(graph, k + 1)  # The paper counts from 1, so λ_(k+1) has the index k.
    with np.errstate(divide="ignore", invalid="ignore"):  # With no cut at all, it is infinite or undefined.
        upsilon = eigenvalues[k] / worst_conductance

    return pd.Series(
        {
            "low": low,
            "high": high,
            "ridge_low": ridge_low,
            "ridge_high": ridge_high,
            "conductance": worst_conductance,
            "eigengap": eigenvalues[k] - eigenvalues[k - 1],
            "upsilon": upsilon,
        }
    )


def _lowest_eigenvalues(graph: sparse.csr_array, count: int) -> np.ndarray:
    """Return those of the normalised Laplacian of the nodes that have an edge, or NaNs if too few have one."""
    with_edge = np.flatnonzero(np.diff(graph.indptr))
    if len(with_edge) < count:
        return np.full(count, np.nan)
    graph = graph[with_edge][:, with_edge]
    degree = graph.sum(axis=1)
    component_count, component = _components(graph)

    # Each component has the eigenvalue 0, with the eigenvector √(degree / volume) on its own nodes.
    values = np.zeros(count)
    if component_count < count:
        volume = np.bincount(component, degree)
        entries = np.sqrt(degree / volume[component])
        is_member = component[:, None] == np.arange(component_count)
        null_vectors = entries[:, None] * is_member
        positive_values, _ = lowest(graph, degree, count - component_count, null_vectors)
        values[component_count:] = positive_values
    return values
