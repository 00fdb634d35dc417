"""The widget that steps through the algorithm. The kernel runs it, and `walkthrough.js` draws it."""

from __future__ import annotations

import itertools
import json
from pathlib import Path
from typing import Any

import anywidget
import traitlets

from . import walkthrough_steps
from .walkthrough_steps import MOST_SITES, RATES, WAYS

SCRIPT = Path(__file__).with_suffix(".js")


class Walkthrough(anywidget.AnyWidget):
    """A graph of 30 nodes, whose edges are judged one by one.

    A change of `way`, `s`, `rate` or `seed` runs the textbook module again. Stepping needs no kernel.

    Examples
    --------
    >>> view = Walkthrough(way="camp", s=3)
    >>> by_three_sites = view.sent()
    >>> view.way = "cabl"
    >>> view.sent() < by_three_sites
    True
    """

    _esm = SCRIPT.read_text(encoding="utf-8") + "\nexport default { render: showWalkthrough };"

    way = traitlets.Enum(list(WAYS), "camp").tag(sync=True)
    s = traitlets.Int(3, min=1, max=MOST_SITES).tag(sync=True)
    rate = traitlets.Float(0.5).tag(sync=True)
    seed = traitlets.Int(0, min=0)
    setting = traitlets.Dict(walkthrough_steps.setting()).tag(sync=True)
    recording = traitlets.Dict().tag(sync=True)

    def __init__(self, **choices: Any) -> None:
        super().__init__(**choices)
        self._record()
        self.observe(self._record, ["way", "s", "rate", "seed"])

    def _record(self, _change: Any = None) -> None:
        self.recording = walkthrough_steps.recording(self.way, self.s, self.rate, self.seed)

    def sent(self) -> int:
        """Return how many edges are sent in all."""
        return sum(step["weight"] > 0 for step in self.recording["steps"])

    def _repr_mimebundle_(self, **options: Any) -> Any:
        """Show the widget where one can run, and its outcome in words elsewhere."""
        data, metadata = super()._repr_mimebundle_(**options) or ({}, {})
        edges = len(self.recording["steps"])
        outcome = (
            f"With s = {self.s} and c = {self.rate:g}, {WAYS[self.way]} sends {self.sent()} of {edges} edges."
        )
        return data | {"text/plain": outcome}, metadata


def script_for_site() -> str:
    """Return the widget's script with a recording for every position of the controls, for a page with no kernel."""
    recordings = {}
    for way, s, rate in itertools.product(WAYS, range(1, MOST_SITES + 1), RATES):
        recordings[f"{way} {s} {rate:g}"] = walkthrough_steps.recording(way, s, rate)
    start = {name: getattr(Walkthrough, name).default() for name in ("way", "s", "rate")}
    data = {"setting": walkthrough_steps.setting(), "start": start, "recordings": recordings}
    return f"const WALKTHROUGH = {json.dumps(data, separators=(',', ':'))};\n{SCRIPT.read_text(encoding='utf-8')}"
