"""The part of a network that a trip of at most T hops can use."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from random import Random

import networkx as nx

from experiments.road.streets.network import Segment, Streets
from xor_smoo.errors import InputError


@dataclass(frozen=True)
class Corridor:
    """The segments on some walk of at most `hops` hops from `source` to `target`.

    A walk never needs a loop, a way back into the source or a way out of the target, so those
    are left out. `hops_from_source` and `hops_to_target` give each junction's distances.
    """

    source: str
    target: str
    hops: int
    segments: tuple[Segment, ...]
    hops_from_source: Mapping[str, int]
    hops_to_target: Mapping[str, int]

    @property
    def distance(self) -> int:
        """The hops on a shortest route."""
        return self.hops_from_source[self.target]

    def steps(self) -> Iterator[list[Segment]]:
        """Yield, for each hop in turn, the segments that a short enough walk can take then."""
        longest = min(self.hops, len({segment.end for segment in self.segments}))
        for hop in range(1, longest + 1):
            yield [
                s
                for s in self.segments
                if self.hops_from_source[s.start] < hop <= longest - self.hops_to_target[s.end]
            ]

    def fewest(self, names: Collection[str]) -> int:
        """Return the least number of the named segments that a route within the limit crosses."""
        least: dict[str, float] = {self.source: 0}
        for step in self.steps():
            before = dict(least)
            for segment in step:
                crossed = before[segment.start] + (segment.name in names)
                least[segment.end] = min(least.get(segment.end, math.inf), crossed)
        return int(least[self.target])

    def shortest_routes(self) -> Iterator[frozenset[str]]:
        """Yield the segments' names on each route of the fewest hops."""
        graph = nx.MultiDiGraph((s.start, s.end, s.name, {}) for s in self.segments)
        for route in nx.all_simple_edge_paths(graph, self.source, self.target, self.distance):
            yield frozenset(name for _, _, name in route)


def draw_corridor(
    streets: Streets, hops: int, source: str | None, target: str | None, random: Random
) -> Corridor:
    """Find the corridor, after drawing whichever ends are not given so that they are connected."""
    source, target = _draw_ends(streets, hops, source, target, random)
    useful = [s for s in streets.segments if s.start not in (s.end, target) and s.end != source]
    graph = _graph(streets, useful)
    ahead = nx.single_source_shortest_path_length(graph, source)
    if target not in ahead:
        raise InputError(f"no route leads from junction {source} to junction {target}")
    if ahead[target] > hops:
        raise InputError(
            f"junction {target} is {ahead[target]} hops from junction {source}, "
            f"but the limit is {hops}; raise --hops"
        )
    behind = nx.single_source_shortest_path_length(graph.reverse(copy=False), target)
    near = (s for s in useful if ahead.get(s.start, hops) + behind.get(s.end, hops) < hops)
    return Corridor(source, target, hops, tuple(near), ahead, behind)


def _graph(streets: Streets, segments: Iterable[Segment]) -> nx.DiGraph:
    graph = nx.DiGraph((segment.start, segment.end) for segment in segments)
    graph.add_nodes_from(streets.junctions)
    return graph


def _draw_ends(
    streets: Streets, hops: int, source: str | None, target: str | None, random: Random
) -> tuple[str, str]:
    for end in (source, target):
        if end is not None and end not in streets.junctions:
            like = get_close_matches(end, streets.junctions, n=1) or list(streets.junctions)
            raise InputError(f"{streets.name} has no junction {end!r}; its ids are like {like[0]}")
    if source is not None and source == target:
        raise InputError(f"the source and the target are both junction {source}")
    if source is not None and target is not None:
        return source, target
    graph = _graph(streets, streets.segments)
    if target is not None:
        return _draw_trip(graph.reverse(copy=False), [target], hops, random)[::-1]
    starts = [source] if source else random.sample(list(streets.junctions), len(graph))
    return _draw_trip(graph, starts, hops, random)


def _draw_trip(
    graph: nx.DiGraph, starts: Sequence[str], hops: int, random: Random
) -> tuple[str, str]:
    """Pair the first start that can with a junction two thirds of the limit away, or more.

    Where the network is too small for that, take the longest trip that it has.
    """
    longest, trip = 0, None
    for start in starts:
        distances = nx.single_source_shortest_path_length(graph, start, hops)
        if far := sorted(j for j, distance in distances.items() if 3 * distance >= 2 * hops):
            return start, random.choice(far)
        end = max(sorted(distances), key=distances.__getitem__)
        if distances[end] > longest:
            longest, trip = distances[end], (start, end)
    if trip is None:
        raise InputError(f"no route runs that way between junction {starts[0]} and any other")
    return trip
