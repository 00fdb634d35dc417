import ast
import inspect
import os
import re
import shlex
import subprocess
import sys
import sysconfig
import tomllib
import venv
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest
import yaml
from helpers import random_log
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import d2clib
from d2clib.cli import main

ROOT = Path(__file__).parents[1]
STORED = ROOT / "tests" / "formats"
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
DOCS = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
LAYERS = [  # A folder may import only from those before it.
    "_moved", "textbook", "graph", "numerics", "samplers", "protocol", "clustering", "communities",
    "formats", "parties", "streams", "readers", "datasets", "results",
    "workers", "simulation", "live", "estimator", "companion", "cli", "__main__", "__init__",
]  # fmt: skip
CORE = ("graph", "numerics", "samplers", "protocol", "clustering")


def imports():
    """Yield each module's top name within d2clib, with what it imports: '.name' for our own."""
    for path in (ROOT / "d2clib").rglob("*.py"):
        parts = path.relative_to(ROOT / "d2clib").with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from ((parts[0], alias.name.split(".")[0]) for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.level in (0, len(parts)):
                names = [node.module] if node.module else [alias.name for alias in node.names]
                yield from ((parts[0], "." * bool(node.level) + name.split(".")[0]) for name in names)


def test_imports_run_one_way():
    own = {
        (module, name[1:]) for module, name in imports() if name.startswith(".") and name != ".__version__"
    }
    assert len(own) > 40
    assert [(module, name) for module, name in own if LAYERS.index(name) >= LAYERS.index(module)] == []


def test_the_core_knows_no_frames_workers_pictures_files_clocks_or_old_formats():
    allowed = {"numpy", "scipy", "sklearn", "numba", "llvmlite", "pyamg", "threadpoolctl"}
    assert {
        name for module, name in imports() if module in CORE and name[0] != "."
    } - sys.stdlib_module_names <= allowed
    paper = ("samplers", "protocol", "clustering")
    outside = {
        "os",
        "io",
        "json",
        "zipfile",
        "pathlib",
        "pickle",
        "shutil",
        "struct",
        "zlib",
        "time",
        "datetime",
    }
    assert not {name for module, name in imports() if module in paper} & outside
    words = re.compile(r"(?i)\bopen\(|half.li[fv]e|\bfade|\bclock|\bformat \d|\bversion \d|checksum")
    files = [path for folder in paper for path in (ROOT / "d2clib" / folder).glob("*.py")]
    assert [(path.name, found) for path in files for found in words.findall(path.read_text())] == []
    code = "import sys, d2clib.samplers, d2clib.protocol, d2clib.clustering; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.split()
    assert {name.split(".")[1] for name in loaded if name.startswith("d2clib.")} == {"_moved", *CORE}


def test_the_package_takes_one_step_a_line():
    def is_swap(node):
        names, values = ([ast.unparse(part) for part in side.elts] for side in (node.targets[0], node.value))
        return sorted(names) == sorted(values)

    found = []
    for path in (ROOT / "d2clib").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            is_parallel = (
                isinstance(node, ast.Assign) and type(node.targets[0]) is type(node.value) is ast.Tuple
            )
            if isinstance(node, ast.NamedExpr) or (is_parallel and not is_swap(node)):
                found.append(f"{path.relative_to(ROOT)}:{node.lineno}")
    assert found == []


def test_one_folder_imports_dask():
    assert {module for module, name in imports() if name in ("dask", "distributed")} == {"workers"}


def test_each_folder_names_its_modules():
    assert len(list((ROOT / "d2clib").glob("*.py"))) <= 5
    for init in (ROOT / "d2clib").glob("*/__init__.py"):
        guide = ast.get_docstring(ast.parse(init.read_text()))
        for path in init.parent.glob("[a-z]*.py"):
            assert path.stem.removeprefix("dask_") in guide, path


def test_importing_loads_nothing_heavy():
    heavy = {
        "numba",
        "matplotlib",
        "sklearn",
        "distributed",
        "IPython",
        "ipywidgets",
        "networkx",
        "jinja2",
        "PIL",
    }
    heavy |= {"tqdm", "d2clib.readers", "d2clib.results.report", "d2clib.live"}
    code = f"import sys, d2clib; d2clib.simulate; print({heavy!r} & set(sys.modules))"
    code += "; d2clib.simulate(d2clib.datasets.blocks(50, 900).stream(), k=2, keep=0.5)"
    code += f"; print({heavy!r} & set(sys.modules))"
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert printed == "set()\n{'numba'}\n"


def test_dependencies_are_declared_pinned_and_in_the_conda_file():
    extras = PROJECT["optional-dependencies"]
    declared = [
        Requirement(line)
        for line in PROJECT["dependencies"] + [x for extra in extras.values() for x in extra]
    ]
    text = (ROOT / "requirements.txt").read_text()
    pins = dict(re.findall(r"(?m)^([\w.-]+)==(\S+)", text))
    assert "://" not in text and all(pins[need.name] in need.specifier for need in declared)
    owners, always = packages_distributions(), PROJECT["dependencies"] + extras["dask"]
    undeclared = {*sys.stdlib_module_names, "d2clib"}
    for module, name in set(imports()):
        if name[0] != "." and name not in undeclared:
            allowed = always + (extras["benchmark"] if module == "companion" else [])
            assert canonicalize_name(owners[name][0]) in {Requirement(line).name for line in allowed}, name
    *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert {*PROJECT["dependencies"], *extras["lab"], "python" + PROJECT["requires-python"]} <= set(conda)
    assert pip == {"pip": [f"-e .[{','.join(extras)}]"]}
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == d2clib.__version__


def test_every_public_name_is_documented_with_an_example():
    manual = (ROOT / "docs" / "reference.md").read_text()
    for name in set(d2clib.__all__) - {"__version__"}:
        thing = getattr(d2clib, name)
        assert f"`{name}" in manual, name
        assert inspect.ismodule(thing) or name.endswith(("Error", "Warning")) or ">>>" in thing.__doc__, name


@pytest.mark.parametrize("page", DOCS, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text()):
        assert (page.parent / link).exists(), link


@pytest.mark.parametrize("name", ["README.md", "docs/adding-a-sampler.md", "docs/reference.md"])
def test_python_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks, names = re.findall(r"(?s)```python\n(.*?)```", (ROOT / name).read_text()), {"__name__": __name__}
    exec("\n".join(blocks), names)
    assert names["run"].metrics["edges_sent"].iloc[-1] > 0


def test_the_live_example_runs():
    [block], names = re.findall(r"(?s)```python\n(.*?)```", (ROOT / "docs" / "live.md").read_text()), {}
    exec(block, names)
    assert names["clusters"]["cluster"].tolist() == [0, 0, 1, 1]


def test_the_readmes_commands_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    random_log(0, 60, 3_000).to_csv("edges.csv", index=False)
    commands = re.findall(
        r"(?m)^(?:\.venv/bin/)?d2c ((?:cluster|watch|distances) [^#\n]*)", DOCS[0].read_text()
    )
    assert [main(shlex.split(command)) for command in commands] == [0, 0, 0]
    [papermill] = re.findall(r"(?m)^(?:\.venv/bin/)?papermill (\S+) (.*)", DOCS[0].read_text())
    command = [
        sys.executable,
        "-m",
        "papermill",
        ROOT / papermill[0],
        *papermill[1].split(),
        "-p",
        "quick",
        "True",
    ]
    if not os.environ.get("D2C_FULL"):
        command += ["-p", "t", "2"]  # The last value counts, and the time is in proportion to it.
    subprocess.run(command, env=os.environ | {"D2C_OUT": str(tmp_path)}, check=True, capture_output=True)
    assert (tmp_path / "figures" / "figure2.png").exists()


def test_the_wheel_works_outside_the_checkout(tmp_path):
    """Its environment is new, and borrows this one's third-party packages."""

    def run(*command):
        return subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, text=True).stdout

    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT)
    venv.create(home := tmp_path / "env")
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": home}))
    [wheel] = tmp_path.glob("*.whl")
    run(
        sys.executable,
        "-m",
        "pip",
        "--python",
        home / "bin" / "python",
        "install",
        "--no-deps",
        "--no-index",
        wheel,
    )
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    assert run(home / "bin" / "python", "-c", "import d2clib; print(d2clib.__file__)").startswith(str(home))
    run(
        home / "bin" / "d2c",
        "cluster",
        ROOT / "tests" / "inputs" / "self-loop.csv",
        "--k",
        "2",
        "--out",
        "run",
    )
    assert d2clib.load_run(tmp_path / "run").metrics["ncut"].iloc[-1] == pytest.approx(2 / 7)
    run(home / "bin" / "d2c", "reproduce", "--quick", "--only", "01")
    assert (tmp_path / "d2c-results" / "figures" / "data-sets.png").exists()
