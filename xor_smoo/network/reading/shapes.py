"""The geometry of links and nodes: where they are, and which node each line ends at."""

import re
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from xor_smoo.network.reading.sheet import Sheet

Position = tuple[float, float]

_WELL_KNOWN = re.compile(r"(?i)(MULTI)?(POINT|LINESTRING|POLYGON)\s*[ZM]*\s*\(")
_SNAP = 1e-6  # of the network's extent: ends that are closer are one node


def geometries(sheet: Sheet, crs: str | None = None) -> dict[int, str]:
    """Return each row's geometry as well-known text, in the coordinate system `crs`."""
    cells = sheet.filled(sheet.heading("geometry"))
    if not (found := {line: cell for line, cell in cells.items() if _WELL_KNOWN.match(cell)}):
        return {}
    import geopandas

    shapes = geopandas.GeoSeries.from_wkt(
        [*found.values()], crs=sheet.table.crs, on_invalid="ignore"
    )
    sheet.use("geometry")
    if crs and sheet.table.crs not in (None, crs):
        found = dict(zip(found, shapes.to_crs(crs).to_wkt(rounding_precision=-1), strict=True))
    return {line: found[line] for line, valid in zip(found, shapes.notna(), strict=True) if valid}


def end_points(shapes: Mapping[int, str]) -> dict[int, tuple[Position, Position]]:
    """Return the first and last point of each geometry."""
    if not shapes:
        return {}
    import shapely

    points, owners = shapely.get_coordinates(
        shapely.from_wkt([*shapes.values()]), return_index=True
    )
    rows = np.arange(len(shapes))
    first = points[np.searchsorted(owners, rows)]
    last = points[np.searchsorted(owners, rows, "right") - 1]
    pairs = zip(map(tuple, first.tolist()), map(tuple, last.tolist()), strict=True)
    return dict(zip(shapes, pairs, strict=True))


def ends_by_position(
    lines: Mapping[int, tuple[Position, Position]], nodes: Mapping[str, Position]
) -> dict[int, tuple[str, str]]:
    """Name each line's ends after the nodes there. Other meeting points are numbered junctions."""
    from scipy.spatial import KDTree

    points: NDArray[np.float64] = np.array(
        [*nodes.values(), *(p for e in lines.values() for p in e)]
    )
    close = KDTree(points).query_ball_point(points, _SNAP * np.ptp(points, axis=0).max())
    names = list(nodes)
    junctions = 0
    for place in range(len(nodes), len(points)):
        junctions += (first := min(close[place])) == place
        names.append(f"junction {junctions}" if first == place else names[first])
    ends = names[len(nodes) :]
    return dict(zip(lines, zip(ends[::2], ends[1::2], strict=True), strict=True))


def in_degrees(crs: str | None) -> bool:
    if crs is None:
        return False
    import pyproj

    try:
        return pyproj.CRS(crs).is_geographic
    except pyproj.exceptions.CRSError:
        return False
