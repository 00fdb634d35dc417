from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import d2clib
from d2clib.companion import explorer, explorer_data, explorer_runs, graphs, paper

ALGORITHMS = ["cntrl", "camp", "cabl", "stmp", "stbl"]


@pytest.mark.parametrize("algorithm", [*ALGORITHMS, "coin"])
def test_the_stored_runs_are_live_runs(algorithm):
    live = explorer_runs.measure(d2clib.datasets.gaussians(), algorithm)
    stored = explorer_runs.stored()["gaussians", algorithm]
    np.testing.assert_allclose(stored["edges_sent"], live["edges_sent"], rtol=0.002)
    np.testing.assert_allclose(
        stored.query("time == 10")["ncut"], live.query("time == 10")["ncut"], rtol=0.05
    )
    assert stored["ari"].iloc[-1] == pytest.approx(live["ari"].iloc[-1], abs=0.05)


def test_the_coin_costs_what_the_blackboard_does_and_loses_on_the_uneven_graph():
    board, coin = (explorer_runs.measure(graphs.uneven(), name).iloc[-1] for name in ("cabl", "coin"))
    assert coin["edges_sent"] == pytest.approx(board["edges_sent"], rel=0.06)
    assert coin["ari"] < 0.9 < board["ari"]
    stored = explorer_runs.stored()
    assert stored["uneven", "cabl"]["edges_sent"].iloc[-1] == pytest.approx(board["edges_sent"], rel=0.002)
    assert stored["sculpture", "coin"]["ari"].isna().all()


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize(
    ("make", "s", "t"), [(d2clib.datasets.gaussians, 8, 37), (graphs.four_cliques, 22, 3)]
)
def test_a_cost_between_the_stored_runs_is_near_a_live_one(make, s, t, algorithm):
    data = make()
    [run] = paper.repeated(data, algorithm, s, t, [0], at=[t])
    costs = explorer_runs.total_costs(explorer_runs.stored()[data.name, algorithm])
    assert costs[s - 1, t - 1] == pytest.approx(run.metrics["edges_sent"].iloc[-1], rel=0.08)


def test_the_explorer_follows_its_controls_and_shows_its_errors(monkeypatch):
    view = explorer.Explorer({"Gaussians": d2clib.datasets.gaussians()})
    assert "image/png" in view._repr_mimebundle_()
    for control, value in ((view.s, 3), (view.t, 4)):
        before = bytes(view.curves.value)
        control.value = value
        assert bytes(view.curves.value) != before  # without waiting for a run
    assert view.status.value.startswith("s = 3, t = 4.") and view.status.value.count("<b>") == 6
    view.algorithms.value = ("camp",)
    for control, value in ((view.rate, 0.5), (view.seed, 1), (view.shown, "stmp"), (view.play, 2)):
        before = view.picture()
        control.value = value
        assert view.picture() != before and view.note.value == ""

    def fail(*_):
        raise RuntimeError("<bad>")

    monkeypatch.setattr(view._worker, "submit", fail)
    view.time.value = 1
    with pytest.raises(RuntimeError, match="bad"):
        view._repr_mimebundle_()
    assert "Error: &lt;bad&gt;" in view.note.value


def two_teams():
    """Return two cliques of named people, with tiny weights, a site column and a deletion."""
    pairs = [(u, v) for u in range(40) for v in range(u) if u // 20 == v // 20] + [(0, 20)]
    rows = pd.DataFrame([(f"p{u}", f"p{v}") for u, v in pairs], columns=["source", "target"])
    rows = rows.sample(frac=1, random_state=0).assign(weight=1e-6, site="office", op="+")
    return d2clib.from_frame(pd.concat([rows, rows[:1].assign(op="-")]))


def test_a_readers_data_set_goes_under_the_sliders():
    bare = replace(two_teams(), name="gaussians")  # The name must not bring up the stored runs.
    teams = np.array(["red" if int(name[1:]) < 20 else "blue" for name in bare.nodes])
    full = replace(bare, truth=teams, positions=np.random.default_rng(0).random((40, 2)))
    view = explorer.Explorer({"Bare": bare, "Full": full}, s=1)
    view.algorithms.value = ("cntrl", "camp", "coin")
    view.picture()
    assert view.dataset.value.k == 2
    assert "CNTRL <b>381</b> (0.005)" in view.status.value and "CAMP <b>381<" not in view.status.value
    view.s.value = 60
    assert "CAMP <b>381<" in view.status.value  # The slider overrides the site column.

    view.dataset.label = "Full"
    view.shown.value = "coin"
    view.picture()
    assert "CNTRL <b>381</b> (0.005, 1.00)" in view.status.value
    view.t.value = 300
    view.time.value = 1  # Hardly an edge has arrived.
    view.picture()


def test_what_cannot_go_under_the_sliders_is_refused():
    path = d2clib.from_frame(pd.DataFrame({"source": range(3000), "target": range(1, 3001)}))
    faults = {
        "needs a Dataset": "a.csv",
        "3,000 nodes": path,
        "2 entries": replace(two_teams(), truth=[0, 1]),
    }
    for message, data in faults.items():
        with pytest.raises(d2clib.InputError, match=message):
            explorer_data.prepared(data)
