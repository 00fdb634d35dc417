"""Run the notebooks through papermill, and put their results in place."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec
from pathlib import Path

import nbformat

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
        print(f"{path.name}: running", flush=True)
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
    pool = ThreadPoolExecutor(min(os.cpu_count() or 1, 2))
    try:
        passed = list(pool.map(run, [path for path in order if path not in alone]))
    finally:
        pool.shutdown(cancel_futures=True)
    return 0 if all(passed + [run(path) for path in alone]) else 1


def _execute(path: Path, draft: Path, quick: bool, timeout: int) -> str | None:
    """Run one notebook into a draft folder, and return what went wrong, if anything."""
    (result := draft / "notebooks" / path.name).parent.mkdir()
    command = [
        sys.executable,
        "-m",
        "papermill",
        str(path),
        str(result),
        "--no-progress-bar",
        "-k",
        "python3",
    ]
    command += ["--execution-timeout", str(timeout), *["-p", "quick", "True"] * quick]
    environment = os.environ | {"D2C_OUT": str(draft), "JUPYTER_PREFER_ENV_PATH": "1"}
    try:
        done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=timeout)
        cause = (done.stderr.strip().splitlines() or ["no message"])[-1] if done.returncode else None
    except subprocess.TimeoutExpired:  # The kernel ends itself when it has lost its parent.
        cause = f"no result within {timeout} s"
    try:
        notebook = nbformat.read(result, 4)
    except (OSError, ValueError):
        return f"before its first cell: {cause}"
    if cause is None:
        nbformat.write(_tidied(notebook), result)
        return None
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    own = [cell for cell in code if "injected-parameters" not in cell.metadata.get("tags", [])]
    for number, cell in enumerate(own, 1):
        errors = [f"{o.ename}: {o.evalue}" for o in cell.outputs if o.output_type == "error"]
        if errors or cell.metadata.get("papermill", {}).get("status") != "completed":
            return (
                f"in code cell {number} ({cell.source.partition(chr(10))[0][:60]}): {(errors or [cause])[0]}"
            )
    return f"after its last cell: {cause}"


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
