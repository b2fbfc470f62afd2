"""Read streets from GraphML."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import count
from pathlib import Path

import shapely

from experiments.road.streets.coordinates import place_junctions
from experiments.road.streets.document import Document, Edge, read_document
from experiments.road.streets.network import Position, Segment, Streets
from xor_smoo.errors import InputError

_Link = tuple[str, str, str]
"""A segment's start and end, and the key that tells it from its parallels."""


def read_graphml(path: Path, *, name: str | None = None) -> Streets:
    """Read a street network, with its one-way streets and parallel edges.

    An undirected edge becomes two segments, one each way.
    """
    document = read_document(path)
    if not document.edges:
        raise InputError("the graph has no edges", path)
    placed = place_junctions(document)
    links = dict(sorted(_links(document)))
    shapes = _shapes(links, placed.junctions)
    segments = tuple(
        Segment(title, start, end, shape)
        for (start, end, _), title, shape in zip(links, _names([*links]), shapes, strict=True)
    )
    return Streets(
        name or path.name, placed.junctions, segments, placed.geographic, placed.location
    )


def _links(document: Document) -> Iterator[tuple[_Link, Edge]]:
    """Key each direction of each edge by its id, else its attribute "key", else a number."""
    parallels: dict[tuple[str, str], list[Edge]] = defaultdict(list)
    for edge in document.edges:
        parallels[edge.source, edge.target].append(edge)
        if not edge.directed and edge.source != edge.target:
            parallels[edge.target, edge.source].append(edge)
    for (u, v), edges in parallels.items():
        taken = {edge.id for edge in edges if edge.id}
        if len(taken) < sum(bool(edge.id) for edge in edges):
            cause = f"two edges from {u} to {v} have the same id"
            raise document.error(cause, "edge", source=u, target=v)
        numbers = map(str, count())
        for edge in edges:
            key = edge.id or edge.attributes.get("key")
            while key is None or (not edge.id and key in taken):
                key = next(numbers)
            taken.add(key)
            yield (u, v, key), edge


def _names(links: Sequence[_Link]) -> Iterator[str]:
    """Name segments u-v or u-v-key. Where hyphens in the ids make two alike, bracket the ids."""
    parallels = Counter(link[:2] for link in links)
    parts = [link if parallels[link[:2]] > 1 else link[:2] for link in links]
    uses = Counter(map("-".join, parts))
    for ids in parts:
        name = "-".join(ids)
        if uses[name] > 1:
            name = "-".join(f"({part})" for part in ids)
            while name in uses:
                name += "'"
            uses[name] = 1
        yield name


def _shapes(
    links: Mapping[_Link, Edge], junctions: Mapping[str, Position]
) -> Iterator[tuple[Position, ...]]:
    """Follow each edge's geometry, if that is a line in WKT in the junctions' coordinates."""
    xs, ys = zip(*junctions.values(), strict=True)
    across = math.hypot(max(xs) - min(xs), max(ys) - min(ys))
    for (start, end, _), edge in links.items():
        line = shapely.from_wkt(edge.attributes.get("geometry"), on_invalid="ignore")
        bends = tuple(map(tuple, shapely.get_coordinates(line).tolist()))
        fits = len(bends) > 1 and math.dist(bends[0], junctions[start]) <= across
        yield bends if fits else (junctions[start], junctions[end])
