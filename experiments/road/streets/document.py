"""The nodes and edges of a GraphML document, with their attributes as text.

networkx's reader is not used: it converts attributes that nobody asked for, and lacks key
defaults, mixed edges and nested graphs.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element
from xml.parsers.expat import ErrorString

from xor_smoo.errors import InputError
from xor_smoo.formats.text import read_text

Attributes = Mapping[str, str]
"""Values by their key's name in lower case. An empty value is left out."""

_DIRECTED = {"directed": True, "true": True, "1": True}
_DIRECTED |= {"undirected": False, "false": False, "0": False}


@dataclass(frozen=True)
class Node:
    """`members` are the nodes of the graph that a group holds; a plain node has None."""

    attributes: Attributes
    members: tuple[str, ...] | None


@dataclass(frozen=True)
class Edge:
    source: str
    target: str
    directed: bool
    id: str | None
    attributes: Attributes


@dataclass(frozen=True)
class _Key:
    name: str
    domain: str
    default: str


@dataclass
class Document:
    """All of a file's graphs as one. `graphs` has the attributes of each one at the top level."""

    path: Path
    text: str = field(repr=False)
    graphs: list[Attributes] = field(default_factory=list)
    nodes: dict[str, Node] = field(default_factory=dict)
    edges: list[Edge] = field(default_factory=list)

    def error(self, cause: str, tag: str, **attributes: str) -> InputError:
        """Make an error that points to the first such element."""
        tests = "".join(
            rf"""(?=[^<>]*\s{key}\s*=\s*["']{re.escape(value)}["'])"""
            for key, value in attributes.items()
        )
        found = re.search(rf"<(?:\w+:)?{tag}\b{tests}", self.text)
        line = self.text.count("\n", 0, found.start()) + 1 if found else None
        return InputError(cause, self.path, line)


def read_document(path: Path) -> Document:
    document = Document(path, read_text(path))
    root = _parse(document.text, path)
    keys = {key.get("id", ""): _key(key) for key in root.iterfind("{*}key")}
    pending = [(graph, False) for graph in root.iterfind("{*}graph")]
    if not pending:
        raise InputError("not GraphML: it has no <graph>", path)
    shared = _attributes(root, "graphml", keys)
    document.graphs += [shared | _attributes(graph, "graph", keys) for graph, _ in pending]
    while pending:
        graph, inherited = pending.pop()
        directed = _direction(document, graph, "edgedefault", inherited)
        _add_graph(document, graph, directed, keys)
        for holder in ("node", "edge"):
            pending += [(inner, directed) for inner in graph.iterfind(f"{{*}}{holder}/{{*}}graph")]
    for edge in document.edges:
        for end in (edge.source, edge.target):
            if end not in document.nodes:
                cause = f"an edge ends at {end!r}, which is not a node"
                raise document.error(cause, "edge", source=edge.source, target=edge.target)
    return document


def _parse(text: str, path: Path) -> Element:
    trimmed = text.lstrip()
    if "<!ENTITY" in trimmed:
        raise InputError("XML entity definitions are not supported", path)
    try:
        return ElementTree.fromstring(trimmed)
    except ElementTree.ParseError as error:
        line = error.position[0] + text.count("\n", 0, len(text) - len(trimmed))
        raise InputError(f"not GraphML: {ErrorString(error.code)}", path, line) from None


def _add_graph(
    document: Document, graph: Element, directed: bool, keys: Mapping[str, _Key]
) -> None:
    if graph.find("{*}hyperedge") is not None:
        raise document.error("a hyperedge is not a street; write it as edges", "hyperedge")
    if any(graph.find(place) is not None for place in ("{*}locator", "{*}node/{*}locator")):
        raise document.error("a locator keeps part of the graph in another file", "locator")
    for node in graph.iterfind("{*}node"):
        if (name := node.get("id")) is None:
            raise InputError("a node has no id", document.path)
        if name in document.nodes:
            raise document.error(f"2 nodes have the id {name!r}", "node", id=name)
        members = tuple(member.get("id", "") for member in node.iterfind("{*}graph/{*}node"))
        is_group = node.find("{*}graph") is not None
        attributes = _drawn_position(node) | _attributes(node, "node", keys)
        document.nodes[name] = Node(attributes, members if is_group else None)
    for edge in graph.iterfind("{*}edge"):
        ends = edge.get("source", ""), edge.get("target", "")
        one_way = _direction(document, edge, "directed", directed)
        document.edges.append(Edge(*ends, one_way, edge.get("id"), _attributes(edge, "edge", keys)))


def _direction(document: Document, element: Element, attribute: str, default: bool) -> bool:
    if (word := element.get(attribute)) is None:
        return default
    if word.strip().lower() not in _DIRECTED:
        raise document.error(f"{attribute} cannot be {word!r}", r"\w+", **{attribute: word})
    return _DIRECTED[word.strip().lower()]


def _key(key: Element) -> _Key:
    name = key.get("attr.name") or key.get("id", "")
    return _Key(name.strip().lower(), key.get("for", "all"), key.findtext("{*}default", "").strip())


def _attributes(element: Element, domain: str, keys: Mapping[str, _Key]) -> dict[str, str]:
    values = {k.name: k.default for k in keys.values() if k.default and k.domain in (domain, "all")}
    for data in element.iterfind("{*}data"):
        key = data.get("key", "")
        if value := (data.text or "").strip():
            values[keys[key].name if key in keys else key.lower()] = value
    return values


def _drawn_position(node: Element) -> dict[str, str]:
    """Return where yEd draws a node."""
    box = node.find("{*}data//{*}Geometry")
    return {} if box is None else {axis: box.attrib[axis] for axis in "xy" if axis in box.attrib}
