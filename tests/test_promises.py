"""Programs and files of every release keep working. What is in tests/formats is never regenerated."""

import importlib
import json
from pathlib import Path

import interface
import pandas as pd
import pytest
from helpers import assert_same

import d2clib

ROOT = Path(__file__).parents[1]
STORED = ROOT / "tests" / "formats"
FOLDERS = {"1.0": "1", "1.1": "2", "1.2": "3", "1.3": "4"}  # Each release brought a format of its own.
USED_BY_NOTEBOOKS_OF_1_0 = {  # Later records list such names themselves.
    "companion.page": "Page.size Page.load Page.title Page.say Page.check Page.figure Page.table",
    "companion.paper": "CELL published sampler instance run sweep with_deletions",
    "companion.explorer": "Explorer",
    "companion.wiretap": "Wiretap.close",
    "panels": "Walk",
    "resistance": "solve TOLERANCE",
    "plots": "curves",
}


@pytest.fixture(scope="module")
def today():
    return interface.describe()


@pytest.fixture(params=FOLDERS)
def released(request):
    return json.loads((STORED / FOLDERS[request.param] / "interface.json").read_text())


def test_released_calls_still_bind(released, today):
    for name, before in released["arguments"].items():
        now = today["arguments"][name]
        positional = [argument for argument in before if not argument.startswith("*")]
        assert now[: len(positional)] == positional and set(before) <= set(now), name
        assert all("=" in argument for argument in set(now) - set(before)), name


@pytest.mark.parametrize("kind", ["flags", "notebooks"])
def test_released_flags_and_notebook_parameters_remain(kind, released, today):
    for name, before in released[kind].items():
        assert set(before) <= set(today[kind][name]), name


def test_released_files_keep_their_columns(released, today):
    assert released["columns"].items() <= today["columns"].items()


def test_released_module_paths_still_import(released):
    for name, module in released["modules"].items():
        assert getattr(importlib.import_module(module), name) is getattr(d2clib, name)
    assert d2clib.site.Site is d2clib.Site


def test_what_released_notebooks_use_is_still_there(released):
    first = [
        f"d2clib.{home}.{name}" for home, names in USED_BY_NOTEBOOKS_OF_1_0.items() for name in names.split()
    ]
    assert [name for name in released.get("used by notebooks", first) if not interface.exists(name)] == []


def test_a_checkpoint_of_1_1_is_finished_by_the_rule_of_1_1(tmp_path):
    """Version 1.1 wrote it after the second of five time points, and sent.csv after a whole run."""
    stream = d2clib.datasets.blocks(40, 900, k=2, seed=3).stream(sites=3, times=5, seed=1)
    expected = pd.read_csv(STORED / "2" / "checkpoint-sent.csv")
    (tmp_path / "checkpoint").write_bytes((STORED / "2" / "checkpoint.npz").read_bytes())
    for _ in range(2):  # The second time, it is a checkpoint that we have written.
        resumed = d2clib.simulate(stream, k=2, keep=0.3, checkpoint=tmp_path / "checkpoint")
        pd.testing.assert_frame_equal(resumed.sent, expected, check_dtype=False)
        assert resumed.sampler == d2clib.Quota(0.3)
    assert not d2clib.simulate(stream, k=2, keep=0.3).sent.equals(resumed.sent)


def test_format_1_still_opens(tmp_path):
    """The files in tests/formats/1 were written by version 1.0.0. They are never regenerated."""
    folder = STORED / "1"
    message = d2clib.Message.from_bytes((folder / "message.bin").read_bytes())
    assert (message.site, message.sequence, message.time, message.edges.weight.tolist()) == (
        2,
        0,
        1,
        [1.5, 3.0],
    )
    site, coordinator = (
        d2clib.Site.load(folder / "site.npz"),
        d2clib.Coordinator.load(folder / "coordinator.npz"),
    )
    assert not coordinator.receive(message) and coordinator.receive(site.delete(d2clib.Edges([0], [1]), 2))
    assert coordinator.graph().sum() == 6 and site.sampler == d2clib.Leverage(50, 1)
    stream = d2clib.read(ROOT / "tests" / "inputs" / "stray-pair.csv").stream(sites=2, times=3)
    (tmp_path / "checkpoint").write_bytes((folder / "checkpoint.npz").read_bytes())
    resumed = d2clib.simulate(stream, k=2, sampler=d2clib.Degree(2, 1), checkpoint=tmp_path / "checkpoint")
    stored = d2clib.load_run(folder / "run")
    assert (
        resumed.metrics["bytes_sent"] <= stored.metrics["bytes_sent"]
    ).all()  # Messages have become shorter.
    stored.metrics["bytes_sent"] = resumed.metrics["bytes_sent"]
    assert_same(stored, resumed)


def test_a_released_checkpoint_goes_on_with_the_default_sampler_of_its_day(tmp_path):
    stream = d2clib.read(ROOT / "tests" / "inputs" / "stray-pair.csv").stream(sites=2, times=3)
    (tmp_path / "checkpoint").write_bytes((STORED / "1" / "checkpoint-keep.npz").read_bytes())
    resumed = d2clib.simulate(stream, k=2, keep=0.6, checkpoint=tmp_path / "checkpoint")
    assert isinstance(resumed.sampler, d2clib.Balanced)
    assert resumed.sent.equals(d2clib.simulate(stream, k=2, sampler=resumed.sampler).sent)


def test_format_2_still_opens():
    folder = STORED / "2"
    site, coordinator = (
        d2clib.Site.load(folder / "site.npz"),
        d2clib.Coordinator.load(folder / "coordinator.npz"),
    )
    message = d2clib.Message.from_bytes((folder / "message.bin").read_bytes())
    assert (message.edges.graph(9) != coordinator.graph()).nnz == 0 and not coordinator.receive(message)
    assert coordinator.receive(site.delete(message.edges, 2)) and coordinator.graph().nnz == 0


@pytest.mark.parametrize("version", ["3", "4"])
def test_formats_with_live_parties_still_open(version):
    """The live site has reported the edge a,b, and its report of x,y is still on its way."""
    folder = STORED / version
    site = d2clib.Site.load(folder / "site.npz")
    coordinator = d2clib.Coordinator.load(folder / "coordinator.npz")
    assert coordinator.receive(site.observe(d2clib.Edges([2], [3]), 2)) and coordinator.graph().sum() == 11

    site = d2clib.LiveSite.load(folder / "live-site.npz")
    coordinator = d2clib.LiveCoordinator.load(folder / "live-coordinator.npz")
    [late] = site.acknowledge((folder / "receipt.bin").read_bytes())
    coordinator.receive(late)
    coordinator.receive(site.observe(pd.DataFrame({"source": ["y"], "target": ["z"]})))
    assert sorted(coordinator.clusters().groupby("cluster")["node"].sum()) == ["ab", "xyz"]
