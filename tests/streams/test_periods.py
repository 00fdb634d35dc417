"""One file for each time point."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import random_log

import d2clib
from d2clib.cli import main


def write(folder, **texts):
    for name, text in texts.items():
        (folder / f"{name}.csv").write_text(text)
    return [folder / f"{name}.csv" for name in texts]


def cliques(*groups):
    return "source,target\n" + "".join(
        f"{u},{v}\n" for group in groups for u in group for v in group if u < v
    )


@pytest.mark.parametrize("chunk", [1_000_000, 50])
def test_it_is_the_log_whose_time_column_is_the_files_number(tmp_path, monkeypatch, chunk):
    monkeypatch.setattr("d2clib.streams.joining.CHUNK", chunk)
    tables = [
        random_log(seed, 20 + 5 * seed, 30 * seed)[["source", "target", "weight"]] for seed in (3, 1, 2)
    ]
    files = [tmp_path / name for name in ("c.csv", "a.parquet", "b.csv")]
    for table, file in zip(tables, files, strict=True):
        table.to_csv(file, index=False) if file.suffix == ".csv" else table.to_parquet(file)
    whole = pd.concat([table.assign(time=time) for time, table in enumerate(tables)])
    whole = whole.astype({"source": str, "target": str})
    expected = d2clib.from_frame(whole).stream(sites=4, times=3).to_frame()
    pd.testing.assert_frame_equal(d2clib.read(files, per_file="time").stream(sites=4).to_frame(), expected)


def test_a_half_life_counts_files(tmp_path):
    files = write(tmp_path, one=cliques("ab"), two=cliques("cd"), three=cliques("ef"))
    stream = d2clib.read(files, per_file="time").stream()
    graph = d2clib.simulate(stream, "cntrl", k=None, half_life=1).graph()
    np.testing.assert_allclose(graph.sum(axis=1), [0.25, 0.25, 0.5, 0.5, 1, 1], rtol=1e-5)
    with pytest.raises(d2clib.InputError, match="number of files"):
        d2clib.simulate(stream, k=2, half_life="7d")


@pytest.mark.parametrize(("flags", "last"), [([], 1), (["--half-life", "0.1"], 2)])
def test_a_short_half_life_clusters_each_period_alone(tmp_path, flags, last):
    (tmp_path / "years").mkdir()
    write(tmp_path / "years", y9=cliques("abcdefghijkl") * 9, y10=cliques("abcdef", "ghijkl"))
    out = tmp_path / "out"
    command = ["cluster", str(tmp_path / "years"), "--per-file", "time", "--keep", "1", "--out", str(out)]
    assert main(command + flags) == 0
    clusters = pd.read_csv(out / "labels.csv").groupby("time")["cluster"].nunique()
    assert clusters.tolist() == [1, last]
    assert json.loads((out / "run.json").read_text())["periods"][1].endswith("y10.csv")


def test_sites_deletions_own_times_and_empty_periods(tmp_path):
    files = write(
        tmp_path,
        jan="source,target,site\na,b,north\nb,c,south\n",
        feb="source,target,site\n",
        mar="time,source,target,site,op\n9,c,d,west,-\n5,c,d,west,+\n7,a,b,north,-\n",
    )
    with pytest.warns(UserWarning, match=r"feb\.csv has no edges"):
        data = d2clib.read(files, per_file="time")
    stream = data.stream()
    assert stream.site_names.tolist() == ["north", "south", "west"]
    assert [stream.graph(time).nnz // 2 for time in (1, 2, 3)] == [2, 2, 1]
    with pytest.raises(d2clib.InputError, match="leave out every"):
        data.stream(every=2)
    files[1].write_text("source,target,site,op\nx,y,north,+\nb,x,north,-\n")
    with pytest.raises(d2clib.InputError, match=r"feb\.csv, line 3: deletes"):
        d2clib.read(files, per_file="time").stream()


@pytest.mark.parametrize(
    ("texts", "per_file", "doubt"),
    [
        ({"w1": "a,b\n", "w10": "a,b\n", "w2": "a,b\n"}, "time", r"w10\.csv comes before .*w2\.csv"),
        ({"a": "source,target\na,b\n", "b": "source,target,weight\na,b,9\n"}, "time", "weighs 1"),
        (
            {"a": "source,target,time\na,b,2024-01-01\n", "b": "source,target,time\na,b,17\n"},
            "site",
            "scales",
        ),
        ({"a": "source,target,time\na,b,1.7e12\n", "b": "source,target,time\na,b,1.7e9\n"}, "site", "scales"),
    ],
)
def test_files_that_may_not_go_together_warn(tmp_path, texts, per_file, doubt):
    with pytest.warns(UserWarning, match=doubt):
        d2clib.read(write(tmp_path, **texts), per_file=per_file)
