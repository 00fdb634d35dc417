"""A scikit-learn estimator, for those who just want labels."""

from __future__ import annotations

import warnings
from collections import Counter
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.utils import Tags, check_random_state
from sklearn.utils.validation import validate_data

from .communities.coverage import check_coverage
from .communities.methods import K, check_k, check_method, check_resolution, find_clusters
from .communities.warm_start import WarmStart
from .graph.batch import Batch
from .graph.edges import Edges
from .graph.errors import InputError, one_of
from .numerics.threads import one_thread
from .parties import saved
from .parties.ledger import Ledger
from .parties.rates import Budget
from .protocol.site import SiteState
from .readers import from_frame, from_matrix, from_networkx
from .readers.names import names_both_ends
from .samplers import Balanced, Degree, Sampler
from .simulation.allocation import BudgetAllocation, check_balanced
from .simulation.budget import plan
from .simulation.in_process import InProcess
from .simulation.runner import Runner
from .simulation.setup import Keep, Setup, check_keep, resolve
from .streams import Dataset, from_points
from .streams.log import agree_on_nodes, numbers_in
from .streams.stream import LocalStream, local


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
        dataset = self._dataset(X, self._holds_points(X, numbers_are_points=True))
        check_k(self.n_clusters, len(dataset.nodes))
        self._begin(dataset)
        return self._extend(dataset)

    def partial_fit(self, X: Any, y: Any = None) -> Self:
        """Add a batch of edges, which may bring new nodes, and cluster again. Only a first batch may be points."""
        points = self._holds_points(X, numbers_are_points=False)
        if not hasattr(self, "labels_"):
            dataset = self._dataset(X, points)
            self._begin(dataset)
            return self._extend(dataset)
        if points:
            validate_data(self, X, reset=False, accept_sparse=True)
            raise InputError("partial_fit takes edges; new points would change the neighbours of old ones")
        return self._extend(self._dataset(X, points))

    def _holds_points(self, X: Any, numbers_are_points: bool) -> bool:
        """Tell points from a graph. `numbers_are_points` decides for a frame that could be either."""
        precomputed = one_of("affinity", self.affinity, ("auto", "precomputed")) == "precomputed"
        if precomputed or isinstance(X, Dataset) or hasattr(X, "adjacency"):
            return False
        if sparse.issparse(X):
            return X.shape[0] != X.shape[-1]
        if not isinstance(X, pd.DataFrame):
            return True
        if names_both_ends(X.columns) or any(kind.kind not in "biuf" for kind in X.dtypes):
            return False
        if X.shape[1] not in (2, 3) or (X.iloc[:, :2] % 1 > 0).any(axis=None):
            return True
        if numbers_are_points:
            reading = "points, one a row; for edges, name them source and target"
        else:
            reading = "edges; for points, pass .to_numpy() to fit"
        warnings.warn(f"the columns {list(X.columns)} are read as {reading}", stacklevel=3)
        return numbers_are_points

    def _dataset(self, X: Any, points: bool) -> Dataset:
        if points:
            try:
                rows = validate_data(self, X, accept_sparse="csr", ensure_min_samples=2)
            except ValueError as error:
                raise InputError(str(error)) from None
            return from_points(rows.toarray() if sparse.issparse(rows) else rows)
        if isinstance(X, Dataset):
            return X
        if hasattr(X, "adjacency"):
            return from_networkx(X)
        return from_matrix(X) if sparse.issparse(X) or self.affinity == "precomputed" else from_frame(X)

    def _begin(self, dataset: Dataset) -> None:
        algorithm = one_of("algorithm", self.algorithm, ("camp", "cabl", "cntrl"))
        seed = self.random_state
        if seed is None or isinstance(seed, np.random.RandomState):
            seed = int(check_random_state(seed).randint(2**31 - 1))
        stream = local(dataset.stream(sites=self.sites, times=1, seed=seed))
        sampler = self.sampler
        if sampler is None and self.keep is None:
            sampler = Degree()  # It suits any size that later batches bring.
        keep = check_keep(self.keep)
        setup = resolve(stream, algorithm, sampler, keep, seed)
        with one_thread():
            self._setup = plan(setup, stream, keep, Runner(None, False, Counter()), named=sampler is not None)
        self.sampler_ = self._setup.sampler
        if stream.assumptions:
            warnings.warn("; ".join(stream.assumptions), stacklevel=3)
        self._arrived = np.zeros(0, bool)
        self._sites: dict[int, SiteState] = {}
        self._coordinator, self._time = self._setup.coordinator(), 0
        self.nodes_, self._site_names, self.edges_seen_ = stream.nodes[:0], stream.site_names[:0], 0

    def _extend(self, dataset: Dataset) -> Self:
        """Play a batch on copies of the sites and the coordinator, so that a refused one changes nothing."""
        stream = local(
            dataset.stream(sites=self.sites, times=1, seed=(self._setup.seed + self._time) % 2**32)
        )
        if stream.has_deletions and self._time:
            raise InputError(
                "partial_fit takes insertions only; pass a log with deletions to fit or simulate"
            )
        nodes = agree_on_nodes([self.nodes_, stream.nodes])
        names = agree_on_nodes([self._site_names, stream.site_names])
        setup = replace(self._setup, nodes=len(nodes), sites=len(names))
        time = self._time + 1
        batches = self._renumbered_batches(stream, nodes, names)
        backend = InProcess(stream.with_batches([[]] * (time - 1) + [batches]), setup, score=False)
        backend.sites = sites = {i: _grown_site(self._sites.get(i), i, setup) for i in range(len(names))}
        backend.arrived[: len(self._arrived)] = self._arrived
        coordinator = _grown_coordinator(self._coordinator, setup)
        allocation = BudgetAllocation(setup, 0, Budget(self.edges_seen_, int(self._arrived.sum())))
        with one_thread():
            backend.step(time, coordinator, allocation.shares(backend.count(time)))
            if isinstance(setup.sampler, Balanced) and time == 1 and not stream.dealt_at_random:
                check_balanced(coordinator.log.edges, allocation.site_rows, setup.nodes)
            k = check_k(self.n_clusters, 2**31)  # an early batch may have fewer nodes than clusters
            graph, method = coordinator.graph(), check_method(self.method, k)
            self.labels_ = find_clusters(
                graph, k, method, setup.seed, WarmStart(), check_resolution(self.resolution, k)
            )
        self.nodes_, self._site_names, self._sites, self._coordinator = nodes, names, sites, coordinator
        self._time = time
        self._arrived = backend.arrived
        self.edges_seen_ += len(dataset)
        self.edges_sent_ = len(coordinator.log)
        check_coverage(graph, self.labels_, k, method, self.resolution, self.edges_sent_ != self.edges_seen_)
        return self

    def _renumbered_batches(self, stream: LocalStream, nodes: pd.Index, site_names: pd.Index) -> list[Batch]:
        """Return a new batch's rows under the numbers of all nodes, sites and rows so far."""
        node_number = numbers_in(nodes, stream.nodes)
        site_number = numbers_in(site_names, stream.site_names).astype(np.int16)
        batches = []
        for batch in stream.batches(1, whole=self._setup.order == "arrival"):
            source, target, weight, key = batch.edges.columns()
            edges = Edges(node_number[source], node_number[target], weight, key + self.edges_seen_)
            batches.append(batch._replace(edges=edges, site=site_number[batch.site]))
        return batches


def _grown_site(old: SiteState | None, index: int, setup: Setup) -> SiteState:
    """Return a copy of a site for a graph with more nodes, or a new site."""
    site = setup.site(index)
    if old is None:
        return site
    state, more = saved.site_state(old), setup.nodes - old.nodes
    for part in ("memory", "lost"):
        if more and any(values.shape not in ((), (old.nodes,)) for values in state[part].values()):
            raise InputError(
                "this sampler cannot take new nodes after the first batch; use leverage or degree"
            )
        state[part] = {
            name: np.pad(values, (0, more)) if values.ndim else values for name, values in state[part].items()
        }
    saved.restore_site(site, state)
    return site


def _grown_coordinator(old: Ledger, setup: Setup) -> Ledger:
    coordinator = setup.coordinator()
    saved.restore_coordinator(coordinator, saved.coordinator_state(old))
    return coordinator
