"""Prepare the notebooks for nbval: long ones first, and a skip for those whose real data is missing.

To keep the tests short, some work is done at its quick size, unless D2C_FULL is set.

- A cell with the tag "quick-in-tests" spends its time on pictures or files, which nbval would not compare.
- A cell with the tag "one-seed-in-tests" runs for its first seed, so its outputs are not compared. A claim that it
  checks must still hold.
- A notebook whose metadata says "quick in tests" must run through, and its outputs are not compared.
"""

import json
import os
from pathlib import Path
from typing import Any

import pytest

from d2clib.datasets.download import find

collect_ignore = [
    "conftest.py",  # As a doctest module, it would clash with the one in tests/.
    "assignment",  # Its notebook holds stubs. tests/companion/test_assignment.py runs it with the solution.
]

ONE_SEED = """
from unittest import mock

def _require(holds, claim):
    assert holds, claim

with mock.patch.multiple(page, seeds=range(1), check=_require):
    exec({source!r})
"""


def pytest_collectstart(collector: pytest.Collector) -> None:
    if hasattr(collector, "skip_compare"):  # Each result has a plain twin; HTML alone is a progress bar.
        collector.skip_compare += ("text/html",)


def pytest_collection_modifyitems(items: list[pytest.Item]) -> None:
    paths = {item.path for item in items if item.path.parent == Path(__file__).parent}
    needs = {
        path: json.loads(path.read_bytes())["metadata"].get("d2clib", {})
        for path in paths
        if path.suffix == ".ipynb"
    }
    # All notebooks go before the other tests, which are short, so that no worker is left alone with a long one.
    items.sort(key=lambda item: (item.path not in needs, needs.get(item.path, {}).get("order", 0)))
    if not os.environ.get("D2C_FULL"):
        for item in items:
            if item.path in needs:
                shorten(item, whole_notebook=needs[item.path].get("quick in tests", False))
    for path, need in needs.items():
        missing = [name for name in need.get("files", []) if find(name) is None]
        if missing and not os.environ.get("D2C_REQUIRE_ALL"):
            for item in items:
                if item.path == path:
                    item.add_marker(
                        pytest.mark.skip(f"{path.name} needs the real file {missing[0]} in D2C_DATA")
                    )


def shorten(item: Any, whole_notebook: bool) -> None:
    """Change the code that nbval runs for one cell. The notebook's file stays as it is."""
    tags = item.cell.metadata.get("tags", [])
    if whole_notebook:
        item.options["check"] = False
        if "parameters" in tags:
            item.cell.source += "\nquick = True"
    elif "quick-in-tests" in tags:
        item.cell.source = f"page.quick = True\n{item.cell.source}\npage.quick = False"
    elif "one-seed-in-tests" in tags:
        item.options["check"] = False
        item.cell.source = ONE_SEED.format(source=item.cell.source)
