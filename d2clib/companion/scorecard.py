"""The bookkeeping of the scorecard. The claims and their measurements are in notebook 07."""

from __future__ import annotations

import pandas as pd

from ..graph.errors import one_of

EVIDENCE = ("predicted", "fitted", "by construction", "not testable")
COLUMNS = [
    "dataset",
    "claim",
    "published",
    "ours",
    "tolerance",
    "verdict",
    "why",
    "section",
    "evidence",
    "algorithm",
]

Case = tuple[str, str]  # a data set and an algorithm


class Scorecard:
    """Rows of claims, each on one data set and algorithm."""

    def __init__(self) -> None:
        self.rows: list[tuple[str, ...]] = []
        self._claim = ("", "", "", "")

    def claim(self, section: str, text: str, evidence: str, why: str = "") -> None:
        """Begin a claim. `why` explains it wherever it is not reproduced."""
        self._claim = section, text, one_of("evidence", evidence, EVIDENCE), why

    def near(self, case: Case, published: float, ours: float, tolerance: float) -> None:
        """Record a value that should be within a relative tolerance of the published one."""
        self._add(case, _shown(published), ours, f"{tolerance:.0%}", abs(ours / published - 1) <= tolerance)

    def below(self, case: Case, bound: float, ours: float) -> None:
        """Record a value that should be under a bound, which is our reading of the paper's words."""
        self._add(case, f"< {bound:g} (our reading)", ours, "", ours < bound)

    def above(self, case: Case, bound: float, ours: float) -> None:
        """Record a value that should be over a bound, which is our reading of the paper's words."""
        self._add(case, f"> {bound:g} (our reading)", ours, "", ours > bound)

    def note(self, case: Case, ours: float) -> None:
        """Record a value that decides nothing."""
        self._add(case, "", ours, "", None)

    def frame(self) -> pd.DataFrame:
        """Return all rows."""
        return pd.DataFrame(self.rows, columns=COLUMNS)

    def show(self, evidence: str) -> pd.DataFrame:
        """Return the rows with one kind of evidence."""
        rows = self.frame().set_index(["section", "claim", "dataset", "algorithm"])
        return rows[rows["evidence"] == evidence].drop(columns="evidence")

    def _add(self, case: Case, published: str, ours: float, tolerance: str, holds: bool | None) -> None:
        section, text, evidence, why = self._claim
        verdict = "no verdict" if holds is None else "reproduced" if holds else "differs"
        self.rows.append(
            (
                case[0],
                text,
                published,
                _shown(ours),
                tolerance,
                verdict,
                "" if holds else why,
                section,
                evidence,
                case[1],
            )
        )


def _shown(value: float) -> str:
    return f"{value:.0f}" if value > 99 else f"{value:.2f}"
