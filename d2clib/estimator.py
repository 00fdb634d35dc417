"""A scikit-learn estimator, for those who just want labels."""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.utils import Tags, check_random_state
from sklearn.utils.validation import validate_data

from .communities.coverage import check_coverage, could_send_more
from .communities.methods import K, check_k, check_method, check_resolution, find_clusters
from .communities.warm_start import WarmStart
from .graph.batch import Batch
from .graph.edges import Edges
from .graph.errors import InputError, one_of
from .numerics.threads import one_thread
from .parties.rates import Budget
from .protocol.site import SiteState
from .readers import from_matrix, from_networkx
from .readers.reading import begin
from .readers.remedies import ESTIMATOR, spelled_errors, spelled_log
from .readers.shapes import as_table, doubt_on_affinities, points_or_edges
from .readers.tables import frame_log
from .samplers import Degree, Sampler
from .simulation.allocation import BudgetAllocation, balance_is_in_doubt, check_balanced
from .simulation.budget import plan
from .simulation.growth import grown_coordinator, grown_site
from .simulation.in_process import InProcess
from .simulation.runner import Runner
from .simulation.setup import Keep, Setup, check_keep, resolve
from .streams import Dataset, from_points
from .streams.log import agree_on_nodes, numbers_in
from .streams.stream import LocalStream, local

SEEDS = 2**32  # A later batch's seed wraps around at this number.
DRAWN_SEEDS = 2**31 - 1  # A seed that is drawn from a RandomState is below this number.
MAX_CLUSTERS = 2**31  # the bound on k in place of the number of nodes, since an early batch may have few


class StreamClustering(ClusterMixin, BaseEstimator):
    """Spectral clustering of the sample that distributed sites would send.

    Parameters
    ----------
    n_clusters : int or "auto"
    algorithm : {"camp", "cabl", "cntrl"}
    sampler, keep
        As in `simulate`. A chosen sampler's constants are planned on the first batch, and then held.
    sites : int
    affinity : {"auto", "precomputed"}
        With "auto", a dense array holds points, and so does a frame of numbers that does not name its two ends.
        A square sparse array is an adjacency matrix. With "precomputed", so is any array.
        A table of polars, Arrow or Dask counts as a frame. A doubtful reading raises a warning.
    random_state : int, RandomState or None
    method, resolution
        As in `spectral_clustering`.

    Attributes
    ----------
    labels_ : numpy.ndarray
        The cluster of each of `nodes_`; -1 where it has none.
    nodes_ : pandas.Index
    sampler_ : Sampler or None
    edges_seen_, edges_sent_ : int

    Examples
    --------
    >>> model = StreamClustering(2).fit(pd.DataFrame({"source": ["a", "b"], "target": ["b", "c"]}))
    >>> model.partial_fit(pd.DataFrame({"source": ["x"], "target": ["y"]})).labels_.tolist()
    [0, 0, 0, 1, 1]
    """

    def __init__(
        self,
        n_clusters: K = 8,
        *,
        algorithm: str = "camp",
        sampler: Sampler | str | None = None,
        keep: Keep = None,
        sites: int = 30,
        affinity: str = "auto",
        random_state: int | np.random.RandomState | None = 0,
        method: str | None = None,
        resolution: float = 1,
    ) -> None:
        self.n_clusters = n_clusters
        self.algorithm = algorithm
        self.sampler = sampler
        self.keep = keep
        self.sites = sites
        self.affinity = affinity
        self.random_state = random_state
        self.method = method
        self.resolution = resolution

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.pairwise = self.affinity == "precomputed"
        return tags

    def fit(self, X: Any, y: Any = None) -> Self:
        """Cluster a frame of edges, a sparse adjacency array, a networkx graph, a `Dataset` or points."""
        X = as_table(X)
        holds_points = self._holds_points(X, numbers_are_points=True)
        dataset = self._dataset(X, holds_points)
        check_k(self.n_clusters, len(dataset.nodes))
        self._begin(dataset)
        return self._extend(dataset)

    def partial_fit(self, X: Any, y: Any = None) -> Self:
        """Add a batch of edges, which may bring new nodes, and cluster again. Only a first batch may be points."""
        X = as_table(X)
        holds_points = self._holds_points(X, numbers_are_points=False)
        is_first_batch = not hasattr(self, "labels_")
        if holds_points and not is_first_batch:
            validate_data(self, X, reset=False, accept_sparse=True)
            raise InputError("partial_fit takes edges; new points would change the neighbours of old ones")
        dataset = self._dataset(X, holds_points)
        if is_first_batch:
            self._begin(dataset)
        return self._extend(dataset)

    # Reading the input

    def _holds_points(self, X: Any, numbers_are_points: bool) -> bool:
        """Tell points from a graph. `numbers_are_points` decides for a frame that could be either."""
        one_of("affinity", self.affinity, ("auto", "precomputed"))
        if self.affinity == "precomputed" or isinstance(X, Dataset) or _is_networkx(X):
            return False
        if sparse.issparse(X):
            is_square = X.shape[0] == X.shape[-1]
            return not is_square
        verdict = points_or_edges(X, numbers_are_points)
        if verdict.doubt:
            warnings.warn(verdict.doubt, stacklevel=3)
        return verdict.holds_points

    def _dataset(self, X: Any, holds_points: bool) -> Dataset:
        if holds_points:
            return from_points(self._checked_points(X))
        if isinstance(X, Dataset):
            return X
        if _is_networkx(X):
            return from_networkx(X)
        if sparse.issparse(X) or self.affinity == "precomputed":
            dataset = from_matrix(X)
            doubt = doubt_on_affinities(dataset)
            if doubt:
                warnings.warn(doubt, stacklevel=3)
            return dataset
        with spelled_errors(ESTIMATOR):
            log = spelled_log(frame_log(X, begin("frame")), ESTIMATOR)
        for warning in log.warnings:
            warnings.warn(warning, stacklevel=3)
        return Dataset((log,), name="frame")

    def _checked_points(self, X: Any) -> np.ndarray:
        try:
            points = validate_data(self, X, accept_sparse="csr", ensure_min_samples=2)
        except ValueError as error:
            raise InputError(str(error)) from None
        return points.toarray() if sparse.issparse(points) else points

    # Before the first batch

    def _begin(self, dataset: Dataset) -> None:
        """Plan the sampler's constants on the first batch, and start with no nodes, sites or edges."""
        algorithm = one_of("algorithm", self.algorithm, ("camp", "cabl", "cntrl"))
        seed = self._draw_seed()
        stream = local(dataset.stream(sites=self.sites, times=1, seed=seed))
        self._setup = self._planned(stream, algorithm, seed)
        self.sampler_ = self._setup.sampler
        if stream.assumptions:
            warnings.warn("; ".join(stream.assumptions), stacklevel=3)

        self.nodes_ = stream.nodes[:0]  # It is empty, but has the type of the ids.
        self.edges_seen_ = 0
        self._site_names = stream.site_names[:0]
        self._sites: dict[int, SiteState] = {}
        self._coordinator = self._setup.coordinator()
        self._arrived = np.zeros(0, bool)  # whether each node has had an edge
        self._time = 0  # Each batch is one time point.

    def _draw_seed(self) -> int:
        if self.random_state is None or isinstance(self.random_state, np.random.RandomState):
            return int(check_random_state(self.random_state).randint(DRAWN_SEEDS))
        return self.random_state

    def _planned(self, stream: LocalStream, algorithm: str, seed: int) -> Setup:
        """Return the setup, with the sampler's constants filled in as `simulate` would."""
        sampler = self.sampler
        if sampler is None and self.keep is None:
            sampler = Degree()  # It suits any size that later batches bring.
        keep = check_keep(self.keep)
        setup = resolve(stream, algorithm, sampler, keep, seed)
        with one_thread():
            return plan(setup, stream, keep, Runner(), named=sampler is not None)

    # Each batch

    def _extend(self, dataset: Dataset) -> Self:
        """Play a batch as the next time point, and cluster."""
        time = self._time + 1
        stream = self._stream_of(dataset)
        nodes = agree_on_nodes([self.nodes_, stream.nodes])
        site_names = agree_on_nodes([self._site_names, stream.site_names])
        setup = replace(self._setup, nodes=len(nodes), sites=len(site_names))

        # Work on copies of the sites and the coordinator, so that a refused batch changes nothing.
        backend = self._grown_backend(self._continued(stream, nodes, site_names), setup)
        coordinator = grown_coordinator(self._coordinator, setup)
        allocation = self._allocation_so_far(setup)
        with one_thread():
            counts = backend.count(time)
            shares = allocation.shares(counts)
            backend.step(time, coordinator, shares)
            if time == 1 and balance_is_in_doubt(setup, stream):
                check_balanced(coordinator.log.edges, allocation.site_rows, setup.nodes)

            k = check_k(self.n_clusters, MAX_CLUSTERS)
            method = check_method(self.method, k)
            resolution = check_resolution(self.resolution, k)
            graph = coordinator.graph()
            labels = find_clusters(graph, k, method, setup.seed, WarmStart(), resolution)

        # The batch is accepted.
        self.labels_ = labels
        self.nodes_ = nodes
        self.edges_seen_ += len(dataset)
        self.edges_sent_ = len(coordinator.log)
        self._site_names = site_names
        self._sites = backend.sites
        self._coordinator = coordinator
        self._arrived = backend.arrived
        self._time = time

        is_sampled = could_send_more(self.edges_sent_, self.edges_seen_)
        check_coverage(graph, labels, k, method, self.resolution, is_sampled)
        return self

    def _stream_of(self, dataset: Dataset) -> LocalStream:
        """Return a batch as a stream of one time point. Each has its own seed for dealing rows to sites."""
        seed = (self._setup.seed + self._time) % SEEDS
        stream = local(dataset.stream(sites=self.sites, times=1, seed=seed))
        if stream.has_deletions and self._time > 0:
            raise InputError(
                "partial_fit takes insertions only; pass a log with deletions to fit or simulate"
            )
        return stream

    def _continued(self, stream: LocalStream, nodes: pd.Index, site_names: pd.Index) -> LocalStream:
        """Return a batch's stream under the numbers of all nodes, sites, rows and time points so far."""
        node_number = numbers_in(nodes, stream.nodes)
        site_number = numbers_in(site_names, stream.site_names).astype(np.int16)
        batches = []
        for batch in stream.batches(1, whole=self._setup.order == "arrival"):
            source, target, weight, key = batch.edges.columns()
            edges = Edges(node_number[source], node_number[target], weight, key + self.edges_seen_)
            batches.append(batch._replace(edges=edges, site=site_number[batch.site]))
        earlier_time_points: list[list[Batch]] = [[]] * self._time
        return stream.with_batches([*earlier_time_points, batches])

    def _grown_backend(self, stream: LocalStream, setup: Setup) -> InProcess:
        """Return a back end with copies of the sites so far, beside any new ones."""
        backend = InProcess(stream, setup, score=False)
        for index, site in self._sites.items():
            backend.sites[index] = grown_site(site, index, setup)
        backend.arrived[: len(self._arrived)] = self._arrived
        return backend

    def _allocation_so_far(self, setup: Setup) -> BudgetAllocation:
        """Return an allocation that has counted the rows and the nodes of the earlier batches."""
        budget = Budget(self.edges_seen_, int(self._arrived.sum()))
        return BudgetAllocation(setup, fade=0, budget=budget)


def _is_networkx(X: Any) -> bool:
    """Recognise a networkx graph without importing networkx."""
    return hasattr(X, "adjacency")
