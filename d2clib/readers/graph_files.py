"""Read files that list a graph's nodes and edges with their attributes: GraphML, GEXF, GML and Pajek."""

from __future__ import annotations

import re
import shlex
from functools import partial
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from ..graph.errors import InputError
from .decoding import decode
from .gexf import Attributes, Edge, gexf_graph
from .graphs import edge_table
from .names import is_length
from .options import ENDS, NO_ROLE
from .reading import QUOTED, Reading
from .roles import find_name
from .xml_files import xml_root

_STRING_OR_BARE_EXPONENT = (
    r'"[^"]*"'  # a string of GML, which is matched so that nothing within it is
    r"|(?<![\w.])(?P<digits>\d+)(?P<exponent>[eE][+-]?\d+)\b"  # 1e-05, with no decimal point
)
_PAJEK_SECTIONS = ("*network", "*vertices", "*edges", "*arcs")
_PAJEK_LABEL = r'\s*\S+\s+(?:"(?P<quoted>[^"]+)"|(?P<bare>[^\s"]+))'  # 1 "Ann Lee", or 1 Ann
_PAJEK_ARC = (
    r"\s*\d+\s+\d+"  # two vertex numbers, and then
    r"(\s*$"  # nothing,
    r"|\s+[a-zA-Z]+\s"  # or an option for drawing, such as "c Blue",
    r"|\s+[+-]?\.?\d[\d.eE+-]*(\s|$))"  # or a weight
)


class _Graph(NamedTuple):
    """A graph as its file states it."""

    nodes: dict[Any, Attributes]  # by the file's ids
    edges: list[Edge]


def graph_file_chunk(kind: str, content: bytes, reading: Reading) -> pd.DataFrame:
    """Return the edges of a graph file, under their nodes' names if those are distinct."""
    is_bipartite = reading.inferred.bipartite
    if is_bipartite or not ENDS.isdisjoint(reading.options.names_by_role):
        flag = "--bipartite" if is_bipartite else "source= and target="
        raise InputError(f"{reading.origin} is {kind}, which identifies its nodes itself; leave out {flag}")
    reading.note(kind)
    graph = _parsed(kind, content, reading)

    name_keys = ("label", "name") if kind in ("GML", "GEXF") else ("name",)
    names = _node_names(graph.nodes, name_keys, reading)
    ends = [
        [names.get(source, str(source)), names.get(target, str(target))] for source, target, _ in graph.edges
    ]
    attributes = [data for _, _, data in graph.edges]
    table = edge_table(np.array(ends, object), attributes, _keys(attributes, reading), reading)
    return table.astype({"source": str, "target": str})


def _parsed(kind: str, content: bytes, reading: Reading) -> _Graph:
    if kind == "GraphML":
        return _graphml(xml_root(content, reading), reading)
    if kind == "GEXF":
        weight_key_among = partial(_key_of_weights, reading=reading)
        return _Graph(*gexf_graph(xml_root(content, reading), weight_key_among, reading))
    if kind == "GML":
        return _gml(decode(content, reading), reading)
    return _pajek(decode(content, reading), reading)


def _keys(attributes: list[Attributes], reading: Reading) -> dict[str, str]:
    """Return the attribute of each role: the one that the user named, or else the usual one."""
    present = sorted({key for data in attributes for key in data})
    keys = {"weight": _weight_key(present, reading.options.lengths), "time": "time", "site": "site"}
    for role, name in reading.options.names_by_role.items():
        if name == NO_ROLE:
            keys.pop(role, None)
        else:
            keys[role] = present[find_name(role, present, reading)]
    return keys


def _key_of_weights(present: list[str], reading: Reading) -> str | None:
    """Return the attribute that `_keys` will choose for the weight, before the rows have their times."""
    name = reading.options.names_by_role.get("weight")
    if name is None:
        return _weight_key(present, reading.options.lengths)
    return None if name == NO_ROLE else present[find_name("weight", present, reading)]


def _weight_key(present: list[str], lengths: bool) -> str:
    """Return a length if one is wanted, else "weight", else "value", as GML files often have it."""
    candidates = list(filter(is_length, present)) if lengths else []
    for usual in ("weight", "value"):
        candidates += [key for key in present if key.lower() == usual]
    return candidates[0] if candidates else "weight"


def _node_names(nodes: dict[Any, Attributes], keys: tuple[str, ...], reading: Reading) -> dict[Any, str]:
    """Return the first of the attributes that tells all nodes apart, if there is one."""
    for key in keys:
        names = {node: str(data[key]) for node, data in nodes.items() if str(data.get(key, ""))}
        if not names:
            continue
        if len(set(names.values())) == len(nodes):
            reading.note(f"nodes go by their {key!r}")
            reading.inferred.aliases = {str(node): name for node, name in names.items()}
            return names
        reading.note(f"the {key!r} does not tell all nodes apart, and is not used")
    return {}


def _graphml(root: ElementTree.Element, reading: Reading) -> _Graph:
    """Collect the nodes and edges at every depth. networkx drops nested graphs and edges that share an id."""
    if root.find(".//{*}hyperedge") is not None:  # {*} stands for any namespace.
        raise InputError(f"{reading.origin} has hyperedges; replace each by edges between pairs")
    if len(root.findall("{*}graph")) > 1:
        raise InputError(f"{reading.origin} holds several graphs; save each in a file of its own")
    names = {}  # of the attributes, by the id of the <key> that declares each
    for key in root.findall("{*}key"):
        key_id = key.get("id", "")
        names[key_id] = key.get("attr.name") or key_id
    node_defaults = _graphml_defaults(root, "node", names)
    edge_defaults = _graphml_defaults(root, "edge", names)

    nodes: dict[Any, Attributes] = {}
    edges = []
    for edge in root.findall(".//{*}edge"):
        source = edge.get("source", "")
        target = edge.get("target", "")
        edges.append((source, target, edge_defaults | _graphml_attributes(edge, names)))
        nodes[source] = {}  # An end counts as a node even if the file does not declare it.
        nodes[target] = {}
    for node in root.findall(".//{*}node"):
        nodes[node.get("id")] = node_defaults | _graphml_attributes(node, names)
    return _Graph(nodes, edges)


def _graphml_defaults(root: ElementTree.Element, owner: str, names: dict[str, str]) -> Attributes:
    """Return the default attributes of a "node" or of an "edge"."""
    defaults = {}
    for key in root.findall("{*}key[{*}default]"):
        if key.get("for", "all") in (owner, "all"):
            name = names[key.get("id", "")]
            defaults[name] = key.findtext("{*}default", "").strip()
    return defaults


def _graphml_attributes(element: ElementTree.Element, names: dict[str, str]) -> Attributes:
    """Return what an element's tag says, as in <edge weight="2">, and what its <data> children say."""
    in_tag = {name: value for name, value in element.items() if name not in ("id", "directed", *ENDS)}
    by_key = {item.get("key", ""): (item.text or "").strip() for item in element.findall("{*}data")}
    return in_tag | {names.get(key, key): text for key, text in by_key.items() if text}


def _from_networkx(graph: Any) -> _Graph:
    return _Graph(dict(graph.nodes(data=True)), list(graph.edges(data=True)))


def _gml(content: str, reading: Reading) -> _Graph:
    """Read GML. Left to itself, networkx would read 1e-05 as 1, and refuse parallel edges."""
    import networkx as nx

    content = re.sub(_STRING_OR_BARE_EXPONENT, _with_decimal_point, content)
    content = re.sub(r"\bgraph\s*\[", "graph [ multigraph 1 ", content, count=1)
    try:
        return _from_networkx(nx.parse_gml(content, label=None))
    except nx.NetworkXError as error:
        cause = " ".join(str(error).split())[:200]
        raise InputError(
            f"{reading.origin} is GML that is cut short, or that networkx does not support ({cause}); "
            "save it again, or as GraphML"
        ) from error


def _with_decimal_point(found: re.Match[str]) -> str:
    if found["digits"]:
        return f"{found['digits']}.0{found['exponent']}"
    return found[0]


def _pajek(content: str, reading: Reading) -> _Graph:
    """Rewrite Pajek as every vertex, then one list of arcs, and read that. networkx misreads the other layouts."""
    import networkx as nx

    declared, arcs = _pajek_labels_and_arcs(content, reading)
    labels = {end: declared.get(end, end) for arc in arcs for end in arc[:2]}
    are_distinct = len(set(labels.values())) == len(labels)
    if not are_distinct:
        labels = {end: end for end in labels}
    vertices = [f"{end} {shlex.quote(label)}" for end, label in labels.items()]
    lines = [f"*vertices {len(vertices)}", *vertices, "*arcs", *map(" ".join, arcs)]
    return _from_networkx(nx.parse_pajek(lines))


def _pajek_labels_and_arcs(content: str, reading: Reading) -> tuple[dict[str, str], list[list[str]]]:
    """Return each vertex's label by its number, and the first three words of each arc or edge."""
    labels = {}
    arcs = []
    section = ""
    for number, line in enumerate(content.split("\n"), 1):
        words = line.split()
        if not words or words[0].startswith("%"):
            continue
        if words[0].startswith("*"):
            section = words[0].lower()
            if section not in _PAJEK_SECTIONS:
                raise reading.error(number, f"{words[0]} is not read; save the network with *Edges or *Arcs")
            if section == "*vertices":
                int(words[1])  # The count is not needed, but a file without one is damaged, and this raises.
        elif section == "*vertices":
            labels[words[0]] = _pajek_label(line) or words[0]
        elif re.match(_PAJEK_ARC, line):
            arcs.append(words[:3])
        else:
            raise reading.error(number, f"{line.strip()[:QUOTED]!r} is not two vertex numbers and a weight")
    return labels, arcs


def _pajek_label(line: str) -> str | None:
    found = re.match(_PAJEK_LABEL, line)
    if not found:
        return None
    return found["quoted"] or found["bare"]
