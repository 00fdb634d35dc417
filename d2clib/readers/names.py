"""What the words of a header mean."""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import lru_cache
from itertools import permutations

from .options import ENDS, NO_ROLE

# Names are compared in lower case and without punctuation, so idorigh is Zeek's id.orig_h, and cip is W3C's c-ip.
_SYNONYMS = {
    "source": "source src from sender caller origin start u i node1 nodea id1 user1 v1 vertex1 "
    "idorigh saddr cip clientip",
    "target": "target dst dest destination tgt trg to receiver recipient callee end v j node2 nodeb id2 "
    "user2 v2 vertex2 idresph daddr sip serverip recipients",
    "weight": "weight weights edgeweight w wt value count strength frequency freq",
    "time": "time times timestamp date datetime ts t unixtime unixts epoch eventtime",
    "site": "site",
    "op": "op operation action",
}
_ROLE_OF = {word: role for role, words in _SYNONYMS.items() for word in words.split()}
_OPPOSITES = """
    1/2 0/1 a/b i/j u/v x/y from/to start/end start/stop begin/end source/target source/dest source/destination
    src/dst src/dest src/tgt origin/destination origin/dest orig/dest o/d head/tail subject/object parent/child
    left/right first/second sender/receiver sender/recipient pre/post pu/do pickup/dropoff departure/arrival
    citing/cited follower/followee follower/followed payer/payee ego/alter
""".split()
# Words of paired columns that describe an edge or its ends, and are not the ends
_DESCRIBING = """
    at time date datetime timestamp day year lat latitude lon lng long longitude x y z port type class group
    kind count bytes weight score value balance
""".split()
_SPAN_WORDS = set("from to start end begin stop first last second since until departure arrival".split())
_TIME_WORDS = {"start", "end", "begin", "stop", "first", "last", "time", "ts", "at"}
_PERIODS = """
    year yr quarter month week day hour season semester term period snapshot snap slice step timestep timepoint
    timeslice timeslot slot window wave round tick frame iteration generation episode chapter when
    jahr monat woche tag zeit année annee mois jour año anno ano mes jaar
""".split()
_AROUND_A_PERIOD = {"time", "id", "no", "nr", "num", "number", "index", "idx", "point", "of", "start"}
_UNITS = "s sec secs seconds ms us ns utc kg g m km mi miles meters metres usd eur".split()
_COORDINATE_WORDS = {"0", "1", "a", "x"}  # the first of a pair such as x and y, or x1 and x2
_MOST_PAIRED = 60  # columns among which pairs are sought, since the work grows with the square

# A type or a unit, as in "Source (id)", "Weight [kg]", "weight:float" and "node1 VARCHAR"
_TYPE = (
    r"(?i)\(.*\)|\[.*\]|[: ](string|str|varchar|text|int|integer|long|bigint|float|double|real|number)\s*$"
)
# The places at which a new word starts
_WORD_BREAK = (
    r"(?<=[a-z])(?=[A-Z])"  # start|Node
    r"|(?<=[A-Z])(?=[A-Z][a-z])"  # PU|Location
    r"|(?<=\D)(?=\d)"  # person|1
)
_WORD = r"[^\W_]+"
# An ending that leaves the role as it is, as in sourceid and dstip. Two letters must stay, so uid is not u.
_ID_ENDING = r"(?<=..)(node|nodeid|id|name|ip|addr|address|ipaddr|ipaddress)$"


def words_of(name: object) -> list[str]:
    """Split a name into lower-case words, without its type or its unit.

    Examples
    --------
    >>> words_of("startNode_ID:int"), words_of("weight_kg")
    (['start', 'node', 'id'], ['weight'])
    """
    bare = re.sub(_TYPE, "", str(name))
    spaced = re.sub(_WORD_BREAK, " ", bare)
    words = re.findall(_WORD, spaced.lower())
    if len(words) > 1 and words[-1] in _UNITS:
        return words[:-1]
    return words


@lru_cache(maxsize=4096)
def role_of(name: str) -> str:
    """Return the role that a column's name suggests by itself.

    Examples
    --------
    >>> [role_of(name) for name in ("From", "dst_ip", "colour")]
    ['source', 'target', '-']
    """
    word = "".join(words_of(name))
    if word in _ROLE_OF:
        return _ROLE_OF[word]
    stem = re.sub(_ID_ENDING, "", word)
    return _ROLE_OF.get(stem, NO_ROLE)


def has_both_ends(names: Iterable[str]) -> bool:
    """Tell whether one of the names suggests the source, and another the target."""
    return set(map(role_of, names)) >= ENDS


def plainness(name: str) -> int:
    """Rank rival names for one end. The lowest wins, as the likeliest to identify a node.

    Examples
    --------
    >>> sorted(["source_name", "source_ip", "source_id", "source"], key=plainness)
    ['source', 'source_id', 'source_ip', 'source_name']
    """
    word = "".join(words_of(name))
    if word in _ROLE_OF and not word.endswith(("ip", "addr")):
        return 0
    if word.endswith("id"):
        return 1
    if word.endswith("name"):
        return 3
    return 2


def is_length(name: object) -> bool:
    """Tell whether a column or an attribute holds lengths."""
    return words_of(name) in (["length"], ["distance"], ["dist"])


def are_positions(names: list[str]) -> bool:
    """Spot the names that pandas, polars and DuckDB give to columns that have none: 0, column_0 or column0."""
    return all(re.fullmatch(r"(column_?)?\d+", name) for name in names)


def hints_at_time(name: str) -> bool:
    """Tell whether a name has a word that goes with times, as created_at has."""
    return not _TIME_WORDS.isdisjoint(words_of(name))


def may_bound_a_span(name: str) -> bool:
    """Tell whether a name suits the start or the end of a period as well as an end of an edge."""
    return not _SPAN_WORDS.isdisjoint(words_of(name))


def names_a_period(name: str) -> bool:
    """Tell whether a name says which period a row belongs to, and not how long something took.

    Examples
    --------
    >>> [names_a_period(name) for name in ("Year", "snapshot_id", "time_point", "travel_time", "days")]
    [True, True, True, False, False]
    """
    words = [word for word in words_of(name) if not word.isdecimal()]
    core = [word for word in words if word not in _AROUND_A_PERIOD]
    if not core:
        return "time" in words
    return all(word in _PERIODS for word in core)


def are_opposites(first: str, second: str) -> bool:
    """Tell whether two names differ only as the two ends of an edge do, with the source first.

    Examples
    --------
    >>> are_opposites("start_station", "end_station"), are_opposites("start_time", "end_time")
    (True, False)
    """
    first_words = words_of(first)
    second_words = words_of(second)
    if len(first_words) != len(second_words):
        return False
    pairs = list(zip(first_words, second_words, strict=True))
    differing = [f"{one}/{other}" for one, other in pairs if one != other]
    shared = {one for one, other in pairs if one == other}
    return len(differing) == 1 and differing[0] in _OPPOSITES and shared.isdisjoint(_DESCRIBING)


def opposite_pairs(names: Iterable[object]) -> list[tuple[int, int]]:
    """Return the positions of all columns that may be the two ends, by their names."""
    labels = list(map(str, names))[:_MOST_PAIRED]
    return [(i, j) for i, j in permutations(range(len(labels)), 2) if are_opposites(labels[i], labels[j])]


def names_both_ends(names: Iterable[object]) -> bool:
    """Tell whether a table's names mark it as edges, and not as the coordinates of points.

    Examples
    --------
    >>> names_both_ends(["head", "tail"]), names_both_ends(["x1", "x2"])
    (True, False)
    """
    labels = list(map(str, names))
    if has_both_ends(labels):
        return True
    sources = [labels[first] for first, _ in opposite_pairs(labels)]
    return any(_COORDINATE_WORDS.isdisjoint(words_of(source)) for source in sources)


def kinds_of(first: str, second: str) -> tuple[str, str] | None:
    """Return the two kinds of thing that the ends' names stand for, or None if they are of one kind.

    Examples
    --------
    >>> kinds_of("user_id", "item_id"), kinds_of("person1", "person2")
    (('user', 'item'), None)
    """
    if has_both_ends([first, second]):
        return None
    if are_opposites(first, second) or are_opposites(second, first):
        return None
    one = _kind(first)
    other = _kind(second)
    if one == other or min(len(one), len(other)) <= 1:  # A single letter names no kind.
        return None
    return one, other


def _kind(name: str) -> str:
    return "_".join(word for word in words_of(name) if word != "id")
