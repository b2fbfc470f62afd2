"""Read streets from GraphML, as OSMnx and networkx write it."""

import math
import re
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.parsers.expat import ErrorString

import networkx as nx
import shapely

from experiments.road.streets.network import Position, Segment, Streets
from xor_smoo.errors import InputError
from xor_smoo.formats.text import read_text

_COORDINATE_KEYS = (("x", "y"), ("lon", "lat"), ("longitude", "latitude"))


class _ElementError(Exception):
    """Something is wrong with the element that has these attributes."""

    def __init__(self, cause: str, **attributes: str) -> None:
        super().__init__(cause)
        self.attributes = attributes

    def line(self, text: str) -> int | None:
        tests = "".join(
            rf"""(?=[^<>]*\s{key}\s*=\s*["']{re.escape(value)}["'])"""
            for key, value in self.attributes.items()
        )
        found = re.search(rf"<(?:node|edge){tests}", text)
        return text.count("\n", 0, found.start()) + 1 if found else None


def read_graphml(path: Path, *, name: str | None = None) -> Streets:
    """Read a street network, with its one-way streets and parallel edges.

    An edge of an undirected graph becomes two segments, one each way.
    """
    text = read_text(path)
    try:
        graph = _parse(text, path)
        junctions = {node: _position(node, graph.nodes[node]) for node in sorted(graph)}
        segments = tuple(_segments(graph.to_directed(), junctions))
    except _ElementError as error:
        raise InputError(str(error), path, error.line(text)) from None
    if not segments:
        raise InputError("the graph has no edges", path)
    return Streets(name or path.name, junctions, segments, _in_degrees(graph, junctions))


def _in_degrees(graph: Any, junctions: Mapping[str, Position]) -> bool:
    """Tell longitudes and latitudes from planar coordinates, which may be small numbers too."""
    xs, ys = zip(*junctions.values(), strict=True)
    city_sized = max(xs) - min(xs) < 1 and max(ys) - min(ys) < 1
    on_globe = max(map(abs, xs)) <= 180 and max(map(abs, ys)) < 90
    return on_globe and (city_sized or "crs" in graph.graph)


def _parse(text: str, path: Path) -> Any:
    document = text.lstrip()
    if "<!ENTITY" in document:
        raise InputError("XML entity definitions are not supported", path)
    try:
        root = ElementTree.fromstring(document)
    except ElementTree.ParseError as error:
        line = error.position[0] + text.count("\n", 0, len(text) - len(document))
        raise InputError(f"not GraphML: {ErrorString(error.code)}", path, line) from None
    if (graphs := len(root.findall(".//{*}graph"))) != 1:
        raise InputError(f"expected GraphML with one <graph>, but found {graphs}", path)
    for node, uses in Counter(node.get("id", "") for node in root.iterfind(".//{*}node")).items():
        if uses > 1:
            raise _ElementError(f"{uses} nodes have the id {node!r}", id=node)
    try:
        with warnings.catch_warnings(action="ignore"):
            graph = nx.parse_graphml(document, force_multigraph=True, edge_key_type=str)
    except (nx.NetworkXError, KeyError, ValueError) as error:
        raise InputError(f"not valid GraphML: {error}", path) from None
    # networkx lets a parallel edge overwrite another that has the same id.
    if graph.number_of_edges() != len(edges := root.findall(".//{*}edge")):
        ends = Counter((edge.get("source", ""), edge.get("target", "")) for edge in edges)
        u, v = max(ends, key=lambda pair: ends[pair] - graph.number_of_edges(*pair))
        raise _ElementError(f"two edges from {u} to {v} have the same id", source=u, target=v)
    return graph


def _position(node: str, attributes: Mapping[str, Any]) -> Position:
    values = {str(key).lower(): value for key, value in attributes.items()}
    for keys in _COORDINATE_KEYS:
        if all(key in values for key in keys):
            return _coordinate(node, values[keys[0]]), _coordinate(node, values[keys[1]])
    raise _ElementError(f"node {node} has no coordinates: it needs x and y", id=node)


def _coordinate(node: str, value: Any) -> float:
    try:
        if math.isfinite(number := float(value)):
            return number
    except ValueError:
        pass
    raise _ElementError(f"node {node} has the coordinate {value!r}, not a number", id=node)


def _segments(graph: Any, junctions: Mapping[str, Position]) -> Iterator[Segment]:
    for u, v, key in sorted(graph.edges(keys=True), key=lambda edge: tuple(map(str, edge))):
        name = f"{u}-{v}-{key}" if graph.number_of_edges(u, v) > 1 else f"{u}-{v}"
        shape: tuple[Position, ...] = (junctions[u], junctions[v])
        if geometry := str(graph.edges[u, v, key].get("geometry", "")).strip():
            line = shapely.from_wkt(geometry, on_invalid="ignore")
            if line is None or line.is_empty:
                raise _ElementError(f"the geometry of edge {name} is not WKT", source=u, target=v)
            shape = tuple(map(tuple, shapely.get_coordinates(line).tolist()))
        yield Segment(name, u, v, shape)
