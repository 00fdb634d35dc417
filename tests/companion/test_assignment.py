import ast
import importlib
import json
import re
import runpy
import shutil
import sys
from pathlib import Path

import nbformat
import numpy as np
import papermill
import pytest

from d2clib import textbook

FOLDER = Path(__file__).parents[2] / "notebooks" / "assignment"
HAND_OUT = ("assignment.ipynb", "checks.py", "given.py")
SOLUTION = (FOLDER / "solution.py").read_text(encoding="utf-8")
FUNCTIONS = {
    node.name: ast.get_source_segment(SOLUTION, node)
    for node in ast.parse(SOLUTION).body
    if isinstance(node, ast.FunctionDef)
}
RIDGED = "L + ridge * np.eye(len(L))"
UPDATE = "            L += laplacian([kept], n)"
OWN_SAMPLE = "H += algorithm_1([], own_edges, n, c, ridge)"
MISTAKES = [  # the task, the right code, the wrong code, and the words that the student should see
    ("laplacian", "L[edge.v, edge.u] -= edge.w", "pass", "not symmetric"),
    ("laplacian", "= edge.w", "= 1", "weight is left out"),
    ("laplacian", "-= edge.w", "= -edge.w", "Weights add up"),
    ("laplacian", "np.zeros((n, n))", "np.zeros((n, n), int)", "Does your array hold whole numbers"),
    ("laplacian", "return L", "return -L", "signs are the wrong way"),
    ("laplacian", "return L", "pass", "`return` missing"),
    ("resistance", RIDGED, "L", "ridge left out"),
    ("resistance", f"solve({RIDGED}, b)", "pinv(L) @ b", "ridge left out"),
    ("resistance", RIDGED, "L + ridge", "to no other entry"),
    ("resistance", RIDGED, "L + 0.5 * np.eye(len(L))", "ridge that is passed in"),
    ("resistance", RIDGED, "np.add(L, ridge * np.eye(len(L)), out=L)", "changed the caller's L"),
    ("resistance", f"np.linalg.solve({RIDGED}, b)", f"({RIDGED}) @ b", "inverse is left out"),
    ("resistance", f"np.linalg.solve({RIDGED}, b)", f"(1 / ({RIDGED})) @ b", "inverted each entry"),
    ("resistance", "b[v] = -1", "b[v] = 1", "differ in sign"),
    ("resistance", "b @ voltages", "voltages[u]", "voltage at u"),
    ("resistance", "float(b @ voltages)", "b * voltages", "one number"),
    ("resistance", "b[u] = 1", "b[node] = 1", "NameError in `resistance`, at line"),
    ("probability", "edge.w * resistance", "resistance", "w is left out of the score"),
    ("probability", "c * score", "score", "rate c is left out"),
    ("probability", "min(c * score, 1.0)", "c * score", "not capped"),
    ("probability", "min(", "max(", "upper limit"),
    ("probability", "min(c * score, 1.0)", "c * min(score, 1.0)", "cap comes last"),
    ("probability", "resistance(L,", "resistance(L + laplacian([edge], len(L)),", "before the edge is added"),
    ("keep", "edge.w / p", "edge.w", "weight is unchanged"),
    ("keep", "edge.w / p", "edge.w * p", "multiplied by p"),
    ("keep", "edge.w / p", "1 / p", "old weight is lost"),
    ("keep", "edge.w / p", "edge.w / p**0.5", "square of that row"),
    ("keep", "edge.w / p", "edge.w * 4", "biased"),
    ("keep", "draw < p", "draw > p", "wrong way round"),
    ("keep", "draw < p", "draw <= p", "draw equals p"),
    ("keep", "edge.draw", "np.random.default_rng().random()", "Use its draw"),
    ("keep", "edge._replace(w=edge.w / p)", "Edge(edge.u, edge.v, edge.w / p)", "Only the weight"),
    ("algorithm_1", UPDATE, "        L += laplacian([edge], n)", "all edges seen"),
    ("algorithm_1", UPDATE, "        L += laplacian([kept or edge], n)", "all edges seen"),
    ("algorithm_1", UPDATE, "", "not updated"),
    ("algorithm_1", "laplacian([kept], n)", "laplacian([edge], n)", "at its old weight"),
    ("algorithm_1", "laplacian(sample, n)", "laplacian(sample + new_edges, n)", "nor later edges"),
    ("algorithm_1", "laplacian(sample, n)", "laplacian([], n)", "old sample is ignored"),
    ("algorithm_1", "append(kept)", "append(edge)", "as it arrived"),
    ("algorithm_1", "list(sample)", "[]", "only grows"),
    ("algorithm_1", "list(sample)", "sample", "changed the caller's list"),
    ("algorithm_1", "in new_edges", "in new_edges[:-1] if n > 2 else new_edges", "only bridge"),
    ("d2_camp", OWN_SAMPLE, "H = algorithm_1(H, own_edges, n, c, ridge)", "share one sample"),
    ("d2_camp", OWN_SAMPLE, "H = algorithm_1([], edges, n, c, ridge)", "share one sample"),
    ("d2_camp", "H +=", "H =", "site's edges are missing"),
    ("d2_camp", "[], own_edges", "[], edges", "sent twice"),
    ("d2_camp", OWN_SAMPLE, "H.append(algorithm_1([], own_edges, n, c, ridge))", "one flat list"),
    ("d2_camp", OWN_SAMPLE, "for e in own_edges: H += algorithm_1([], [e], n, c, ridge)", "forgets"),
    ("d2_camp", "sorted({edge.site for edge in edges})", "range(2)", "need not be numbered"),
]


@pytest.fixture(scope="module")
def checks():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(FOLDER)
        yield importlib.import_module("checks")
    del sys.modules["checks"], sys.modules["given"]


def solution(task=None, right=None, wrong=None):
    """Return the solution's names, with a mistake in one task if that is asked for."""
    names = {}
    exec(SOLUTION, names)
    if task:
        assert right in FUNCTIONS[task]
        exec(FUNCTIONS[task].replace(right, wrong), names)
    return names


def solved_notebook():
    notebook = nbformat.read(FOLDER / "assignment.ipynb", 4)
    stubs = [cell for cell in notebook.cells if "task" in cell.metadata.get("tags", [])]
    for cell, source in zip(stubs, FUNCTIONS.values(), strict=True):
        assert cell.source.splitlines()[0] == source.splitlines()[0]
        cell.source = source
    return notebook


def test_the_hand_out_has_no_outputs_no_solution_and_few_imports():
    cells = [cell for cell in nbformat.read(FOLDER / HAND_OUT[0], 4).cells if cell.cell_type == "code"]
    assert not any(cell.outputs or cell.execution_count for cell in cells)
    assert max(len(cell.source.splitlines()) for cell in cells) <= 30
    sources = [cell.source for cell in cells]
    code = "\n".join(sources + [(FOLDER / name).read_text(encoding="utf-8") for name in HAND_OUT[1:]])
    imported = set(re.findall(r"(?m)^\s*(?:from|import) (\w+)", code)) - sys.stdlib_module_names
    assert imported <= {"numpy", "scipy", "sklearn", "matplotlib", "checks", "given"}
    assert not re.search(r"linalg\.(solve|p?inv)|\.w / p|min\(c", code)


def test_the_notebook_runs_with_the_solution_in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)  # The kernel then draws in the notebook.
    for name in HAND_OUT:
        shutil.copy(FOLDER / name, tmp_path)
    notebook = solved_notebook()
    notebook.cells.insert(0, nbformat.v4.new_code_cell("import sys; sys.modules['d2clib'] = None"))
    nbformat.write(notebook, tmp_path / "solved.ipynb")
    done = papermill.execute_notebook(
        tmp_path / "solved.ipynb", None, {"seeds": 2}, cwd=tmp_path, progress_bar=False, execution_timeout=120
    )
    outputs = [output for cell in done.cells for output in cell.get("outputs", [])]
    printed = "".join(output.get("text", "") for output in outputs)
    assert printed.count(": passed") == 12 and "14 of 14 marks" in printed
    assert "image/png" in json.dumps(outputs)
    rows = np.array(re.findall(r"(?m)^ +(\d+) +(\d+) +(\d+) +(\S+) +(\S+)$", printed), dtype=float)
    sites, cost, coin_cost, ari, coin_ari = rows.T  # The README's answers rest on what follows.
    assert (np.diff(cost) > 0).all() and (np.diff(cost / sites) < 0).all()
    assert coin_cost == pytest.approx(cost, rel=0.1)
    assert ari[0] == 1 > coin_ari[0]


def test_every_check_fails_on_the_stubs_with_a_message(checks, capsys):
    names = {}
    for cell in nbformat.read(FOLDER / HAND_OUT[0], 4).cells:
        if cell.cell_type == "code":
            exec(cell.source, names)
    printed = capsys.readouterr().out
    assert printed.count("NOT YET\n    It is not written yet.") == 2 * len(checks.TASKS) == 12
    assert "0 of 14 marks" in printed and "Finish the six tasks first" in printed


@pytest.mark.parametrize(("task", "right", "wrong", "words"), MISTAKES, ids=[row[3] for row in MISTAKES])
def test_a_mistake_gets_its_own_message(checks, task, right, wrong, words):
    assert words in checks.fault(task, solution(task, right, wrong))


def test_a_mistake_is_blamed_on_its_own_task_and_can_be_charged_once(checks, capsys):
    answers = solution("resistance", RIDGED, "L")
    assert "builds on task 2" in checks.fault("probability", answers)
    assert not checks.report(answers)
    assert not checks.report(answers, others=solution())
    assert re.findall(r"(\d+) of 14", capsys.readouterr().out) == ["4", "11"]
    assert "no function `keep`" in checks.fault("keep", {})


def test_the_checks_run_headlessly(checks, tmp_path, capsys, monkeypatch):
    notebook = solved_notebook()
    notebook.cells.append(nbformat.v4.new_code_cell("%matplotlib inline\n1 / 0"))
    nbformat.write(notebook, tmp_path / "solved.ipynb")
    assert checks.main([str(tmp_path / "solved.ipynb")]) == 0
    assert "stopped with ZeroDivisionError" in capsys.readouterr().out
    assert checks.main([str(FOLDER / HAND_OUT[0]), "--others-from", str(FOLDER / "solution.py")]) == 1
    with pytest.raises(SystemExit):
        checks.main([str(tmp_path / "absent.ipynb")])
    monkeypatch.setattr(sys, "argv", ["checks.py", str(FOLDER / HAND_OUT[0])])
    capsys.readouterr()
    with pytest.raises(SystemExit, match="1"):
        runpy.run_path(str(FOLDER / "checks.py"), run_name="__main__")
    assert "0 of 14 marks" in capsys.readouterr().out


@pytest.mark.parametrize(("seed", "sites"), [(0, 1), (1, 3), (2, 6)])
def test_the_solution_agrees_with_the_textbook(checks, seed, sites):
    random = np.random.default_rng(seed)
    stream = sys.modules["given"].stream([20, 10], sites, seed)
    edges = [edge._replace(w=random.uniform(0.2, 5)) for edge in stream]
    theirs = [textbook.Edge(**edge._asdict()) for edge in edges]
    names = solution()
    for got, wanted in [
        (names["d2_camp"](edges, 30, 0.7, 0.3), textbook.d2_camp(theirs, 30, 0.7, 0.3)),
        (names["algorithm_1"]([], edges, 30, 0.7, 0.3), textbook.d2_cabl(theirs, 30, 0.7, 0.3)),
    ]:
        assert 0 < len(got) < len(edges)
        assert {edge[:2]: edge.w for edge in got} == pytest.approx({edge[:2]: edge.w for edge in wanted})
        assert np.allclose(names["laplacian"](got, 30), textbook.laplacian(textbook.adjacency(wanted, 30)))
