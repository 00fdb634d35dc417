"""Prepare the notebooks for nbval: long ones first, and a skip for those whose real data is missing."""

import json
import os
from pathlib import Path

import pytest

from d2clib.datasets.download import find

collect_ignore = [
    "conftest.py",  # As a doctest module, it would clash with the one in tests/.
    "assignment",  # Its notebook holds stubs. tests/companion/test_assignment.py runs it with the solution.
]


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
    items.sort(key=lambda item: needs.get(item.path, {}).get("order", 0))
    for path, need in needs.items():
        missing = [name for name in need.get("files", []) if find(name) is None]
        if missing and not os.environ.get("D2C_REQUIRE_ALL"):
            for item in items:
                if item.path == path:
                    item.add_marker(
                        pytest.mark.skip(f"{path.name} needs the real file {missing[0]} in D2C_DATA")
                    )
