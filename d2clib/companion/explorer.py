"""The explorer: the paper's experiment behind sliders. Curves come from stored runs, and the rest fills in."""

from __future__ import annotations

import base64
import html
import io
import signal
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from typing import Any, NamedTuple

import ipywidgets as widgets
import numpy as np
from PIL import Image

from ..streams import Dataset
from . import explorer_pictures
from .explorer_data import prepared
from .explorer_pictures import Curves, Limits, Measured, Position
from .explorer_runs import MOST_TIMES, NAMES, SITES, measure, nearest_run, stored
from .page import Page

LARGEST_SEED = 20
PLAY_MILLISECONDS = 700  # per time point
STATUS_HEIGHT = "56px"  # two lines, so that the pictures do not jump when the text wraps


class Key(NamedTuple):
    """What fixes an algorithm's runs: the first arguments of `measure`. The sliders for s and t need no new run."""

    dataset: Dataset
    algorithm: str
    rate: float
    seed: int


class Explorer:
    """Controls, a status line and two pictures. Runs take place in another process, so the controls never wait.

    When a control moves, the kernel's thread draws the curves that are known, and queues the position. A second
    thread takes it from the queue, lets the worker process run what is missing, and draws that as it comes.

    `choices` has the data sets by their labels in the menu. Any `Dataset` will do; see `explorer_data.prepared`.
    """

    def __init__(self, choices: dict[str, Dataset], s: int = 30, t: int = 10) -> None:
        choices = {label: prepared(dataset) for label, dataset in choices.items()}
        self._most_sites = max(SITES[-1], s)
        self._most_times = max(MOST_TIMES, t)
        self._make_widgets(choices, s, t)
        self._curves = Curves(self._most_sites, self._most_times)
        self._measured: dict[Key, Measured] = {}
        if s <= SITES[-1]:  # The stored runs reach no further.
            self._load_stored_runs(choices)
        self._drawing = threading.Lock()  # Both threads use the position, the canvas and the note.
        self._queue = ThreadPoolExecutor(1)  # waits for the worker, so that the kernel need not
        self._worker = ProcessPoolExecutor(1, get_context("spawn"), _start_worker)
        self._error: Exception | None = None
        self._following_t = False  # while the time point is moved along with t, which needs no second drawing
        self._move()

    def _load_stored_runs(self, choices: dict[str, Dataset]) -> None:
        for (name, algorithm), runs in stored().items():
            for dataset in choices.values():
                if dataset.name == name and not dataset.stand_in:
                    key = Key(dataset, algorithm, rate=1, seed=0)
                    self._measured[key] = Measured.of(runs, self._most_times)

    def _make_widgets(self, choices: dict[str, Dataset], s: int, t: int) -> None:
        self._make_controls(choices, s, t)
        for control in (
            self.dataset,
            self.s,
            self.t,
            self.rate,
            self.shown,
            self.seed,
            self.time,
            self.algorithms,
        ):
            control.observe(self._move, "value")

        self.status = widgets.HTML(layout={"min_height": STATUS_HEIGHT})
        self.note = widgets.HTML()
        self.curves = widgets.Image(layout={"width": "100%"})
        self.maps = widgets.Image(layout={"width": "100%"})
        left = widgets.VBox([self.dataset, self.s, self.t, self.rate])
        middle = widgets.VBox([self.shown, self.seed, self.time, self.play])
        right = widgets.VBox([self.algorithms, self.note])
        rows = [widgets.HBox([left, middle, right]), self.status, self.curves, self.maps]
        self.box = widgets.VBox(rows, layout={"max_width": "980px"})

    def _make_controls(self, choices: dict[str, Dataset], s: int, t: int) -> None:
        self.dataset = widgets.Dropdown(options=list(choices.items()), description="data set")
        self.s = widgets.IntSlider(s, min=1, max=self._most_sites, description="sites s")
        # The limits of a logarithmic slider are exponents.
        self.t = widgets.FloatLogSlider(
            t, min=0, max=np.log10(self._most_times), step=0.001, description="times t", readout_format=".0f"
        )
        self.rate = widgets.FloatLogSlider(1, base=2, min=-4, max=2, step=1, description="rate c ×")
        self.seed = widgets.IntSlider(0, min=0, max=LARGEST_SEED, description="seed")
        self.time = widgets.IntSlider(t, min=1, max=t, description="time point")
        self.play = widgets.Play(t, min=1, max=t, interval=PLAY_MILLISECONDS)
        self._link = widgets.link((self.play, "value"), (self.time, "value"))

        options = [(label, name) for name, label in NAMES.items()]
        self.algorithms = widgets.SelectMultiple(
            options=options, value=tuple(NAMES), rows=len(NAMES), description="compare"
        )
        self.shown = widgets.Dropdown(options=options[1:], description="draw")  # CNTRL is always drawn.

    def _move(self, _change: Any = None) -> None:
        """Show at once what is known, and ask for the rest."""
        if self._following_t:
            return
        t = round(self.t.value)
        if t != self.time.max:
            self._following_t = True
            self.time.max = t
            self.play.max = t
            self.time.value = t
            self._following_t = False
        with self._drawing:
            self._now = Position(
                dataset=self.dataset.value,
                s=self.s.value,
                t=t,
                time=self.time.value,
                rate=self.rate.value,
                seed=self.seed.value,
                algorithms=self.algorithms.value,
                shown=self.shown.value,
            )
            self.note.value = "<i>Running the rest…</i>"
        self._show_curves()
        self._pending = self._queue.submit(self._fill_in, self._now)

    def _show_curves(self) -> None:
        with self._drawing:
            now = self._now
            known = {}
            for algorithm in now.algorithms:
                key = _key(now, algorithm)
                if key in self._measured:
                    known[algorithm] = self._measured[key]
            # The axes also span the usual runs, so they hold still while those for another rate or seed fill in.
            usual = {}
            for algorithm in now.algorithms:
                key = Key(now.dataset, algorithm, rate=1, seed=0)
                if key in self._measured:
                    usual[algorithm] = self._measured[key]
            limits = Limits.spanning([*usual.items(), *known.items()])
            self.curves.value = self._curves.draw(now, known, limits)
            self.status.value = _status(now, known)

    def _fill_in(self, now: Position) -> None:
        """Complete the pictures for a position. Then clear the note, or show in it what went wrong."""
        try:
            self._run_missing(now)
        except Exception as error:  # A thread's traceback would be lost.
            self._error = error
            note = f"<b style='color:#D55E00'>Error: {html.escape(str(error))}</b>"
        else:
            self._error = None
            note = ""
        with self._drawing:
            if now is self._now:
                self.note.value = note

    def _run_missing(self, now: Position) -> None:
        """Run what is missing for a position, until the controls have left it."""
        for algorithm in now.algorithms:
            key = _key(now, algorithm)
            if now is self._now and key not in self._measured:
                runs = self._worker.submit(measure, *key, self._most_sites).result()
                self._measured[key] = Measured.of(runs, self._most_times)
                self._show_curves()
        if now is self._now:
            self.maps.value = self._worker.submit(explorer_pictures.clusters, now).result()

    def picture(self) -> bytes:
        """Wait for both pictures, and return them as one PNG. An error is raised, so that no run stores it."""
        self._pending.result()
        if self._error is not None:
            raise self._error
        stacked = np.vstack([_pixels(self.curves), _pixels(self.maps)])
        png = io.BytesIO()
        Image.fromarray(stacked).save(png, "png")
        return png.getvalue()

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        """Show the widget where one can run, and its pictures elsewhere."""
        encoded = base64.b64encode(self.picture()).decode()
        still = {"image/png": encoded, "text/plain": self.status.value}
        return self.box._repr_mimebundle_(**options) | still


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Interrupting the kernel must not end the explorer.
    Page(quick=False)  # for the notebooks' style


def _key(now: Position, algorithm: str) -> Key:
    return Key(now.dataset, algorithm, now.rate_of(algorithm), now.seed)


def _pixels(widget: widgets.Image) -> np.ndarray:
    return np.asarray(Image.open(io.BytesIO(widget.value)))


def _status(now: Position, known: dict[str, Measured]) -> str:
    """Return each algorithm's total cost, to three digits, its final NCut, and any final ARI."""
    has_groups = now.dataset.truth is not None
    results = []
    for algorithm, measured in known.items():
        cost = measured.costs[now.s - 1, now.t - 1]
        rounded = float(f"{cost:.3g}")
        run = nearest_run(measured.runs, now.s)
        scores = f"{run['ncut'].iloc[-1]:.3f}"
        if has_groups:
            scores += f", {run['ari'].iloc[-1]:.2f}"
        results.append(f"{NAMES[algorithm]} <b>{rounded:,.0f}</b> ({scores})")
    legend = "final NCut, ARI" if has_groups else "final NCut"
    return f"s = {now.s}, t = {now.t}. Edges sent ({legend}), about: {'; '.join(results)}."
