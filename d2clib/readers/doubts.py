"""Check each guess about a table's columns, whichever format the table came in.

One rule holds for all guesses:

1. What the user says, or the file declares, is never overruled.
2. A guess from a name must fit the values, and no column that it leaves out may fit better.
3. A doubt that would change the nodes, the weights or the times is a warning, with the option that settles it.

`values` tells what cells look like. `id_doubts` applies the rule to ids, and `shapes` to arrays.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from . import values
from .names import are_opposites, has_both_ends, may_bound_a_span, names_a_period, role_of, words_of
from .options import ENDS, NO_ROLE
from .reading import Reading
from .remedies import columns_flag

_REPEATED_PAIRS = 0.1  # the share of rows that repeat a pair, from which on a file may hold several snapshots
_CLEARLY_MORE = 1.5  # times as many shared ids as the ends have, from which on two columns are rivals
_JUDGED_COLUMNS = 40  # of those that are left out


@dataclass
class Guess:
    """The roles of a table's columns, with the first rows against which they are checked."""

    roles: list[str]
    names: Sequence[str]
    sample: pd.DataFrame
    reading: Reading

    def cells(self, position: int) -> pd.Series:
        """Return the top of a column."""
        return self.sample.iloc[:, position]

    def ends(self) -> tuple[int, int]:
        """Return the positions of the source and the target."""
        return self.roles.index("source"), self.roles.index("target")

    def left_out(self) -> list[int]:
        """Return the positions of the columns that have a name and no role."""
        unused = [i for i, role in enumerate(self.roles) if role == NO_ROLE and self.names[i]]
        return unused[:_JUDGED_COLUMNS]

    def is_settled(self, role: str) -> bool:
        """Tell whether the user has spoken on a role, or its column bears the role's own name."""
        if role in self.reading.options.names_by_role:
            return True
        return role in self.roles and words_of(self.names[self.roles.index(role)]) == [role]

    def flag(self, **choices: int | None) -> str:
        """Return --columns with the user's choices so far, and these positions by role. None means no column."""
        names = dict(self.reading.options.names_by_role)
        for role, position in choices.items():
            names[role] = NO_ROLE if position is None else self.names[position].strip()
        return columns_flag(",".join(f"{role}={name}" for role, name in names.items()))


# Guesses that the values refute


def ends_are_times(guess: Guess) -> bool:
    """Spot ends such as "from" and "to" that clearly bound a period, beside two columns that may be ids."""
    if not _ends_may_be_a_span(guess) or len(_spare_ids(guess)) < 2:
        return False
    start = guess.cells(guess.ends()[0])
    return values.are_moments(start) or values.are_fractions(start)


def clearly_better_ends(guess: Guess) -> tuple[int, int] | None:
    """Return the columns that share their ids, if an end that was only left over merely labels the rows."""
    better = _better_ends(guess)
    if better is None or not _an_end_labels_rows(guess) or len(guess.sample) < values.LONG_RISE:
        return None
    return better if values.rarely_agree(guess.cells(better[0]), guess.cells(better[1])) else None


def _an_end_labels_rows(guess: Guess) -> bool:
    return any(values.are_row_labels(guess.cells(end)) for end in guess.ends())


def _ends_may_be_a_span(guess: Guess) -> bool:
    source, target = guess.ends()
    if any(map(guess.is_settled, ENDS)):
        return False
    are_named_so = may_bound_a_span(guess.names[source]) and may_bound_a_span(guess.names[target])
    return are_named_so and values.are_spans(guess.cells(source), guess.cells(target))


def _spare_ids(guess: Guess) -> list[int]:
    """Return the columns left out that could be ends, and that do not just describe the present ones."""
    spare = []
    for position in guess.left_out():
        cells = guess.cells(position)
        is_named_after_an_end = may_bound_a_span(guess.names[position])
        if is_named_after_an_end or not values.may_be_ids(cells):
            continue
        if not any(values.describes(cells, guess.cells(end)) for end in guess.ends()):
            spare.append(position)
    return spare


def _better_ends(guess: Guess) -> tuple[int, int] | None:
    """Return two columns that share their ids, where the present ends neither do so nor are named as a pair."""
    source, target = guess.ends()
    names = [guess.names[source], guess.names[target]]
    if has_both_ends(names) or are_opposites(*names) or all(map(guess.is_settled, ENDS)):
        return None
    # A single letter is a weak name: w may be a weight or a node, and t a time or a target.
    rivals = [
        position
        for position, role in enumerate(guess.roles)
        if role in ENDS
        or (position in guess.left_out() and values.may_be_ids(guess.cells(position)))
        or (len(guess.names[position]) == 1 and not guess.is_settled(role))
    ]
    present = (guess.cells(source), guess.cells(target))
    if len(rivals) == 2 or (values.are_one_pool(*present) and not _an_end_labels_rows(guess)):
        return None
    settled = {guess.roles.index(end) for end in ENDS if guess.is_settled(end)}
    for one, other in values.pooled_pairs(guess.sample, rivals):
        if settled <= {one, other} and _share_more((guess.cells(one), guess.cells(other)), present):
            return one, other
    return None


def _share_more(rivals: tuple[pd.Series, pd.Series], ends: tuple[pd.Series, pd.Series]) -> bool:
    return values.are_one_pool(*rivals) and values.overlap(*rivals) > _CLEARLY_MORE * values.overlap(*ends)


# Doubts that remain


def warn_of_named_columns(guess: Guess) -> None:
    """Warn where a header leaves the ends, the weight, the time or the operation in doubt."""
    for check in (_doubts_on_ends, _doubts_on_time, _doubts_on_weight, _doubts_on_op):
        doubt = next(check(guess), None)
        if doubt:
            guess.reading.warn(doubt)


def _doubts_on_ends(guess: Guess) -> Iterator[str]:
    source, target = guess.ends()
    present = f"{guess.names[source]!r} and {guess.names[target]!r} are read as the ends"
    confirm = f"if they are right, {guess.flag(source=source, target=target)}"
    better = _better_ends(guess)
    if better:
        rivals = f"{guess.names[better[0]]!r} and {guess.names[better[1]]!r}"
        choose = guess.flag(source=better[0], target=better[1])
        yield f"{present}, though {rivals} have more ids in common. Give {choose} or, {confirm}"
    if not _ends_may_be_a_span(guess):
        return
    spare = _spare_ids(guess)
    # Many edge lists put the lower id first. So plain numbers are in doubt only beside likelier ends.
    repeating = [i for i in spare if not values.are_row_labels(guess.cells(i))]
    leading = [i for i in repeating if i < source]
    has_likelier_ends = len(leading) >= 2 or bool(values.pooled_pairs(guess.sample, repeating))
    if has_likelier_ends or (spare and values.are_moments(guess.cells(source))):
        choose = "--columns source=NAME,target=NAME"
        yield f"{present}, though they may bound a period. Name the ends with {choose} or, {confirm}"


def _doubts_on_time(guess: Guess) -> Iterator[str]:
    if "time" in guess.roles or guess.is_settled("time"):
        return
    for position in guess.left_out():
        if _may_be_the_time(guess, position):
            yield (
                f"{guess.names[position]!r} looks like a time and is not used, so the rows count in their given "
                f"order. Give {guess.flag(time=position)} to use it, or {guess.flag(time=None)} for no time"
            )


def _may_be_the_time(guess: Guess, position: int) -> bool:
    name = guess.names[position]
    cells = guess.cells(position)
    if names_a_period(name):
        return values.vary(cells)
    if "id" in words_of(name) or not values.are_moments(cells) or not values.vary(cells):
        return False
    return not any(values.are_one_pool(cells, guess.cells(end)) for end in guess.ends())


def _doubts_on_weight(guess: Guess) -> Iterator[str]:
    if guess.is_settled("weight"):
        return
    if "weight" in guess.roles:
        position = guess.roles.index("weight")
        cells = guess.cells(position)
        if "time" not in guess.roles and values.are_moments(cells) and values.vary(cells):
            yield (
                f"{guess.names[position]!r} is read as the weight, though it looks like a time. "
                f"Give {guess.flag(time=position)} or {guess.flag(weight=position)}"
            )
        return
    for position in guess.left_out():
        name = guess.names[position]
        is_named_so = "weight" in words_of(name) or role_of(name) == "weight"
        if is_named_so and values.are_amounts(guess.cells(position)):
            yield (
                f"{name!r} looks like a weight and is not used. "
                f"Give {guess.flag(weight=position)} to use it, or {guess.flag(weight=None)} for no weight"
            )


def _doubts_on_op(guess: Guess) -> Iterator[str]:
    if "op" in guess.roles or guess.is_settled("op"):
        return
    for position in guess.left_out():
        cells = guess.cells(position)
        if values.are_changes(cells) and values.vary(cells):
            yield (
                f"{guess.names[position]!r} may mark deletions and is not used, so every row adds an edge. "
                f"Give {guess.flag(op=position)} to use it, or {guess.flag(op=None)} if it does not"
            )


def warn_of_unnamed_columns(roles: list[str], sample: pd.DataFrame, reading: Reading) -> None:
    """Warn where a table with no header may have other roles than those that were guessed."""
    if roles == ["source", "target", "weight"]:
        _warn_of_third_column(roles, sample, reading)
    if sample.shape[1] > len(roles):
        _warn_of_next_column(roles, sample, reading)


def _warn_of_next_column(roles: list[str], sample: pd.DataFrame, reading: Reading) -> None:
    """Warn if the column after those in use may hold weights or operations."""
    cells = sample.iloc[:, len(roles)]
    ends = [sample.iloc[:, roles.index(end)] for end in ENDS]
    if not values.vary(cells):
        return
    if values.are_changes(cells):
        role = "op"
    elif values.are_amounts(cells) and not any(values.describes(cells, end) for end in ends):
        role = "weight"
    else:
        return
    reading.warn(
        f"column {len(roles) + 1} is not used, though it may be the {role}. "
        f"Give {columns_flag(','.join([*roles, role]))} or {columns_flag(','.join(roles))}"
    )


def _warn_of_third_column(roles: list[str], sample: pd.DataFrame, reading: Reading) -> None:
    first, second, third = (sample.iloc[:, position] for position in range(3))
    if len(sample) >= values.LONG_RISE and _share_more((second, third), (first, second)):
        doubt = "the last two columns have more ids in common than the first two"
        other = "time,source,target"
    elif _may_number_snapshots(first, second, third):
        doubt = "it may number snapshots"
        other = "source,target,time"
    else:
        return
    reading.warn(
        f"the third column is read as the weight, though {doubt}. "
        f"Give {columns_flag(other)} or {columns_flag(','.join(roles))}"
    )


def _may_number_snapshots(source: pd.Series, target: pd.Series, third: pd.Series) -> bool:
    """Spot steps that start at 0, which is no use as a weight, or under each of which a pair comes at most once."""
    if not values.are_steps(third):
        return False
    rows = pd.concat(map(values.text_of, (source, target, third)), axis=1, ignore_index=True)
    has_zero = (pd.to_numeric(rows[2]) == 0).any()
    pairs_come_back = rows.duplicated([0, 1]).mean() >= _REPEATED_PAIRS
    return bool(has_zero or (pairs_come_back and not rows.duplicated().any()))
