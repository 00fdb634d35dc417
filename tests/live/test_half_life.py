"""Fading, in the simulator and live, and the live parties over a transport that loses and repeats."""

import numpy as np
import pandas as pd
import pytest
from helpers import assert_same, random_log
from sklearn.metrics import adjusted_rand_score

import d2clib
from d2clib import InputError, LiveCoordinator, LiveSite
from d2clib.cli import main
from d2clib.companion.drift import reshuffled
from d2clib.companion.wire import local_scheduler
from d2clib.live.site_report import read_report

HALF_LIFE = 12_000  # The last 15% of 400,000 rows are five of them.


@pytest.fixture(scope="module")
def drift():
    return reshuffled(400_000)


@pytest.mark.parametrize(("algorithm", "times"), [("camp", 1), ("camp", 10), ("cabl", 10), ("camp", 100)])
def test_new_groups_take_over(drift, algorithm, times):
    stream = d2clib.from_frame(drift.rows).stream(times=times)
    run = d2clib.simulate(stream, algorithm, k=6, half_life=HALF_LIFE, at=[times])
    assert adjusted_rand_score(drift.after[run.nodes], run.clusters()) >= 0.95
    assert len(run.sent) <= 0.4 * 400_000 and run.sent["weight"].min() > 0
    assert run.graph().sum() / 2 == pytest.approx(HALF_LIFE / np.log(2), rel=0.03)


def test_without_a_half_life_they_do_not(drift):
    run = d2clib.simulate(d2clib.from_frame(drift.rows).stream(), k=6, keep="auto", at=[10])
    assert adjusted_rand_score(drift.before[run.nodes], run.clusters()) >= 0.95


@pytest.mark.parametrize(("rounds", "columns"), [(1, ["time"]), (20, ["time"]), (20, [])])
def test_new_groups_take_over_in_a_watch(drift, tmp_path, rounds, columns):
    files = [tmp_path / f"{site}.csv" for site in range(3)]
    for batch in np.array_split(np.arange(400_000), rounds):
        for site, file in enumerate(files):
            rows = drift.rows.iloc[batch].query(f"source % 3 == {site}")[["source", "target", *columns]]
            rows.to_csv(file, mode="a", header=not file.exists(), index=False)
        flags = f"--k 6 --half-life {HALF_LIFE} --once --out {tmp_path / 'out'}".split()
        assert main(["watch", *map(str, files), *flags]) == 0
    found = pd.read_csv(tmp_path / "out" / "clusters.csv")
    assert adjusted_rand_score(drift.after[found["node"]], found["cluster"]) >= 0.95
    assert pd.read_csv(tmp_path / "out" / "metrics.csv")["edges_sent"].iloc[-1] <= 0.4 * 400_000


def test_cntrl_gives_the_faded_graph_exactly_and_is_scored_on_it(tmp_path):
    log = random_log(0).assign(time=pd.date_range("2024-01-01", periods=400, freq="min"))
    run = d2clib.simulate(d2clib.from_frame(log).stream(times=7), "cntrl", k=2, half_life="1h")
    exact = d2clib.from_frame(log.assign(weight=log["weight"] * 0.5 ** (np.arange(400)[::-1] / 60))).graph()
    d2clib.save_run(run, tmp_path / "run")
    np.testing.assert_allclose(d2clib.load_run(tmp_path / "run").graph().toarray(), exact.toarray())
    assert run.metrics["ncut"].iloc[-1] == pytest.approx(d2clib.ncut(exact, run.clusters()))


def test_workers_fade_alike(tmp_path):
    from distributed import Client

    files = [tmp_path / f"{site}.csv" for site in range(2)]
    for site, file in enumerate(files):
        random_log(site, 20, 3_000).to_csv(file, index=False)
    with local_scheduler(2) as address, Client(address) as client:
        here = d2clib.read(files).stream(times=3)
        options = {"k": 2, "half_life": 400}
        for stream in (here, d2clib.stream_on_workers(client, files, times=3)):
            assert_same(d2clib.simulate(stream, client=client, **options), d2clib.simulate(here, **options))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"half_life": "1h"}, "needs a time column"),
        ({"half_life": "soon"}, "such as 30s"),
        ({"half_life": 5, "sampler": "degree"}, "never forgets"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        d2clib.simulate(d2clib.from_frame(random_log(0)).stream(), k=2, **options)


def test_the_state_stays_flat_while_ids_come_and_go(tmp_path):
    site = LiveSite("a", half_life=2)
    coordinator = LiveCoordinator(1, half_life=2)
    sizes = []
    for time in range(240):
        ends = random_log(time, 40, 200)[["source", "target"]] + 5 * time
        coordinator.receive(site.observe(ends.assign(time=time)))
        assert site.acknowledge(coordinator.receipt("a")) == []
        if time % 5 == 4:
            coordinator.clusters()
            site.save(tmp_path / "site")
            coordinator.save(tmp_path / "coordinator")
            sizes.append(sum(file.stat().st_size for file in tmp_path.iterdir()))
    assert max(sizes[-10:]) < 1.1 * max(sizes[10:20])


def test_a_lossy_transport_and_restarts(tmp_path):
    data = d2clib.datasets.blocks(120, 30_000, k=3)
    random = np.random.default_rng(0)
    log = "id-" + data.stream(sites=1, times=1).to_frame()[["source", "target"]].astype(str)
    sites = {name: LiveSite(name) for name in "ab"}
    coordinator = LiveCoordinator(3)
    sent_ids = []
    tracks = []
    for turn, batch in enumerate(np.array_split(np.arange(len(log)), 20)):
        name = "ab"[turn % 2]
        latest = read_report(sites[name].observe(log.iloc[batch]))
        sent_ids += [(name, node) for node in latest.ids]
        sites[name].save(tmp_path / name)
        sites[name] = LiveSite.load(tmp_path / name)
        if turn > 17 or random.random() < 0.6:
            for report in sites[name].acknowledge(coordinator.receipt(name)):
                assert coordinator.receive(report) and not coordinator.receive(report)
            tracks.append(coordinator.clusters().set_index("node")["track"])
            coordinator.save(tmp_path / "coordinator")
            coordinator = LiveCoordinator.load(tmp_path / "coordinator")
    assert len(sent_ids) == len(set(sent_ids)) and tracks[-1].equals(tracks[2])
    assert adjusted_rand_score(tracks[-1].index.str[3:].astype(int) % 3, tracks[-1]) == 1
    assert coordinator._state.graph().sum() / 2 == pytest.approx(30_000, rel=0.02)
    assert coordinator._state.edges_sent < 0.25 * 30_000


def test_gaps_damage_and_amnesia_are_never_silent():
    site = LiveSite("a")
    coordinator = LiveCoordinator(2)
    log = random_log(0)
    first = site.observe(log[:9])
    second = site.observe(log[9:])
    for report, message in [
        (second, "gap"),
        (first[:-1], "damaged"),
        (LiveSite("b", half_life=1).observe(log.assign(time=0)), "half-life"),
    ]:
        with pytest.raises(InputError, match=message):
            coordinator.receive(report)
    assert coordinator.receive(first) and coordinator.clusters()["node"].map(type).eq(str).all()
    with pytest.raises(InputError, match="restarted"):
        coordinator.receive(LiveSite("a").observe(log[9:]))
