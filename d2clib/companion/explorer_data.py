"""A reader's data set, made ready for the explorer."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from ..graph.edges import join
from ..graph.errors import InputError
from ..simulation import simulate
from ..streams import Dataset
from ..streams.log import Log
from ..streams.stream import local
from . import graphs, paper
from .explorer_runs import MOST_TIMES, stored

MOST_NODES = 3_000  # Each of up to 60 sites holds a dense matrix over its nodes.


def prepared(dataset: Dataset) -> Dataset:
    """Return one of the explorer's own graphs as it is, and any other as a copy that the sliders can deal out.

    The copy has the insertions in their order of arrival, with no sites and no clock. Its nodes are numbered, and
    its median weight is 1, which the constants assume. A missing k and missing positions are filled in.
    """
    if not isinstance(dataset, Dataset):
        raise InputError(
            f"the explorer needs a Dataset, as d2clib.read gives, not a {type(dataset).__name__}"
        )
    if _is_built_in(dataset):
        return dataset
    if len(dataset.nodes) > MOST_NODES:
        raise InputError(f"the explorer takes up to {MOST_NODES:,} nodes, not {len(dataset.nodes):,}")

    own = Dataset((_plain_log(dataset),), name="own", k=dataset.k, truth=_numbered_groups(dataset))
    if own.k is None and own.truth is not None:
        own = replace(own, k=int(own.truth.max()) + 1)
    central = simulate(own.stream(sites=1, times=1), "cntrl", k=own.k or "auto", score=False).clusters()
    positions = graphs.places_by_group(central) if dataset.positions is None else dataset.positions
    k = own.k or max(int(central.max()) + 1, 1)
    return replace(own, k=k, positions=positions, image_shape=dataset.image_shape)


def _is_built_in(dataset: Dataset) -> bool:
    """Tell by the size as well as the name, since a reader's file may be called anything."""
    if dataset.stand_in:
        return dataset.name in paper.FITTED
    central = stored().get((dataset.name, "cntrl"))
    return central is not None and central["edges_sent"].max() == len(dataset)


def _plain_log(dataset: Dataset) -> Log:
    stream = local(dataset.stream(sites=1, times=MOST_TIMES))
    insertions = []
    for time in range(1, stream.times + 1):
        insertions += [batch.edges for batch in stream.batches(time) if not batch.deleting]
    edges = join(insertions)
    return Log(
        pd.RangeIndex(len(dataset.nodes)),
        edges.source.astype(np.int32),
        edges.target.astype(np.int32),
        weight=edges.weight / np.median(edges.weight),
        origin=dataset.name,
    )


def _numbered_groups(dataset: Dataset) -> np.ndarray | None:
    """Return the known groups, numbered from 0. A node that has none gets -1."""
    if dataset.truth is None:
        return None
    if len(dataset.truth) != len(dataset.nodes):
        raise InputError(f"truth has {len(dataset.truth):,} entries, for {len(dataset.nodes):,} nodes")
    groups = pd.Series(dataset.truth)
    numbers, _ = pd.factorize(groups.mask(groups == -1))
    return numbers if numbers.max() >= 0 else None
