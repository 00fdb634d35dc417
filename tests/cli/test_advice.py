"""Advice follows from what the run measured."""

from pathlib import Path

import pytest

from d2clib.cli import main

INPUTS = Path(__file__).parents[1] / "inputs"


@pytest.mark.parametrize(("keep", "is_told_to_send_more"), [("0.998", False), ("0.5", True)])
def test_only_a_run_that_left_out_many_rows_is_told_to_send_more(
    tmp_path, capsys, keep, is_told_to_send_more
):
    flags = ["--keep", keep, "--sampler", "uniform", "--out", str(tmp_path / "out")]
    assert main(["cluster", str(INPUTS / "random-pairs.csv"), *flags]) == 0
    told = capsys.readouterr().err.lower()
    assert "give k" in told and ("send more" in told) == is_told_to_send_more


def test_a_dense_log_that_gzips_well_is_not_called_sparse(tmp_path):
    assert main(["cluster", str(INPUTS / "long-bursts.csv"), "--k", "2", "--out", str(tmp_path / "out")]) == 0
    page = (tmp_path / "out" / "report.html").read_text()
    assert "the rows compress well" in page and "sparse" not in page
