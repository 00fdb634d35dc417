"""Run the notebooks through papermill, and put their results in place."""

from __future__ import annotations

import functools
import json
import os
import shutil
import sys
import tempfile
import threading
import time
from collections.abc import Sequence
from importlib.util import find_spec
from multiprocessing.pool import ThreadPool
from pathlib import Path
from typing import NamedTuple

import nbformat
import papermill

from ..graph.errors import InputError
from .paths import IN_CHECKOUT, PROGRESS, ROOT, STAND_IN, scratch

HEARTBEAT = 30  # seconds between two reports on a running notebook
SIDE_BY_SIDE = 2  # the most notebooks that run at once
KERNEL_START_SECONDS = 600  # how long a kernel may take to start
QUOTED_CHARACTERS = 60  # of a cell's first line, in a report
WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"


class Needs(NamedTuple):
    """What a notebook asks of the runner, under "d2clib" in its metadata."""

    order: int  # Long notebooks have a low one and start first. Those that reuse their work have a high one.
    alone: bool  # A benchmark has the machine to itself.
    modules: list[str]  # Without one of these, the notebook is skipped.


def reproduce(
    out: str | None, only: Sequence[str], quick: bool, timeout: int | None, source: Path = ROOT / "notebooks"
) -> int:
    """Run notebooks two at a time, and return the exit status. Only full runs on real data reach the checkout."""
    notebooks = _chosen_notebooks(source, only)
    default_home = ROOT if IN_CHECKOUT else scratch()
    home = Path(out).resolve() if out else default_home
    home.mkdir(parents=True, exist_ok=True)
    run = functools.partial(_run, home=home, quick=quick, timeout=timeout)

    in_order = sorted(notebooks, key=lambda path: (_needs(path).order, path))
    alone = [path for path in in_order if _needs(path).alone and not quick]
    together = [path for path in in_order if path not in alone]
    os.environ.setdefault("JUPYTER_PREFER_ENV_PATH", "1")  # this environment's kernel, not the user's default
    threads = min(os.cpu_count() or 1, SIDE_BY_SIDE)
    with ThreadPool(threads) as pool:
        passed = pool.map(run, together, chunksize=1)
    for path in alone:
        passed.append(run(path))
    return 0 if all(passed) else 1


def _chosen_notebooks(source: Path, only: Sequence[str]) -> set[Path]:
    """Return the notebooks that words such as "4" or "04,05" name. With no word, return them all."""
    by_number = {path.name[:2]: path for path in sorted(source.glob("[0-9][0-9]-*.ipynb"))}
    if not only:
        return set(by_number.values())
    numbers = [number.zfill(2) for word in only for number in word.split(",")]
    for number in numbers:
        if number not in by_number:
            raise InputError(f"there is no notebook {number}; the numbers are {', '.join(by_number)}")
    return {by_number[number] for number in numbers}


def _needs(path: Path) -> Needs:
    metadata = json.loads(path.read_bytes())["metadata"]
    asked = metadata.get("d2clib", {})
    return Needs(asked.get("order", 0), asked.get("alone", False), asked.get("modules", []))


def _say(path: Path, text: str) -> None:
    print(f"{path.name}: {text}\n", end="", flush=True)  # in one write, as two threads print


def _run(path: Path, home: Path, quick: bool, timeout: int | None) -> bool:
    """Run one notebook, put its results in place, and return whether it passed. One that fails replaces nothing."""
    absent = [module for module in _needs(path).modules if not find_spec(module)]
    if absent:
        _say(path, f"skipped, as it needs the package {absent[0]}")
        return True
    _say(path, "running")
    began = time.monotonic()
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder)
        fault = _execute(path, draft, quick, timeout)
        if fault:
            print(f"d2c: {path.name} failed {fault}", file=sys.stderr, flush=True)
            return False
        marker = draft / STAND_IN
        stand_in = marker.exists()
        marker.unlink(missing_ok=True)
        destination = _destination(home, quick, stand_in)
        _copy_files(draft, destination)
    done = "done on a stand-in" if stand_in else "done"
    seconds = time.monotonic() - began
    _say(path, f"{done} in {seconds:.0f} s; results in {destination}")
    return True


def _destination(home: Path, quick: bool, stand_in: bool) -> Path:
    """Return where results go. Those of a quick run, or on a stand-in, must not replace the committed ones."""
    if home != ROOT:
        return home
    if quick:
        return scratch() / "quick"
    if stand_in:
        return scratch() / STAND_IN
    return home


def _copy_files(source: Path, destination: Path) -> None:
    for file in source.rglob("*"):
        if file.is_file():
            target = destination / file.relative_to(source)
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, target)


def _execute(path: Path, draft: Path, quick: bool, timeout: int | None) -> str | None:
    """Run one notebook into a draft folder, and return what went wrong, if anything."""
    result = draft / "notebooks" / path.name
    result.parent.mkdir()
    started: list[nbformat.NotebookNode] = []  # the cells that have begun to run
    finished = threading.Event()
    threading.Thread(target=_report_progress, args=(path, started, finished), daemon=True).start()
    try:
        notebook = papermill.execute_notebook(
            str(path),
            str(result),
            {"quick": True} if quick else None,
            kernel_name="python3",
            progress_bar=False,
            request_save_on_cell_execute=False,
            start_timeout=KERNEL_START_SECONDS,
            execution_timeout=timeout,
            extra_arguments=[
                "--IPKernelApp.log_level=CRITICAL",
                f"--IPKernelApp.exec_lines=__import__('os').environ['D2C_OUT'] = {str(draft)!r}",
            ],
            on_cell_execute=lambda cell, cell_index: started.append(cell),
        )
    except papermill.PapermillExecutionError as error:
        return f"{_position(started)}: {error.ename}: {error.evalue}"
    except Exception as error:  # a time-out or a dead kernel
        first_line = str(error).strip().partition("\n")[0]
        return f"{_position(started)}: {first_line}"
    finally:
        finished.set()
    nbformat.write(_tidied(notebook), result)
    return None


def _position(started: list[nbformat.NotebookNode]) -> str:
    """Say how far a notebook has come. The cell of parameters that papermill adds is not counted."""
    sources = [cell.source for cell in started if not cell.source.startswith("# Parameters")]
    if not sources:
        return "at its start"
    first_line = sources[-1].splitlines()[0]
    return f"in code cell {len(sources)} ({first_line[:QUOTED_CHARACTERS]})"


def _report_progress(path: Path, started: list[nbformat.NotebookNode], finished: threading.Event) -> None:
    """At each heartbeat, print the running cell's progress bars, or else which cell it is."""
    while not finished.wait(HEARTBEAT):
        bars = _progress_bars(started[-1]) if started else []
        if bars:
            _say(path, "; ".join(bars))
        else:
            _say(path, _position(started))


def _progress_bars(cell: nbformat.NotebookNode) -> list[str]:
    """Return the text of each unfinished bar that `Page.progress` shows in a cell."""
    texts = [output.get("metadata", {}).get(PROGRESS) for output in cell.outputs]
    return [text for text in texts if text]


def _tidied(notebook: nbformat.NotebookNode) -> nbformat.NotebookNode:
    """Drop what belongs to one execution: times, paths, progress bars and the state of widgets."""
    notebook.metadata = {
        key: notebook.metadata[key] for key in ("kernelspec", "d2clib") if key in notebook.metadata
    }
    notebook.metadata["language_info"] = {"name": "python"}
    for cell in notebook.cells:
        cell.metadata = {key: cell.metadata[key] for key in ("tags", "jupyter") if cell.metadata.get(key)}
        if cell.cell_type != "code":
            continue
        cell.outputs = [output for output in cell.outputs if PROGRESS not in output.get("metadata", {})]
        for output in cell.outputs:
            output.get("data", {}).pop(WIDGET_VIEW, None)
    return nbformat.from_dict(notebook)
