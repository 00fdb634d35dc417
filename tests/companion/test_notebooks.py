import inspect
import json
import os
import re
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import book
import nbformat
import numpy as np
import pandas as pd
import papermill
import pytest
from helpers import random_log, with_deletions
from nbformat.v4 import new_code_cell, new_notebook

import d2clib
from d2clib import textbook
from d2clib.communities.coverage import CoverageWarning
from d2clib.companion import graphs, listings, paper, reproduce
from d2clib.companion.page import Page
from d2clib.companion.scorecard import Scorecard

ROOT = Path(__file__).parents[2]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
SHORT_PATH = [NOTEBOOKS[number] for number in (0, 1, 2, 4, 5, 7, 8, 9)]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_is_committed_with_real_full_outputs(path):
    cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    tags = [tag for cell in cells for tag in cell.metadata.get("tags", [])]
    assert tags.count("parameters") == 1 and "injected-parameters" not in tags
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert any(cell.outputs for cell in cells if "nbval-ignore-output" not in cell.metadata.get("tags", []))
    outputs = json.dumps([cell.outputs for cell in cells])
    assert not any(text in outputs for text in ("stand-in", "Does not hold", '"stderr"', str(ROOT) + "/"))
    assert not re.search(r"/[\w-]+/[\w.-]+\.(csv|gz)", outputs)  # a path of the machine that ran it
    assert path.stat().st_size < 1.5e6
    assert max(len(cell.source.splitlines()) for cell in cells) <= 30


def test_nbval_fails_on_a_changed_result(tmp_path):
    changed = (ROOT / "notebooks" / "02-the-sampler.ipynb").read_text().replace("ridge = 0.1", "ridge = 0.2")
    (tmp_path / "changed.ipynb").write_text(changed)
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", "--exitfirst"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1 and "Cell outputs differ" in done.stdout


def test_the_committed_reproduction_is_near_the_paper():
    ours = pd.read_csv(ROOT / "figures" / "tables" / "reproduction.csv")
    theirs = paper.published()
    assert list(ours) == [*theirs, "ncut_all_nodes"]
    assert ours["ncut_all_nodes"].between(0, 4).all()  # Round-off decides where, so no more is asserted.
    assert ours[["table", *paper.CELL]].equals(theirs[["table", *paper.CELL]])
    error = (ours["edges_sent"] / theirs["edges_sent"] - 1).abs().groupby(ours["dataset"])
    assert (error.get_group("gaussians") <= 0.06).mean() >= 0.95
    assert (error.get_group("sculpture") <= 0.10).mean() >= 0.80


def test_reproduce_names_failures_and_protects_committed_results(tmp_path, monkeypatch, capsys):
    save = "import os, pathlib; out = pathlib.Path(os.environ['D2C_OUT']); (out / 'result').write_text(str(quick))"
    sources = {
        "01-good": save,
        "02-stand-in": f"{save}; (out / 'stand-in').touch()",
        "03-bad": "1 / 0",
        "04-slow": "import time; time.sleep(60)",
    }
    source = tmp_path / "notebooks"
    source.mkdir()
    for name, code in sources.items():
        cells = [new_code_cell("quick = False", metadata={"tags": ["parameters"]}), new_code_cell(code)]
        kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
        nbformat.write(new_notebook(cells=cells, metadata=kernel), source / f"{name}.ipynb")
    monkeypatch.setattr(reproduce, "ROOT", tmp_path)
    monkeypatch.setattr(reproduce, "scratch", lambda: tmp_path / "scratch")
    assert reproduce.reproduce(None, [], False, 5, source) == 1
    errors = capsys.readouterr().err
    assert "03-bad.ipynb failed in code cell 2 (1 / 0): ZeroDivisionError" in errors
    assert "04-slow.ipynb failed in code cell 2" in errors and "timed out" in errors
    assert reproduce.reproduce(None, ["1"], True, 30, source) == 0
    results = {str(path.parent.relative_to(tmp_path)): path.read_text() for path in tmp_path.rglob("result")}
    assert results == {".": "False", "scratch/stand-in": "False", "scratch/quick": "True"}
    with pytest.raises(d2clib.InputError, match="no notebook 77"):
        reproduce.reproduce(None, ["77"], False, 5, source)


def test_figure_2_is_made_on_a_marked_stand_in(tmp_path):
    empty = {"D2C_DATA": str(tmp_path), "D2C_CACHE": str(tmp_path)}
    command = [sys.executable, "-m", "d2clib", "reproduce", "--only", "04", "--quick", "--out", tmp_path]
    done = subprocess.run(command, env=os.environ | empty, capture_output=True, text=True, check=True)
    assert "on a stand-in" in done.stdout and (tmp_path / "figures" / "figure2.pdf").exists()
    assert "Running on a stand-in" in (tmp_path / "notebooks" / "04-five-algorithms.ipynb").read_text()


def test_parameters_that_arrive_as_text():
    assert not Page("false").quick
    with pytest.raises(d2clib.InputError, match="s must be"):
        Page(False, s="[1, 2]")


def test_the_verdict_in_prose_is_the_computed_one():
    cells = nbformat.read(ROOT / "notebooks" / "07-scorecard.ipynb", 4).cells
    shown = [
        out.get("data", {}).get("text/markdown", "") for cell in cells for out in cell.get("outputs", [])
    ]
    [verdicts] = [text for text in shown if text.startswith("| The claim")]
    assert verdicts in cells[0].source and verdicts in (ROOT / "README.md").read_text()


@pytest.mark.parametrize("path", SHORT_PATH, ids=lambda path: path.stem)
def test_exercises_have_folded_answers_that_ran(path):
    cells = nbformat.read(path, 4).cells
    [heading] = [place for place, cell in enumerate(cells) if "## Exercises" in cell.source.splitlines()]
    answers = [cell for cell in cells[heading:] if "hide-cell" in cell.metadata.get("tags", [])]
    assert len(answers) in (2, 3)
    assert all(cell.outputs and cell.metadata["jupyter"]["source_hidden"] for cell in answers)


def is_picture(shown):
    """Tell whether an output is a still picture or an animation. A widget is neither, and nor is a framed page."""
    is_animation = shown.get("text/html", "").startswith("<img")
    return is_animation or any(kind.startswith("image/") for kind in shown)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_every_picture_is_followed_by_a_caption(path):
    for place, cell in enumerate(nbformat.read(path, 4).cells):
        outputs = [output.get("data", {}) for output in cell.get("outputs", [])]
        for shown, following in pairwise([*outputs, {}]):
            if is_picture(shown):
                text = following.get("text/markdown", "")
                assert text.startswith("> **Figure.**"), f"a picture in cell {place} has no caption"


@pytest.mark.parametrize("make", [graphs.clique_and_groups, graphs.four_cliques])
def test_a_made_up_graph_repeats_no_pair(make):
    assert make().graph().max() == 1


def test_the_card_counts_what_we_pass_and_what_a_coin_passes():
    card = Scorecard()
    for claim, coins in (("easy", (1.1, 1.2)), ("hard", (2, 1.1)), ("alone", (None, None))):
        card.claim("§4", claim, "predicted")
        card.below(("graph", "camp"), 1.3, 1, coins[0])
        card.below(("graph", "cabl"), 1.3, 1.302, coins[1])
    details = card.summarise("a finding")
    easy, hard, alone = card.verdicts("predicted").splitlines()[2:]
    assert "partly | 1 of 2 | 2 of 2" in easy and "1 of 2 | 1 of 2" in hard
    assert "no test | a finding" in alone
    assert "| < 1.3 | 1.302 | ✗ differs" in details and "published" not in details


def test_ratios_of_ncuts_are_those_on_the_true_graph_after_deletions():
    stream = d2clib.from_frame(with_deletions(random_log(0, 60, 300), 0.2)).stream(sites=2, times=3)
    central = d2clib.simulate(stream, "cntrl", k=2)
    with pytest.warns(CoverageWarning):
        run = d2clib.simulate(stream, k=2, sampler=d2clib.Uniform(0.2), deletions="ignore")
    ratios = paper.ncut_ratios(stream, run, central)
    assert np.allclose(ratios["all nodes"], run.metrics["ncut"] / central.metrics["ncut"])
    placed = run.clusters() >= 0
    part = stream.graph()[placed][:, placed]
    ours = d2clib.ncut(part, run.clusters()[placed])
    theirs = d2clib.ncut(part, central.clusters()[placed])
    assert not placed.all() and ratios["assigned nodes"][3] == pytest.approx(ours / theirs)


def test_a_listing_is_the_whole_source_and_fails_if_the_pseudocode_has_other_lines():
    parts = listings.parts_by_line(textbook.algorithm_1)
    assert "".join(parts.values()) == inspect.getsource(textbook.algorithm_1)
    assert "min(c * score, 1)" in parts[5]
    with pytest.raises(ValueError, match="has 6 lines"):
        listings.beside(["a step"] * 6, textbook.algorithm_1)


def test_a_misspelt_parameter_stops_the_notebook(tmp_path):
    with pytest.raises(
        papermill.PapermillExecutionError, match="no parameter sites; its parameters are s, t"
    ):
        papermill.execute_notebook(NOTEBOOKS[4], tmp_path / "out.ipynb", {"sites": 45}, progress_bar=False)


def test_every_public_name_has_one_topic():
    listed = [name for _, names in book.API.values() for name in names.split()]
    assert sorted(listed) == sorted(set(d2clib.__all__) - {"__version__"})


def test_the_scorecard_can_fail():
    card = Scorecard()
    card.claim("§4", "a claim", "predicted", "a cause")
    for ours in (1.05, 2):
        card.near(("graph", "camp"), 1, ours, 0.1)
        card.below(("graph", "camp"), 1.3, ours)
    card.above(("graph", "camp"), 2, 1.05)
    assert card.frame()["verdict"].tolist() == ["reproduced"] * 2 + ["differs"] * 3
    assert card.frame()["why"].tolist() == [""] * 2 + ["a cause"] * 3


@pytest.mark.parametrize(("link", "status"), [("#there", 0), ("gone.md", 1), ("index.md#nowhere", 1)])
def test_a_broken_link_fails_the_book(link, status, tmp_path):
    (tmp_path / "source").mkdir()
    (tmp_path / "source" / "index.md").write_text(f"# Here\n\n[a link]({link})\n\n## There\n")
    assert book.build(tmp_path / "source", tmp_path / "site") == status


def test_a_long_cell_reports_its_progress_and_stores_no_bar(tmp_path, monkeypatch, capsys):
    code = "from d2clib.companion.page import Page\nimport time\n"
    code += "for _ in Page.progress(range(3), 'naps'):\n    time.sleep(0.7)"
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
    nbformat.write(new_notebook(cells=[new_code_cell(code)], metadata=kernel), tmp_path / "01-naps.ipynb")
    monkeypatch.setattr(reproduce, "HEARTBEAT", 0.1)
    assert reproduce.reproduce(tmp_path / "out", [], False, None, tmp_path) == 0
    assert "01-naps.ipynb: naps, 2 of 3 done" in capsys.readouterr().out
    assert nbformat.read(tmp_path / "out" / "notebooks" / "01-naps.ipynb", 4).cells[0].outputs == []
