"""Save a run between time points, and resume it."""

from __future__ import annotations

import time as clock
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..communities.tracks import Tracks
from ..formats.archive import File, changed_settings, load_state, save_state
from ..formats.warm_start import from_stored, to_stored
from ..graph.errors import InputError
from ..parties import saved
from ..parties.ledger import Ledger
from ..results.run import Labels, Rows
from ..samplers.catalogue import constants, with_constants
from ..streams.stream import LocalStream
from . import legacy
from .allocation import BudgetAllocation
from .backend import Backend
from .budget import is_share
from .history import History, Totals
from .in_process import InProcess
from .setup import Setup

SPACING = 30  # between two saves, in durations of the last, so that saving takes a small share of the time
FIRST_LARGE_SAVE = 10  # seconds. A large run is slow to save, and has little to lose before that.


class Checkpoint:
    """A file that holds a run's progress. It serves only the settings and the input that it was begun for."""

    def __init__(self, path: File, settings: dict[str, Any], stream: LocalStream, is_large: bool) -> None:
        self.path = path
        self.due = clock.monotonic() + FIRST_LARGE_SAVE * is_large  # when the next save may be made
        self.earlier: dict[str, Any] = {}  # what the file held at the start
        earlier_input = None
        if Path(path).exists():
            self.earlier = load_state(path, "checkpoint")
            earlier_input = self.earlier["request"]["input"]
        self.request = settings | {"input": legacy.fingerprint_like(stream, earlier_input)}
        if self.has_progress:
            check_same(self.earlier["request"], self.request, path)

    @property
    def has_progress(self) -> bool:
        """Whether there is an earlier run to resume. `planned` and `resume` need one."""
        return bool(self.earlier)

    def planned(self, setup: Setup) -> Setup:
        """Return the setup with the constants that the earlier run had planned."""
        if setup.sampler is None:
            return setup
        auto = self.request["keep"] == "auto" and is_share(setup.sampler, setup.algorithm)
        sampler = legacy.resumed_sampler(setup.sampler, self.earlier)
        planned = self.earlier["constants"]
        filled_in = {name: planned[name] for name in changed_settings(planned, constants(sampler))}
        return replace(setup, sampler=with_constants(sampler, **filled_in), auto=auto)

    def resume(self, backend: Backend, coordinator: Ledger, history: History) -> BudgetAllocation:
        """Bring a new run to where the earlier one was saved, and return the budget's allocation at that point."""
        assert isinstance(backend, InProcess)
        saved.restore_coordinator(coordinator, self.earlier["coordinator"])
        for site, state in zip(backend.sites.values(), self.earlier["sites"], strict=True):
            saved.restore_site(site, state)
        _restore_history(history, self.earlier["history"])

        # The counts and the true graph are not saved. Counting the finished time points again rebuilds both.
        allocation = legacy.resumed_allocation(backend.setup, history.fade)
        for finished in history.totals:
            counts = backend.count(finished.time)
            allocation.shares(counts)
        return allocation

    def is_due(self) -> bool:
        """Tell whether the last save is long enough ago."""
        return clock.monotonic() >= self.due

    def save(self, backend: Backend, coordinator: Ledger, history: History) -> None:
        """Save the run. The sites and the history must be at the end of the same time point."""
        began = clock.monotonic()
        assert isinstance(backend, InProcess)
        state = {
            "request": self.request,
            "constants": constants(backend.setup.sampler),
            legacy.MARK: legacy.follows_1_1(backend.setup),
            "history": _history_state(history),
            "coordinator": saved.coordinator_state(coordinator),
            "sites": [saved.site_state(site) for site in backend.sites.values()],
        }
        save_state(self.path, "checkpoint", state)
        duration = clock.monotonic() - began
        self.due = began + SPACING * duration


def check_same(earlier: dict[str, Any], request: dict[str, Any], place: File) -> None:
    """Refuse to resume a run whose input or settings were different.

    A setting that the earlier run did not record counts as different only if it is in use.
    """
    unrecorded = {name: None for name, value in request.items() if value and name not in earlier}
    changed = changed_settings(earlier | unrecorded, request)
    if not changed:
        return
    name = changed[0]
    if name == "input":
        raise InputError(f"cannot resume from {place}: the input differs")
    raise InputError(
        f"cannot resume from {place}: {name} was {earlier.get(name)}, and is now {request.get(name)}"
    )


def _history_state(history: History) -> dict[str, Any]:
    return {
        "rows": history.totals,
        "spans": history.spans,
        "labels": [(time, np.array(labels)) for time, labels in history.labels.items()],
        "tracks": np.r_[history.tracks.latest, history.tracks.count],
        "memory": to_stored(history.warm),
    }


def _restore_history(history: History, state: dict[str, Any]) -> None:
    history.totals = [Totals(*row) for row in state["rows"]]
    history.spans = [Rows(*span) for span in state["spans"]]
    history.labels = {time: Labels(*labels) for time, labels in state["labels"]}
    latest_tracks = state["tracks"][:-1]
    track_count = int(state["tracks"][-1])
    history.tracks = Tracks(latest_tracks, track_count)
    history.warm, _ = from_stored(state["memory"])
