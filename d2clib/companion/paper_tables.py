"""Our sweeps beside the published numbers, in the layout of the paper's tables."""

from __future__ import annotations

import pandas as pd

from ..results import plots
from . import paper
from .page import Page

KEY = ["table", *paper.CELL]
VARIED_COLUMN = {"s": "sites", "t": "times"}
DECIMALS = {"edges_sent": 1, "edges_sent_spread": 1, "ncut": 4, "ncut_spread": 4}


def beside_published(runs: pd.DataFrame, real: list[str]) -> pd.DataFrame:
    """Return each cell's mean and spread over the seeds, with the published value where the data are `real`."""
    by_cell = runs.groupby(KEY, sort=False)[["edges_sent", "ncut"]]
    spreads = by_cell.std(ddof=0).add_suffix("_spread")
    ours = by_cell.mean().join(spreads).reset_index()

    published = (
        paper.published().rename_axis("rank").reset_index()
    )  # The rank keeps the paper's order of rows.
    comparable = published[published["dataset"].isin(real)]
    cells = ours.merge(comparable, how="left", on=KEY, suffixes=("", "_paper"))
    cells = cells.round(DECIMALS)
    is_real = cells["dataset"].isin(real)
    cells["dataset"] = cells["dataset"].where(is_real, cells["dataset"] + " (stand-in)")
    return cells.sort_values("rank", kind="stable").drop(columns="rank")


def save(page: Page, name: str, rows: pd.DataFrame, varied: str) -> pd.DataFrame:
    """Save rows as CSV, and as LaTeX in the paper's layout, which is returned. `varied` is "s" or "t"."""
    rows = rows.sort_values(["percent", VARIED_COLUMN[varied]], kind="stable")
    shown = rows.assign(
        Time=rows["percent"].astype(str) + "%",
        s=rows["sites"],
        t=rows["times"],
        data=rows["dataset"].str.capitalize(),
        name=rows["algorithm"].map(plots.NAMES),
        NCut=_cell_texts(rows, "ncut", ".3f"),
        Comm=_cell_texts(rows, "edges_sent", ".0f"),
    )
    if name.startswith("tableA"):
        layout = _appendix_layout(shown, varied)
    else:
        layout = _main_layout(shown, varied)
    layout.columns.names = [None, None]
    page.table(rows, name, layout)
    return layout


def _main_layout(shown: pd.DataFrame, varied: str) -> pd.DataFrame:
    """Lay out the cost alone, with a column per data set and algorithm."""
    return shown.pivot_table("Comm", ["Time", varied], ["data", "name"], aggfunc="first", sort=False)


def _appendix_layout(shown: pd.DataFrame, varied: str) -> pd.DataFrame:
    """Lay out one data set, with the NCut and the cost side by side under each algorithm."""
    measures = ["NCut", "Comm"]
    by_measure = shown.pivot_table(measures, ["Time", varied], "name", aggfunc="first", sort=False)
    columns = [(algorithm, measure) for algorithm in shown["name"].unique() for measure in measures]
    return by_measure.swaplevel(axis=1)[columns]


def _cell_texts(rows: pd.DataFrame, column: str, form: str) -> list[str]:
    """Write each row as "mean ± spread (published)", without the brackets where nothing is published."""
    values = rows[[column, f"{column}_spread", f"{column}_paper"]]
    texts = []
    for mean, spread, published in values.itertuples(index=False):
        text = f"{mean:{form}} ± {spread:{form}}"
        if not pd.isna(published):
            text += f" ({published:{form}})"
        texts.append(text)
    return texts
