"""Describe the public interface as plain data. ``python tests/interface.py`` prints it, for the record of a release."""

import ast
import inspect
import json
import pkgutil
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import d2clib


def public_things():
    things = {name: getattr(d2clib, name) for name in d2clib.__all__}
    for module in ("datasets", "plots"):
        things |= {f"{module}.{name}": getattr(things[module], name) for name in things[module].__all__}
    for name, kind in list(things.items()):
        if inspect.isclass(kind) and not issubclass(kind, Exception):
            owners = [base for base in kind.__mro__ if base.__module__.startswith("d2clib")]
            members = {member for base in owners for member in vars(base) if not member.startswith("_")}
            things |= {f"{name}.{member}": getattr(kind, member) for member in members}
    return things


def arguments(thing):
    """Return "name", or "name=default", for each argument. Those that go by keyword alone start with "*"."""
    if not callable(thing) or (inspect.isclass(thing) and issubclass(thing, Exception)):
        return []
    return [
        ("" if p.kind == p.POSITIONAL_OR_KEYWORD else "*")
        + p.name
        + ("" if p.default is p.empty else f"={p.default!r}")
        for p in inspect.signature(thing).parameters.values()
        if not p.name.startswith("_")
    ]


def flags(command):
    words = [sys.executable, "-m", "d2clib", command, "--help"]
    return sorted(set(re.findall(r"--[a-z-]+", subprocess.check_output(words, text=True))))


def notebook_parameters(path):
    [cell] = [
        c for c in json.loads(path.read_bytes())["cells"] if "parameters" in c["metadata"].get("tags", [])
    ]
    return re.findall(r"(?m)^(\w+) =", "".join(cell["source"]))


def used_by_notebooks(paths):
    """Return the dotted names that notebooks import from d2clib, and what they take from those and from `page`."""
    used = set()
    for path in paths:
        cells = [cell for cell in json.loads(path.read_bytes())["cells"] if cell["cell_type"] == "code"]
        nodes = [node for cell in cells for node in ast.walk(ast.parse("".join(cell["source"])))]
        known = {"d2clib": "d2clib", "page": "d2clib.companion.page.Page"}
        for node in nodes:
            if isinstance(node, ast.ImportFrom) and node.module.startswith("d2clib"):
                known |= {alias.name: f"{node.module}.{alias.name}" for alias in node.names}
        used |= set(known.values())
        for node in nodes:
            if isinstance(node, ast.Attribute) and getattr(node.value, "id", None) in known:
                used.add(f"{known[node.value.id]}.{node.attr}")
    return sorted(name for name in used if exists(name))


def exists(name):
    try:
        pkgutil.resolve_name(name)
    except (ImportError, AttributeError):
        return False
    return True


def output_columns():
    with tempfile.TemporaryDirectory() as place:
        run = d2clib.simulate(d2clib.datasets.blocks(20, 200, k=2).stream(sites=2, times=2), k=2)
        d2clib.save_run(run, Path(place, "run"))
        return {
            path.name: path.read_text().partition("\n")[0].split(",")
            for path in Path(place).glob("run/*.csv")
        }


def describe(commands=("cluster", "distances", "reproduce", "watch")):
    things, root = public_things(), Path(d2clib.__file__).parents[1]
    return {
        "arguments": {name: arguments(thing) for name, thing in things.items()},
        "modules": {n: x.__module__ for n, x in things.items() if "." not in n and callable(x)},
        "flags": {command: flags(command) for command in commands},
        "notebooks": {path.name: notebook_parameters(path) for path in root.glob("notebooks/*.ipynb")},
        "used by notebooks": used_by_notebooks(root.glob("notebooks/*.ipynb")),
        "columns": output_columns(),
    }


if __name__ == "__main__":
    print(json.dumps(describe(), indent=1, sort_keys=True))
