"""A street network, as plain data."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean

Position = tuple[float, float]


@dataclass(frozen=True, slots=True)
class Segment:
    """One direction of a street between two junctions. `shape` runs through its bends."""

    name: str
    start: str
    end: str
    shape: tuple[Position, ...]


@dataclass(frozen=True)
class Streets:
    """Junctions and directed segments, both in an order that does not depend on the file's.

    Positions are (longitude, latitude) if `geographic`, and planar (x, y) otherwise. `location`
    is the (longitude, latitude) of the middle, if the file shows where on Earth that is.
    """

    name: str
    junctions: Mapping[str, Position]
    segments: tuple[Segment, ...]
    geographic: bool
    location: Position | None = None

    @cached_property
    def centre(self) -> Position:
        xs, ys = zip(*self.junctions.values(), strict=True)
        return fmean(xs), fmean(ys)

    @cached_property
    def x_scale(self) -> float:
        """The ground length of one unit of x, in units of y."""
        return math.cos(math.radians(self.centre[1])) if self.geographic else 1.0

    def midpoint(self, segment: Segment) -> Position:
        """Return the point halfway between a segment's ends, with both axes on one scale."""
        (x1, y1), (x2, y2) = self.junctions[segment.start], self.junctions[segment.end]
        return (x1 + x2) / 2 * self.x_scale, (y1 + y2) / 2
