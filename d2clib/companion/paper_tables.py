"""Our sweeps beside the published numbers, in the layout of the paper's tables."""

from __future__ import annotations

import pandas as pd

from ..results import plots
from . import paper
from .page import Page

KEY = ["table", *paper.CELL]


def beside_published(runs: pd.DataFrame, real: list[str]) -> pd.DataFrame:
    """Return each cell's mean and spread over the seeds, with the published value where the data are `real`."""
    cells = runs.groupby(KEY, sort=False)[["edges_sent", "ncut"]]
    ours = cells.mean().join(cells.std(ddof=0).add_suffix("_spread")).reset_index()
    published = paper.published().rename_axis("rank").reset_index()
    ours = ours.merge(published[published["dataset"].isin(real)], how="left", on=KEY, suffixes=("", "_paper"))
    ours = ours.round({"edges_sent": 1, "edges_sent_spread": 1, "ncut": 4, "ncut_spread": 4})
    ours["dataset"] = ours["dataset"].where(ours["dataset"].isin(real), ours["dataset"] + " (stand-in)")
    return ours.sort_values("rank", kind="stable").drop(columns="rank")


def save(page: Page, name: str, rows: pd.DataFrame, varied: str) -> pd.DataFrame:
    """Save rows as CSV, and as LaTeX in the paper's layout, which is returned. `varied` is "s" or "t"."""
    rows = rows.sort_values(["percent", {"s": "sites", "t": "times"}[varied]], kind="stable")
    shown = rows.assign(
        Time=rows["percent"].astype(str) + "%",
        s=rows["sites"],
        t=rows["times"],
        data=rows["dataset"].str.capitalize(),
        name=rows["algorithm"].map(plots.NAMES),
        NCut=_text(rows, "ncut", ".3f"),
        Comm=_text(rows, "edges_sent", ".0f"),
    )
    if name.startswith("tableA"):
        layout = shown.pivot_table(["NCut", "Comm"], ["Time", varied], "name", aggfunc="first", sort=False)
        layout = layout.swaplevel(axis=1)[[(n, v) for n in shown["name"].unique() for v in ("NCut", "Comm")]]
    else:
        layout = shown.pivot_table("Comm", ["Time", varied], ["data", "name"], aggfunc="first", sort=False)
    layout.columns.names = [None, None]
    page.table(rows, name, layout)
    return layout


def _text(rows: pd.DataFrame, column: str, form: str) -> list[str]:
    values = rows[[column, f"{column}_spread", f"{column}_paper"]].itertuples(index=False)
    return [f"{a:{form}} ± {b:{form}}" + ("" if pd.isna(c) else f" ({c:{form}})") for a, b, c in values]
