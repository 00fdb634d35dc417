"""The public live site and coordinator, in a loop of the user's own."""

import pandas as pd
import pytest

import d2clib
from d2clib import LiveCoordinator, LiveSite


def row(source="a", target="b", **others):
    return pd.DataFrame({"source": [source], "target": [target]}).assign(**others)


def test_the_order_of_dates_that_one_frame_settles_holds_for_later_ones_and_after_a_restart(tmp_path):
    site = LiveSite("north", half_life="7d")
    coordinator = LiveCoordinator(1, half_life="7d")
    coordinator.receive(site.observe(row(time="30/04/2026")))
    site.save(tmp_path / "site")
    for one in (site, LiveSite.load(tmp_path / "site")):
        coordinator.receive(one.observe(row("b", "c", time="01/05/2026")))
    assert len(coordinator.clusters()) == 3  # As 5 January, the second edge would have expired.


def test_the_options_that_the_errors_advise_exist():
    frame = row(time="01/05/2026", weight="1,500")
    with pytest.raises(d2clib.InputError, match="decimal=','"):
        LiveSite("north").observe(frame)
    assert LiveSite("north", dates="dmy", decimal=",").observe(frame)
    assert d2clib.from_frame(frame, dates="dmy", decimal=",").graph().max() == 1.5


def test_a_frame_of_self_loops_is_nothing_to_send():
    site = LiveSite("north")
    assert site.observe(row("a", "a")) is None
    assert LiveCoordinator(1).receive(site.observe(row()))


def test_a_delayed_receipt_brings_back_repeats_of_any_age():
    site = LiveSite("north", keep=1)
    coordinator = LiveCoordinator(1)
    delayed = coordinator.receipt("north")
    for _ in range(260):
        coordinator.receive(site.observe(row()))
    with pytest.warns(UserWarning, match="too old to check"):
        assert [coordinator.receive(report) for report in site.acknowledge(delayed)] == [False] * 260
    assert coordinator.receive(site.observe(row()))
    with pytest.raises(d2clib.InputError, match="restarted"):
        LiveSite("north").acknowledge(coordinator.receipt("north"))


def test_bad_rows_are_skipped_as_the_error_advises_also_after_a_restart(tmp_path):
    frame = pd.DataFrame({"who": ["a", "c", "d"], "whom": ["b", None, "e"], "to": "x"})
    columns = {"source": "who", "target": "whom"}
    with pytest.raises(d2clib.InputError, match=r"skip.bad.rows"):
        LiveSite("north", columns=columns).observe(frame)
    LiveSite("north", columns=columns, skip_bad_rows=True).save(tmp_path / "site")
    site = LiveSite.load(tmp_path / "site")
    coordinator = LiveCoordinator(1)
    with pytest.warns(UserWarning, match="skipped 1 bad row"):
        coordinator.receive(site.observe(frame))
    with pytest.warns(UserWarning, match="skipped 1 bad row"):
        assert site.observe(frame[1:2]) is None
    assert sorted(coordinator.clusters()["node"]) == ["a", "b", "d", "e"]


def test_the_remedy_for_a_coordinator_that_was_restored_works(tmp_path):
    site = LiveSite("north", keep=1)
    coordinator = LiveCoordinator(1)
    coordinator.receive(site.observe(row()))
    coordinator.save(tmp_path / "backup")
    coordinator.receive(site.observe(row("b", "c")))
    site.acknowledge(coordinator.receipt("north"))

    coordinator = LiveCoordinator.load(tmp_path / "backup")
    with pytest.raises(d2clib.InputError, match="Give the site a receipt"):
        coordinator.receive(site.observe(row("c", "d")))
    with pytest.raises(d2clib.InputError, match="new LiveSite of another name"):
        site.acknowledge(coordinator.receipt("north"))
    coordinator.receive(LiveSite("north-2", keep=1).observe(pd.concat([row("b", "c"), row("c", "d")])))
    assert len(coordinator.clusters()) == 4
