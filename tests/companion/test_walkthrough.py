"""What the step-through widget shows is what the textbook module does, and what its page says of it."""

import itertools

import numpy as np
import pytest

from d2clib import InputError, textbook
from d2clib.companion import walkthrough_steps as walk
from d2clib.companion.walkthrough import Walkthrough


@pytest.mark.parametrize("way", ["camp", "cabl"])
def test_the_steps_add_up_to_a_run_of_the_textbook(way):
    edges, steps = walk.arriving_edges(3), walk.steps(way, 3, 0.5)
    rows, draws = [edge[:5] for edge in edges], [edge.draw for edge in edges]
    [run] = textbook.run(way, rows, k=3, c=0.5, ridge=walk.RIDGE, draws=draws)
    shown = [edge._replace(w=step.weight) for edge, step in zip(edges, steps, strict=True)]
    np.testing.assert_allclose(textbook.adjacency(shown, 30), textbook.adjacency(run.sample, 30), atol=1e-4)
    assert len(set(zip(steps[-1].labels, run.labels, strict=True))) == 3
    assert all((step.weight > 0) == (edge.draw < step.p) for edge, step in zip(edges, steps, strict=True))


@pytest.mark.parametrize("way", ["camp", "cabl", "coin-cabl"])
def test_the_current_that_is_drawn_obeys_kirchhoffs_law(way):
    edges, steps = walk.arriving_edges(3), walk.steps(way, 3, 0.5)
    for at in (0, 60, 150, 211):
        edge = edges[at]
        earlier = [old._replace(w=step.weight) for old, step in zip(edges[:at], steps, strict=False)]
        sample = [old for old in earlier if way != "camp" or old.site == edge.site]
        voltages = np.array(steps[at].voltages)
        leaving = textbook.laplacian(textbook.adjacency(sample, 30)) @ voltages + walk.RIDGE * voltages
        np.testing.assert_allclose(leaving, np.eye(30)[edge.u] - np.eye(30)[edge.v], atol=0.05)
        assert voltages[edge.u] - voltages[edge.v] == pytest.approx(steps[at].resistance, abs=0.002)


@pytest.mark.parametrize("seed", range(5))
def test_bridges_are_certain_sites_pay_again_and_a_board_does_not(seed):
    for s, rate in itertools.product(range(1, walk.MOST_SITES + 1), walk.RATES):
        for run in (textbook.d2_camp, textbook.d2_cabl):
            sample = run(walk.arriving_edges(s, seed), 30, rate, walk.RIDGE)
            assert [edge.w for edge in sample if (edge.u, edge.v) in walk.BRIDGES] == [1, 1]
        assert walk.cost("cabl", s, rate, seed) == walk.cost("camp", 1, rate, seed)
    assert walk.cost("camp", 4, 0.5, seed) > 1.5 * walk.cost("cabl", 4, 0.5, seed)


def test_the_widget_runs_again_when_a_control_changes():
    view = Walkthrough(way="cabl")
    cost = view.sent()
    view.way = "coin-cabl"
    assert {step["p"] for step in view.recording["steps"]} == {round(cost / 212, 4)}
    data, _ = view._repr_mimebundle_()
    assert f"sends {view.sent()} of 212" in data["text/plain"]
    with pytest.raises(InputError, match="rate must be"):
        view.rate = 0
