"""Decide what each column of a table holds. With a header that is done here, and without one in `guessing`.

Either guess then has to pass `doubts`.
"""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

from ..graph.errors import InputError
from .cells import fits
from .doubts import Guess, clearly_better_ends, ends_are_times, warn_of_named_columns, warn_of_unnamed_columns
from .guessing import guess_roles
from .names import is_length, kinds_of, opposite_pairs, plainness, role_of, words_of
from .notes import listed, plural
from .options import ENDS, NO_ROLE, ROLES
from .reading import TIME_OF_DAY, Reading
from .remedies import columns_flag
from .values import are_dates, are_fractions, are_times, are_times_of_day, are_unix_times, pooled_pairs


def choose_roles(names: Sequence[str] | None, sample: pd.DataFrame, reading: Reading) -> dict[str, int]:
    """Return each role's position: as given, else by the header, else by the values. Note the choice."""
    width = sample.shape[1]
    _check_columns_exist(names, width, reading)
    if reading.options.roles_in_order:
        roles = reading.options.roles_in_order
    elif names is None:
        roles = guess_roles(sample, reading)
        warn_of_unnamed_columns(roles, sample, reading)
    else:
        roles = _by_names(names, sample, reading)
    roles = roles + [NO_ROLE] * (width - len(roles))
    positions = {role: position for position, role in enumerate(roles) if role != NO_ROLE}

    if names is None:
        reading.note(f"columns {','.join(roles)} (no header)")
    else:
        reading.note(f"columns {','.join(roles)}")
        reading.inferred.kinds = kinds_of(names[positions["source"]], names[positions["target"]])
        for role, position in positions.items():
            if role_of(names[position]) != role:
                reading.note(f"{role} from {names[position]!r}")
    labels = names or [""] * width
    skipped = [labels[i] or f"column {i + 1}" for i in _positions_of(NO_ROLE, roles)]
    if skipped:
        reading.note(f"skipped {listed(skipped)}")
    return positions


def _check_columns_exist(names: Sequence[str] | None, width: int, reading: Reading) -> None:
    given = reading.options.roles_in_order
    named = reading.options.names_by_role
    if width < 2 or len(given or ()) > width:
        need = f"--columns names {len(given)}" if given else "an edge needs a source and a target"
        raise InputError(f"{reading.origin} has {plural(width, 'column')}, but {need}")
    if named and names is None:
        wanted = listed(list(named.values()))
        raise InputError(f"{reading.origin} has no header with {wanted}; give --columns the roles in order")


def _positions_of(wanted: str, roles: list[str]) -> list[int]:
    return [position for position, role in enumerate(roles) if role == wanted]


def find_name(role: str, names: Sequence[str], reading: Reading) -> int:
    """Return the position of the column or attribute that the user named for a role.

    An exact match comes first, then one in any case, then one of the same words.
    """
    wanted = reading.options.names_by_role[role]
    for simplified in (str, str.casefold, words_of):
        found = [i for i, name in enumerate(names) if simplified(name.strip()) == simplified(wanted)]
        if len(found) == 1:
            return found[0]
    have = listed(names, 20) or "none"
    raise InputError(
        f"{reading.origin}: --columns {role}={wanted} must match one of its names, which are: {have}"
    )


def _by_names(names: Sequence[str], sample: pd.DataFrame, reading: Reading) -> list[str]:
    """Return each column's role: the user's choices first, and the header's suggestions for the rest."""
    named = reading.options.names_by_role
    suggested = _suggested(names, sample, reading.options.lengths)
    roles = [NO_ROLE if role in named else role for role in suggested]
    chosen = {role: find_name(role, names, reading) for role, name in named.items() if name != NO_ROLE}
    if len(set(chosen.values())) < len(chosen):
        raise InputError(f"{reading.origin}: --columns gives one column two roles")
    for role, position in chosen.items():
        roles[position] = role

    keeps_the_date = "time" in roles and suggested[roles.index("time")] == "time"
    if not keeps_the_date:  # A time of day goes only with its own date.
        roles = [NO_ROLE if role == TIME_OF_DAY else role for role in roles]
    if not set(roles) >= ENDS:
        _find_ends(roles, names, sample, reading)
    _refuse_rivals(roles, names, reading)
    guess = Guess(roles, names, sample, reading)
    _correct_ends(guess)
    warn_of_named_columns(guess)
    return roles


def _correct_ends(guess: Guess) -> None:
    """Choose other ends, where the values clearly refute those that the names gave."""
    roles = guess.roles
    refuted = guess.ends()
    if ends_are_times(guess):
        for position in refuted:
            roles[position] = NO_ROLE
        _find_ends(roles, guess.names, guess.sample, guess.reading, barred=refuted)
        return
    better = clearly_better_ends(guess)
    if better:
        for position in refuted:
            roles[position] = NO_ROLE
        roles[better[0]] = "source"
        roles[better[1]] = "target"


def _refuse_rivals(roles: list[str], names: Sequence[str], reading: Reading) -> None:
    for role in ROLES:
        rivals = [names[position] for position in _positions_of(role, roles)]
        if len(rivals) > 1:
            fix = "source=NAME,target=NAME" if role in ENDS else f"{role}=NAME"
            problem = f"cannot tell which of {listed(rivals)} is the {role}"
            raise InputError(f"{reading.origin}: {problem}; choose with --columns {fix}")


# What the header suggests


def _suggested(names: Sequence[str], sample: pd.DataFrame, lengths: bool) -> list[str]:
    """Return the role that each name suggests, where a better name or the values do not speak against it."""
    roles = list(map(role_of, names))
    best_weights = _best_weights(names, lengths)
    has_spare_ends = roles.count("source") > 1 and roles.count("target") > 1
    for position, name in enumerate(names):
        role = roles[position]
        cells = sample.iloc[:, position]
        # The bare names "start" and "end" may be the ends of an edge, or of a span of time.
        is_start = words_of(name) == ["start"]
        is_start_or_end = is_start or words_of(name) == ["end"]
        has_better_rival = (role == "weight" and bool(best_weights)) or (is_start_or_end and has_spare_ends)

        if position in best_weights:
            roles[position] = "weight"
        elif is_start_or_end and are_unix_times(cells):
            roles[position] = "time" if is_start and "time" not in roles else NO_ROLE
        elif has_better_rival or _values_speak_against(role, name, cells):
            roles[position] = NO_ROLE
    _keep_plainest_ends(roles, names)
    _mark_time_of_day(roles, sample)
    return roles


def _best_weights(names: Sequence[str], lengths: bool) -> list[int]:
    """Return the columns that beat a "count" or a "value": a length if one is wanted, else a "weight"."""
    if lengths:
        found = [position for position, name in enumerate(names) if is_length(name)]
        if found:
            return found
    return [position for position, name in enumerate(names) if words_of(name) == ["weight"]]


def _values_speak_against(role: str, name: str, cells: pd.Series) -> bool:
    """Spot a synonym that misleads, such as dates under "from", or words under "value"."""
    if role == NO_ROLE or words_of(name) == [role]:  # The role's own name is always believed.
        return False
    if role in ENDS:
        return are_dates(cells)
    return not fits(role, cells)


def _keep_plainest_ends(roles: list[str], names: Sequence[str]) -> None:
    """Of rivals for one end, such as source_id and source_name, keep those with the plainest name."""
    for end in ENDS:
        ranks = {position: plainness(names[position]) for position in _positions_of(end, roles)}
        for position, rank in ranks.items():
            if rank > min(ranks.values()):
                roles[position] = NO_ROLE


def _mark_time_of_day(roles: list[str], sample: pd.DataFrame) -> None:
    """Of two time columns, such as "date" and "time", mark the one that holds only hours and minutes."""
    times = _positions_of("time", roles)
    times_of_day = [position for position in times if are_times_of_day(sample.iloc[:, position])]
    if len(times) == 2 and len(times_of_day) == 1:
        roles[times_of_day[0]] = TIME_OF_DAY


# Ends that have none of the usual names


def _find_ends(
    roles: list[str], names: Sequence[str], sample: pd.DataFrame, reading: Reading, barred: Sequence[int] = ()
) -> None:
    """Mark as the ends a pair of opposite names, or else the only columns that are left."""
    unused = [i for i in _positions_of(NO_ROLE, roles) if i not in barred]
    free = [i for i in unused if names[i] and not are_times(names[i], sample.iloc[:, i])]
    missing = [end for end in ("source", "target") if end not in roles]
    pairs = _likely_pairs(free, names, sample) if len(missing) == 2 else []
    found = pairs[0] if len(pairs) == 1 else free

    if len(found) != len(missing) or any(are_fractions(sample.iloc[:, i]) for i in found):
        likely = pairs or pooled_pairs(sample, free)
        choices = [columns_flag(f"source={names[i]},target={names[j]}") for i, j in likely[:3]]
        advice = " or ".join(choices) or "--columns source=NAME,target=NAME"
        raise InputError(
            f"{reading.origin}: cannot tell which of {listed(names, 12)} is the {missing[0]}. If each row is one "
            f"edge, name its ends with {advice}, and add weight=NAME and time=NAME where it has them"
        )
    for position, end in zip(found, missing, strict=True):
        roles[position] = end


def _likely_pairs(free: list[int], names: Sequence[str], sample: pd.DataFrame) -> list[tuple[int, int]]:
    """Return the free pairs of opposite names, except for single letters and measurements, such as x and y."""
    pairs = []
    for first, second in opposite_pairs(names):
        are_free = first in free and second in free
        if are_free and len(names[first]) > 1 and not are_fractions(sample.iloc[:, first]):
            pairs.append((first, second))

    # start_station_id and start_station_name stand for the same node. The id is the safer of the two.
    subjects = {_subject(names[first]) for first, _ in pairs}
    if len(subjects) == 1:
        pairs_of_ids = [pair for pair in pairs if "id" in words_of(names[pair[0]])]
        return (pairs_of_ids or pairs)[:1]
    return pairs


def _subject(name: str) -> tuple[str, ...]:
    return tuple(word for word in words_of(name) if word not in ("id", "name"))
