"""Read GEXF 1.1 to 1.3, in any namespace.

A dynamic edge gives a row for each of its spells, at the spell's start, and one for each weight that it takes within
a spell. The end of a spell deletes nothing.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from ..graph.errors import InputError
from .gexf_times import ALWAYS, Clock, History, Spell
from .notes import plural
from .options import NO_ROLE
from .reading import Reading

Attributes = dict[str, Any]
Edge = tuple[Any, Any, Attributes]  # source, target and attributes, as networkx lists them

_TRUTH = {"true": True, "1": True, "false": False, "0": False}
_CONVERTERS: dict[str, Callable[[str], Any]] = {  # by declared type. Any other stays text.
    **dict.fromkeys(["integer", "int", "long", "short", "byte", "biginteger"], int),
    **dict.fromkeys(["float", "double", "bigdecimal"], float),
    "boolean": lambda text: _TRUTH[text.lower()],
}


class _Declared(NamedTuple):
    """An attribute, as an <attribute> declares it."""

    title: str
    kind: str = "string"
    default: str = ""


class _Row(NamedTuple):
    """An edge during one spell, with one weight."""

    source: str
    target: str
    attributes: Attributes
    spell: Spell


def gexf_graph(
    root: Element, weight_key_among: Callable[[list[str]], str | None], reading: Reading
) -> tuple[dict[Any, Attributes], list[Edge]]:
    """Return the attributes of each node, and the rows of the edges with their "time".

    `weight_key_among` picks the attribute that holds the weights.
    """
    import networkx as nx

    graphs = root.findall("{*}graph")
    if len(graphs) != 1:
        raise InputError(f"{reading.origin} holds {len(graphs)} graphs; save one in each file")
    [graph] = graphs
    clock = Clock(graph, reading)

    # networkx only holds the graph, and so gives the edges the order and direction of `networkx.read_gexf`.
    held = nx.MultiDiGraph() if graph.get("defaultedgetype") == "directed" else nx.MultiGraph()
    declared = _declarations(graph, "node")
    lives = {}
    for node in _nodes(graph):
        attributes = _at(_attributes(node, declared, clock), math.inf)
        held.add_nodes_from([(node.get("id", ""), attributes)])
        lives[node.get("id", "")] = clock.spells(node)
    declared = _declarations(graph, "edge")
    for edge in graph.iterfind(".//{*}edge"):
        stated = (_attributes(edge, declared, clock), clock.spells(edge))
        held.add_edge(edge.get("source", ""), edge.get("target", ""), stated=stated)

    edges = list(held.edges(data="stated"))
    present = {key for _, _, (attributes, _) in edges for key in attributes}
    rows = _rows(edges, weight_key_among(sorted(present)), reading)
    if "time" not in present:
        rows = _within_scope(rows, graph, lives, clock, reading)
    rows = _with_open_starts_closed(rows, graph, clock, reading)
    _tell_of_ends(rows, lives, reading)
    return dict(held.nodes(data=True)), [_as_edge(row, clock) for row in rows]


# Attributes


def _nodes(graph: Element) -> list[Element]:
    """Return the nodes at every depth, each after those that it holds."""
    backwards = []
    waiting = graph.findall("{*}nodes/{*}node")
    while waiting:
        node = waiting.pop()
        backwards.append(node)
        waiting += node.findall("{*}nodes/{*}node")
    return backwards[::-1]


def _declarations(graph: Element, owner: str) -> dict[str, _Declared]:
    """Return the attributes of a "node" or of an "edge", by their ids."""
    declared = {}
    if owner == "edge":  # Gephi refers to this one without declaring it.
        declared["weight"] = _Declared("weight", "double")
    for group in graph.findall("{*}attributes"):
        if group.get("class") != owner:
            continue
        for attribute in group.findall("{*}attribute"):
            key = attribute.get("id", "")
            title = attribute.get("title") or key
            is_dynamic_weight = title.lower() == "weight" and group.get("mode") == "dynamic"
            if owner == "edge" and (key == "weight" or is_dynamic_weight):
                title = "weight"
            default = attribute.findtext("{*}default", "").strip()
            declared[key] = _Declared(title, attribute.get("type", "string").lower(), default)
    return declared


def _typed(text: str, kind: str) -> Any:
    """Return a value in its declared type. One that does not fit stays text, and is a fault only if it is used."""
    try:
        return _CONVERTERS.get(kind, str)(text)
    except (ValueError, KeyError):
        return text


def _attributes(element: Element, declared: dict[str, _Declared], clock: Clock) -> Attributes:
    """Return the values of a node or an edge by title. One that changes over time is a `History`.

    The weight in an edge's tag overrules a default, and is overruled by weights that have times.
    """
    tag_weight = element.get("weight", "")
    attributes = _defaults(declared, tag_weight)
    timed_values = defaultdict(list)
    for item in element.findall("{*}attvalues/{*}attvalue"):
        key = item.get("for") or item.get("id", "")  # The latter is of GEXF 1.0.
        title, kind, _ = declared.get(key, _Declared(key))
        text = item.get("value")
        if not text or title == "networkx_key":
            continue
        spell = clock.spell(item)
        if spell == ALWAYS:
            attributes[title] = _typed(text, kind)
        else:
            timed_values[title].append((spell, _typed(text, kind)))

    if tag_weight:
        attributes["weight"] = _typed(tag_weight, "double")
    if element.get("label"):
        attributes["label"] = element.get("label")
    for title, values in timed_values.items():
        attributes[title] = History(values, otherwise=attributes.get(title))
    return attributes


def _defaults(declared: dict[str, _Declared], tag_weight: str) -> Attributes:
    defaults = {}
    for title, kind, default in declared.values():
        if default and tag_weight and title.lower() == "weight":
            defaults[title] = _typed(tag_weight, "double")
        elif default:
            defaults[title] = _typed(default, kind)
    return defaults


def _at(attributes: Attributes, moment: float) -> Attributes:
    """Return each attribute's value at one time."""
    return {key: data.at(moment) if isinstance(data, History) else data for key, data in attributes.items()}


# Times


def _rows(edges: list[Any], weight_key: str | None, reading: Reading) -> list[_Row]:
    """Return a row for each spell of each edge, and for each weight within a spell."""
    rows = []
    changing = 0  # edges with several weights
    outside = 0  # weights at a time when their edge does not exist
    for source, target, (attributes, spells) in edges:
        weights = attributes.get(weight_key)
        if weight_key is None or not isinstance(weights, History):
            rows += [_Row(source, target, _at(attributes, spell.start), spell) for spell in spells]
            continue
        used = set()
        for spell in spells:
            numbers = weights.during(spell)
            used.update(numbers)
            parts = [(_shared(spell, weights.spells[number]), weights.values[number]) for number in numbers]
            for part, weight in parts or [(spell, weights.otherwise)]:
                values = _at(attributes, part.start) | {weight_key: weight}
                if weight is None:
                    del values[weight_key]
                rows.append(_Row(source, target, values, part))
        changing += len(used) > 1
        outside += len(weights.values) - len(used)

    if changing:
        reading.warn(
            f"the weight of {plural(changing, 'edge')} changes over time. Each value counts from its start, "
            "and adds to the earlier ones, which fade only under --half-life"
        )
    if outside:
        reading.warn(f"left out {plural(outside, 'weight')} from outside the spells of their edges")
    return rows


def _shared(one: Spell, other: Spell) -> Spell:
    return Spell(
        max(one.start, other.start),
        min(one.end, other.end),
        one.unread_start or other.unread_start,
        one.is_timestamp or other.is_timestamp,
    )


def _has_start(spell: Spell) -> bool:
    return math.isfinite(spell.start) or bool(spell.unread_start)


def _within_scope(
    rows: list[_Row], graph: Element, lives: dict[str, list[Spell]], clock: Clock, reading: Reading
) -> list[_Row]:
    """Start each row that has no start with its slice of a graph, or else when both its nodes exist."""
    is_slice = graph.get("mode") == "slice" or "timestamp" in graph.attrib
    if not is_slice and graph.get("mode") != "dynamic":
        return rows
    whole = clock.spell(graph) if is_slice else ALWAYS
    scoped = []
    for row in rows:
        scope = whole
        for end in (row.source, row.target):
            scope = _shared(scope, lives.get(end, [ALWAYS])[0])
        if _has_start(row.spell) or not _has_start(scope):
            scoped.append(row)
            continue
        scoped.append(row._replace(spell=Spell(scope.start, row.spell.end, scope.unread_start)))
    inherited = sum(old is not new for old, new in zip(rows, scoped, strict=True))
    if inherited:
        reading.note(f"the start of the {'slice' if is_slice else 'nodes'} for {plural(inherited, 'edge')}")
    return scoped


def _with_open_starts_closed(rows: list[_Row], graph: Element, clock: Clock, reading: Reading) -> list[_Row]:
    """If any row has a start, let those with no time begin with the graph, or at the file's earliest time."""
    untimed = [not _has_start(row.spell) and "time" not in row.attributes for row in rows]
    if not any(untimed) or not any(_has_start(row.spell) for row in rows):
        return rows
    start = clock.spell(graph).start
    if not math.isfinite(start):
        start = clock.earliest
    if not math.isfinite(start):
        return rows
    reading.note(f"the graph's first time for {plural(sum(untimed), 'edge')} with no start")
    return [
        row._replace(spell=row.spell._replace(start=start)) if is_untimed else row
        for row, is_untimed in zip(rows, untimed, strict=True)
    ]


def _tell_of_ends(rows: list[_Row], lives: dict[str, list[Spell]], reading: Reading) -> None:
    """Say that ends are left out. That is a warning if anything ends before the last edge starts."""
    of_edges = [row.spell for row in rows]
    of_nodes = [spells[-1] for spells in lives.values()]
    ends = [spell.end for spell in of_edges + of_nodes if spell.end < math.inf and not spell.is_timestamp]
    if not ends or reading.options.names_by_role.get("time") == NO_ROLE:
        return
    reading.note(f"left out the end of {plural(len(ends), 'spell')}")
    last_start = max((spell.start for spell in of_edges), default=-math.inf)
    early = sum(end < last_start for end in ends)
    if early:
        reading.warn(
            f"the end of {plural(early, 'spell')} lies before the last edge starts, but an end deletes "
            "nothing: old edges fade only under --half-life"
        )


def _as_edge(row: _Row, clock: Clock) -> Edge:
    times: Attributes = {}
    if _has_start(row.spell):
        times["time"] = row.spell.unread_start or clock.as_cell(row.spell.start)
    if math.isfinite(row.spell.end) and not row.spell.is_timestamp:  # It serves --columns time=end.
        times["end"] = clock.as_cell(row.spell.end)
    return row.source, row.target, row.attributes | times
