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
from ..samplers.catalogue import SAMPLERS, constants, with_constants
from ..samplers.quota import Quota
from ..streams.stream import LocalStream
from .backend import Backend
from .budget import is_share
from .history import History, Totals
from .in_process import InProcess
from .legacy import Quota11, fingerprint_like
from .setup import Setup

SPACING = 30  # in durations of the last save, so that saving takes a small share of the time


class Checkpoint:
    """A file that holds a run's progress. It serves only the settings and the input that it was begun for."""

    def __init__(self, path: File, settings: dict[str, Any], stream: LocalStream) -> None:
        self.path, self.due = path, 0.0
        self.earlier = load_state(path, "checkpoint") if Path(path).exists() else None
        self.request = settings | {
            "input": fingerprint_like(stream, self.earlier["request"]["input"] if self.earlier else None)
        }
        if self.earlier is not None:
            check_same(self.earlier["request"], self.request, path)

    def planned(self, setup: Setup) -> Setup:
        """Return the setup with the constants that the earlier run had planned."""
        if self.earlier is None or setup.sampler is None:
            return setup
        auto = self.request["keep"] == "auto" and is_share(setup.sampler, setup.algorithm)
        is_old = type(setup.sampler) is Quota and self.earlier.get("quota_of_1_1", True)
        sampler = Quota11() if is_old else setup.sampler
        planned = self.earlier["constants"]
        filled_in = {name: planned[name] for name in changed_settings(planned, constants(sampler))}
        sampler = with_constants(sampler, **filled_in)
        return replace(setup, sampler=sampler, auto=auto)

    def resume(self, backend: Backend, coordinator: Ledger, history: History) -> None:
        """Bring a new run to where the earlier one was saved, if there was one."""
        if self.earlier is None:
            return
        assert isinstance(backend, InProcess)
        saved.restore_coordinator(coordinator, self.earlier["coordinator"])
        for site, state in zip(backend.sites.values(), self.earlier["sites"], strict=True):
            saved.restore_site(site, state)
        _restore_history(history, self.earlier["history"])

    def save_if_due(self, backend: Backend, coordinator: Ledger, history: History) -> None:
        """Save the run, unless that was done a moment ago."""
        began = clock.monotonic()
        if began < self.due:
            return
        assert isinstance(backend, InProcess)
        state = {
            "request": self.request,
            "constants": constants(backend.setup.sampler),
            "quota_of_1_1": isinstance(backend.setup.sampler, Quota11),
            "history": _history_state(history),
            "coordinator": saved.coordinator_state(coordinator),
            "sites": [saved.site_state(site) for site in backend.sites.values()],
        }
        save_state(self.path, "checkpoint", state)
        self.due = began + SPACING * (clock.monotonic() - began)


def earlier_default(path: File | None) -> str | None:
    """Return the sampler of a saved run, if it may have been the default. A run goes on as it was begun."""
    if path is None or not Path(path).exists():
        return None
    request = load_state(path, "checkpoint")["request"]
    unset = all(request["constants"].get(name) is None for name in ("c", "ridge", "delta"))
    return request["sampler"] if unset and request["sampler"] in SAMPLERS else None


def check_same(earlier: dict[str, Any], request: dict[str, Any], place: File) -> None:
    """Refuse to resume a run whose input or settings were different."""
    new_settings = {name: None for name, value in request.items() if value and name not in earlier}
    for name in changed_settings(earlier | new_settings, request):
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
    history.tracks = Tracks(state["tracks"][:-1], int(state["tracks"][-1]))
    history.warm, _ = from_stored(state["memory"])
