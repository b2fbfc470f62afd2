"""Choose the coordinates that place a network's junctions, and find where on Earth they lie."""

import math
import re
import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from statistics import fmean
from typing import TYPE_CHECKING

from experiments.road.streets.document import Document
from experiments.road.streets.network import Position
from xor_smoo.errors import InputError

if TYPE_CHECKING:
    from pyproj import CRS

_PLANE = (("x",), ("y",))
_DEGREES = (("lon", "longitude", "lng", "long"), ("lat", "latitude"))
_CRS_NAMES = ("crs", "srs", "epsg")
_OSM_CRS = "epsg:4326"

_Axes = tuple[tuple[str, ...], tuple[str, ...]]


@dataclass(frozen=True)
class Placement:
    """The fields of the same names in `Streets`."""

    junctions: Mapping[str, Position]
    geographic: bool
    location: Position | None


def place_junctions(document: Document) -> Placement:
    """Place the junctions by lon and lat, as x and y may be a drawing's, unless a crs is for them.

    A group, and a node with no position, is a junction only if an edge ends at it.
    """
    ends = {end for edge in document.edges for end in (edge.source, edge.target)}
    plane, degrees = _positions(document, _PLANE, ends), _positions(document, _DEGREES, ends)
    if unplaced := ends - plane.keys() and ends - degrees.keys():
        raise _unplaced(document, min(ends - plane.keys() if plane or not degrees else unplaced))
    located = _middle(_unwrapped(degrees).values()) if _on_globe(degrees.values()) else None
    crs = _crs(document)

    if not isinstance(crs, bool) and ends <= plane.keys():
        return Placement(plane, False, located or _unprojected(crs, _middle(plane.values())))
    if ends <= degrees.keys() and located is not None:
        return Placement(_unwrapped(degrees), True, located)
    chosen = plane if ends <= plane.keys() else degrees
    if _on_globe(chosen.values()) and (crs is True or _like_a_city(chosen.values())):
        chosen = _unwrapped(chosen)
        return Placement(chosen, True, located or _middle(chosen.values()))
    return Placement(chosen, False, located)


def _positions(document: Document, axes: _Axes, ends: Collection[str]) -> dict[str, Position]:
    """Return the junctions that have these coordinates. A group lies amid its members."""
    found: dict[str, Position] = {}
    for name, node in reversed(document.nodes.items()):  # members come before their group
        x, y = (_number(_text(node.attributes, names)) for names in axes)
        if x is not None and y is not None:
            found[name] = x, y
        elif members := [found[member] for member in node.members or () if member in found]:
            found[name] = _middle(members)
    return {n: found[n] for n in sorted(found) if n in ends or document.nodes[n].members is None}


def _text(attributes: Mapping[str, str], names: Collection[str]) -> str | None:
    return next((attributes[name] for name in names if name in attributes), None)


def _number(text: str | None) -> float | None:
    try:
        number = float(text or "")
    except ValueError:
        return None
    return number if math.isfinite(number) else None


def _unplaced(document: Document, node: str) -> InputError:
    for names in (*_PLANE, *_DEGREES):
        if (text := _text(document.nodes[node].attributes, names)) and _number(text) is None:
            cause = f"node {node} has the coordinate {text!r}, not a number"
            return document.error(cause, "node", id=node)
    cause = f"node {node} has no coordinates: all need x and y, or all lon and lat"
    return document.error(cause, "node", id=node)


def _crs(document: Document) -> "CRS | bool":
    """Return the crs if it is a projection; else whether it is known to be in degrees."""
    stated = {text for graph in document.graphs if (text := _text(graph, _CRS_NAMES))}
    if len(stated) > 1:
        raise InputError("the file's graphs have different values of crs", document.path)
    text = next(iter(stated), "")
    if text.lower() in ("", _OSM_CRS):
        return bool(text)
    import pyproj

    old_form = re.fullmatch(r"\{?\W*init\W+(epsg:\d+).*", text, re.IGNORECASE)
    try:
        with warnings.catch_warnings(action="ignore"):
            crs = pyproj.CRS.from_user_input(old_form[1] if old_form else text)
    except (pyproj.exceptions.CRSError, ValueError):
        return False
    return crs if crs.is_projected else crs.is_geographic


def _unprojected(crs: "CRS", position: Position) -> Position | None:
    import pyproj

    try:
        to_degrees = pyproj.Transformer.from_crs(crs, _OSM_CRS, always_xy=True)
    except pyproj.exceptions.ProjError:
        return None
    location: Position = to_degrees.transform(*position)
    return location if _on_globe([location]) else None


def _on_globe(positions: Collection[Position]) -> bool:
    return bool(positions) and all(-180 <= x <= 360 and abs(y) < 90 for x, y in positions)


def _like_a_city(positions: Collection[Position]) -> bool:
    """Tell degrees from a drawing. The unit square, read as degrees, is open sea."""
    xs, ys = zip(*positions, strict=True)
    small = max(xs) - min(xs) < 1 and max(ys) - min(ys) < 1
    return bool(small and max(map(abs, xs + ys)) > 1)


def _unwrapped(positions: Mapping[str, Position]) -> dict[str, Position]:
    """Keep a network that crosses the 180th meridian in one piece."""
    xs = [x for x, _ in positions.values()]
    turn = 360 if max(xs) - min(xs) > 180 else 0
    return {name: (x + turn if x < 0 else x, y) for name, (x, y) in positions.items()}


def _middle(positions: Collection[Position]) -> Position:
    xs, ys = zip(*positions, strict=True)
    return fmean(xs), fmean(ys)
