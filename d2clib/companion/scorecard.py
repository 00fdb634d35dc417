"""The bookkeeping of the scorecard. The claims and their measurements are in notebook 07."""

from __future__ import annotations

import math
from typing import NamedTuple

import pandas as pd

from ..graph.errors import one_of

EVIDENCE = ("predicted", "theorem", "fitted", "by construction", "not testable")
MARKS = {
    "reproduced": "✓ reproduced",
    "differs": "✗ differs",
    "partly": "◐ partly",
    "no verdict": "no verdict",
}
COIN_MARKS = {"reproduced": " ✓", "differs": " ✗", "": ""}
LARGE = 99  # A value above this is written without decimals.
MOST_DECIMALS = 6

Case = tuple[str, ...]  # a data set, an algorithm, and perhaps what is measured


class Claim(NamedTuple):
    """A statement of the paper, with the arguments of `Scorecard.claim`."""

    section: str
    text: str
    evidence: str
    why: str


class Bound(NamedTuple):
    """The range in which a measurement must lie. It is ours, since the paper's claims are in words."""

    text: str
    low: float
    high: float


class Row(NamedTuple):
    """One measurement of a claim. `coin` is the same for uniform sampling, and `coin_verdict` how that fares."""

    dataset: str
    claim: str
    published: str
    ours: str
    tolerance: str
    verdict: str
    why: str
    section: str
    evidence: str
    algorithm: str
    measure: str
    coin: str
    coin_verdict: str


class Scorecard:
    """Rows of claims, each on one data set and algorithm."""

    def __init__(self) -> None:
        self.rows: list[Row] = []
        self._claim = Claim("", "", "", "")  # the one that is being measured
        self._summaries: dict[str, str] = {}  # by claim

    def claim(self, section: str, text: str, evidence: str, why: str = "") -> None:
        """Begin a claim. `why` explains it wherever it is not reproduced."""
        one_of("evidence", evidence, EVIDENCE)
        self._claim = Claim(section, text, evidence, why)

    def summarise(self, text: str) -> str:
        """Record in a few words what the last claim's measurements found, and return its `details`."""
        claim = self._claim.text
        self._summaries[claim] = text
        for number, row in enumerate(self.rows):
            if row.claim == claim and row.verdict != "reproduced":
                self.rows[number] = row._replace(why=text)
        return self.details()

    def near(self, case: Case, published: float, ours: float, tolerance: float) -> None:
        """Record a value that should be within a relative tolerance of the published one."""
        low = published * (1 - tolerance)
        high = published * (1 + tolerance)
        self._add(case, published, ours, Bound(f"within {tolerance:.0%}", low, high))

    def below(self, case: Case, bound: float, ours: float, coin: float | None = None) -> None:
        """Record a value that should be under a bound, which is our reading of the paper's words."""
        self._add(case, None, ours, Bound(f"< {bound:g}", -math.inf, bound), coin)

    def above(self, case: Case, bound: float, ours: float, coin: float | None = None) -> None:
        """Record a value that should be over a bound, which is our reading of the paper's words."""
        self._add(case, None, ours, Bound(f"> {bound:g}", bound, math.inf), coin)

    def note(self, case: Case, ours: float, published: float | None = None) -> None:
        """Record a value that decides nothing."""
        self._add(case, published, ours, None)

    def frame(self) -> pd.DataFrame:
        """Return all rows."""
        return pd.DataFrame(self.rows, columns=Row._fields)

    def show(self, evidence: str) -> pd.DataFrame:
        """Return the rows with one kind of evidence."""
        rows = self.frame().set_index(["section", "claim", "dataset", "algorithm"])
        return rows[rows["evidence"] == evidence].drop(columns="evidence")

    def details(self) -> str:
        """Return the rows of the last claim, as a Markdown table."""
        rows = self.frame()
        rows = rows[rows["claim"] == self._claim.text]
        table = rows[["dataset", "algorithm", "measure", "published", "tolerance", "ours"]]
        table = table.rename(columns={"tolerance": "our bound"})
        table["verdict"] = rows["verdict"].map(MARKS)
        table["a coin"] = rows["coin"] + rows["coin_verdict"].map(COIN_MARKS)
        has_entries = (table != "").any()
        heading = f"**{self._claim.text}** ({self._claim.section})"
        return heading + "\n\n" + _markdown(table.loc[:, has_entries])

    def verdicts(self, *evidence: str) -> str:
        """Return a line per claim, as a Markdown table. A claim is partly reproduced if only some rows are."""
        lines = []
        for claim, rows in self.frame().groupby("claim", sort=False):
            if rows["evidence"].iloc[0] not in evidence:
                continue
            verdict = MARKS[_overall_verdict(rows["verdict"])]
            passed = _passes(rows["verdict"])
            passed_by_coin = _passes(rows["coin_verdict"])
            why = rows["why"].max()  # Rows that are reproduced have "", which sorts first.
            summary = self._summaries.get(claim, why)
            lines.append((claim, verdict, passed, passed_by_coin, summary))
        columns = ["The claim", "Verdict", "Passed", "By a coin", "What we measured"]
        return _markdown(pd.DataFrame(lines, columns=columns))

    def _add(
        self, case: Case, published: float | None, ours: float, bound: Bound | None, coin: float | None = None
    ) -> None:
        dataset, algorithm = case[:2]
        measure = case[2] if len(case) > 2 else ""
        verdict = _verdict(ours, bound)
        row = Row(
            dataset=dataset,
            claim=self._claim.text,
            published=_shown(published, None),
            ours=_shown(ours, bound),
            tolerance=bound.text if bound else "",
            verdict=verdict,
            why="" if verdict == "reproduced" else self._claim.why,
            section=self._claim.section,
            evidence=self._claim.evidence,
            algorithm=algorithm,
            measure=measure,
            coin=_shown(coin, bound),
            coin_verdict="" if coin is None else _verdict(coin, bound),
        )
        self.rows.append(row)


def _verdict(value: float, bound: Bound | None) -> str:
    if bound is None:
        return "no verdict"
    return "reproduced" if bound.low < value < bound.high else "differs"


def _overall_verdict(verdicts: pd.Series) -> str:
    """Return the verdict on which all measurements of a claim agree, or else "partly"."""
    return verdicts.iloc[0] if verdicts.nunique() == 1 else "partly"


def _passes(verdicts: pd.Series) -> str:
    """Count the measurements that pass, among those that were made."""
    made = verdicts[verdicts != ""]
    if made.empty:
        return "no test"
    passed = (made == "reproduced").sum()
    return f"{passed} of {len(made)}"


def _markdown(table: pd.DataFrame) -> str:
    header = list(table.columns)
    rule = ["---"] * len(header)
    lines = [header, rule, *table.to_numpy().tolist()]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _shown(value: float | None, bound: Bound | None) -> str:
    """Write a value with two decimals, or with as many more as tell it from its bound.

    Examples
    --------
    >>> bound = Bound("< 1.3", -math.inf, 1.3)
    >>> _shown(1.2345, bound), _shown(1.3021, bound), _shown(1234.6, None)
    ('1.23', '1.302', '1235')
    """
    if value is None:
        return ""
    decimals = 0 if value > LARGE else 2
    while bound and round(value, decimals) in (bound.low, bound.high) and decimals < MOST_DECIMALS:
        decimals += 1
    return f"{value:.{decimals}f}"
