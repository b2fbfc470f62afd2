"""Which segments an event closes: cells of the map, and patterns within a cell."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from random import Random
from typing import Literal

from experiments.road.streets.network import Segment, Streets

Pattern = Literal["hub", "contiguous", "random"]
Cell = Sequence[Segment]


def partition(streets: Streets, cells: int) -> list[Cell]:
    """Split the segments into compact cells of near-equal size, always across the longer side."""

    def split(segments: Cell, parts: int) -> list[Cell]:
        if parts == 1:
            return [segments]
        xs, ys = zip(*map(streets.midpoint, segments), strict=True)
        along = xs if max(xs) - min(xs) >= max(ys) - min(ys) else ys
        ordered = [segments[i] for i in sorted(range(len(segments)), key=along.__getitem__)]
        half = parts // 2
        cut = len(ordered) * half // parts
        return split(ordered[:cut], half) + split(ordered[cut:], parts - half)

    return split(streets.segments, min(cells, len(streets.segments)))


def _hub(streets: Streets, cell: Cell, size: int, random: Random) -> Cell:
    """Take the segments nearest to one of the cell's busiest junctions."""
    degrees = Counter(end for segment in cell for end in (segment.start, segment.end))
    busiest = max(degrees.values())
    x, y = streets.junctions[random.choice([j for j in degrees if degrees[j] == busiest])]
    hub = x * streets.x_scale, y
    return sorted(cell, key=lambda segment: math.dist(streets.midpoint(segment), hub))[:size]


def _contiguous(streets: Streets, cell: Cell, size: int, random: Random) -> Cell:
    """Grow a connected patch from one segment, until it is large enough or fills its island."""
    meeting: dict[str, list[Segment]] = {}
    for segment in cell:
        for end in (segment.start, segment.end):
            meeting.setdefault(end, []).append(segment)
    border = [random.choice(cell)]
    seen, patch = set(border), list[Segment]()
    while border and len(patch) < size:
        patch.append(border.pop(random.randrange(len(border))))
        for neighbour in meeting[patch[-1].start] + meeting[patch[-1].end]:
            if neighbour not in seen:
                seen.add(neighbour)
                border.append(neighbour)
    return patch


def _random(streets: Streets, cell: Cell, size: int, random: Random) -> Cell:
    """Scatter over the cell."""
    return random.sample(cell, size)


PATTERNS: Mapping[Pattern, Callable[[Streets, Cell, int, Random], Cell]] = {
    "hub": _hub,
    "contiguous": _contiguous,
    "random": _random,
}
