"""Run the notebooks through papermill, and put their results in place."""

from __future__ import annotations

import os
import shutil
import sys
import tempfile
import time
from collections.abc import Sequence
from importlib.util import find_spec
from multiprocessing.pool import ThreadPool
from pathlib import Path

import nbformat
import papermill

from ..edges import InputError
from .places import IN_CHECKOUT, ROOT, STAND_IN, scratch


def reproduce(
    out: str | None, only: Sequence[str], quick: bool, timeout: int, source: Path = ROOT / "notebooks"
) -> int:
    """Run notebooks two at a time, and return the exit status. Only full runs on real data reach the checkout."""
    notebooks = {path.name[:2]: path for path in sorted(source.glob("[0-9][0-9]-*.ipynb"))}
    wanted = [number.zfill(2) for word in only for number in word.split(",")] or list(notebooks)
    if unknown := [number for number in wanted if number not in notebooks]:
        raise InputError(f"there is no notebook {unknown[0]}; the numbers are {', '.join(notebooks)}")
    home = Path(out).resolve() if out else ROOT if IN_CHECKOUT else scratch()
    home.mkdir(parents=True, exist_ok=True)
    needs = {notebooks[n]: nbformat.read(notebooks[n], 4).metadata.get("d2clib", {}) for n in wanted}

    def run(path: Path) -> bool:
        if absent := [module for module in needs[path].get("modules", []) if not find_spec(module)]:
            print(f"{path.name}: skipped, as it needs the package {absent[0]}", flush=True)
            return True
        print(f"{path.name}: running\n", end="", flush=True)
        began = time.monotonic()
        with tempfile.TemporaryDirectory() as draft:
            if fault := _execute(path, Path(draft), quick, timeout):
                print(f"d2c: {path.name} failed {fault}", file=sys.stderr, flush=True)
                return False
            stand_in, place = Path(draft, STAND_IN).exists(), home
            Path(draft, STAND_IN).unlink(missing_ok=True)
            if home == ROOT and (quick or stand_in):
                place = scratch() / ("quick" if quick else STAND_IN)
            for file in filter(Path.is_file, Path(draft).rglob("*")):
                (target := place / file.relative_to(draft)).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(file, target)
        marked = " on a stand-in" * stand_in
        print(
            f"{path.name}: done{marked} in {time.monotonic() - began:.0f} s; results in {place}", flush=True
        )
        return True

    # Long notebooks start first, those that reuse their work last, and a benchmark has the machine to itself.
    order = sorted(needs, key=lambda path: needs[path].get("order", 0))
    alone = [path for path in order if needs[path].get("alone") and not quick]
    os.environ.setdefault("JUPYTER_PREFER_ENV_PATH", "1")  # this environment's kernel, not the user's default
    with ThreadPool(min(os.cpu_count() or 1, 2)) as pool:
        passed = pool.map(run, [path for path in order if path not in alone], chunksize=1)
    return 0 if all(passed + [run(path) for path in alone]) else 1


def _execute(path: Path, draft: Path, quick: bool, timeout: int) -> str | None:
    """Run one notebook into a draft folder, and return what went wrong, if anything."""
    (result := draft / "notebooks" / path.name).parent.mkdir()
    started: list[str] = []
    try:
        notebook = papermill.execute_notebook(
            str(path),
            str(result),
            {"quick": True} if quick else None,
            kernel_name="python3",
            progress_bar=False,
            request_save_on_cell_execute=False,
            execution_timeout=timeout,
            extra_arguments=[
                "--IPKernelApp.log_level=CRITICAL",
                f"--IPKernelApp.exec_lines=__import__('os').environ['D2C_OUT'] = {str(draft)!r}",
            ],
            on_cell_execute=lambda cell, cell_index: started.append(cell.source),
        )
    except Exception as error:  # a failed cell, a time-out or a dead kernel
        raised = isinstance(error, papermill.PapermillExecutionError)
        cause = f"{error.ename}: {error.evalue}" if raised else str(error).strip().partition("\n")[0]  # type: ignore[attr-defined]
        cells = [source for source in started if not source.startswith("# Parameters")]
        where = f"in code cell {len(cells)} ({cells[-1].splitlines()[0][:60]})" if cells else "at its start"
        return f"{where}: {cause}"
    nbformat.write(_tidied(notebook), result)
    return None


def _tidied(notebook: nbformat.NotebookNode) -> nbformat.NotebookNode:
    """Drop what belongs to one execution: times, paths and the state of widgets."""
    notebook.metadata = {
        key: notebook.metadata[key] for key in ("kernelspec", "d2clib") if key in notebook.metadata
    }
    notebook.metadata["language_info"] = {"name": "python"}
    for cell in notebook.cells:
        cell.metadata = {"tags": cell.metadata["tags"]} if cell.metadata.get("tags") else {}
        for output in cell.get("outputs", []):
            output.get("data", {}).pop("application/vnd.jupyter.widget-view+json", None)
    return nbformat.from_dict(notebook)
