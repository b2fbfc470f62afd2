"""What a limit on the length of trips costs in rules, and a looser limit that costs fewer.

Rules tell a node's distances apart. Where lengths are measured rather than counted, almost every
walk to a node has a length of its own.
"""

import math
from dataclasses import replace

import numpy as np

from xor_smoo.structure.reachability import Floats, Reachability

_TICKS = 2**40  # in the limit; lengths that are closer than one count as the same
_FEWEST_UNITS = 8  # in a limit on rounded lengths


def takes_more_rules(graph: Reachability, most: int) -> bool:
    """Tell whether a limit on trips takes more than so many rules, without making them.

    There is one for each length of a walk to a node, and one for each arc that continues it.
    """
    if graph.limit == math.inf:
        return False
    first, ends, links = graph.arcs
    furthest, tick = np.minimum(_sure_distances(graph), graph.limit), (graph.limit or 1) / _TICKS
    nodes = np.flatnonzero(graph.supplies)
    lengths, seen, rules = np.zeros(len(nodes)), set(nodes.tolist()), 0
    while len(nodes) and rules <= most:
        degrees = first[nodes + 1] - first[nodes]
        arcs = np.repeat(first[nodes + 1] - np.cumsum(degrees), degrees) + np.arange(degrees.sum())
        further = np.repeat(lengths, degrees) + graph.lengths[links[arcs]]
        useful = further <= furthest[ends[arcs]]
        rules += len(nodes) + int(useful.sum())
        nodes, lengths = ends[arcs[useful]], further[useful]
        keys = np.rint(lengths / tick).astype(np.int64) * graph.nodes + nodes
        places = {key: place for place, key in enumerate(keys.tolist()) if key not in seen}
        seen.update(places)
        nodes, lengths = nodes[list(places.values())], lengths[list(places.values())]
    return rules > most


def with_coarser_lengths(graph: Reachability, most_rules: int) -> Reachability:
    """Round the lengths down to whole units, if the limit on trips takes more rules than so many.

    Every trip within the limit stays within it, so no plan's loss rises in any scenario.
    """
    if not graph.limit or not takes_more_rules(graph, most_rules):
        return graph
    units = max(most_rules // len(graph.arcs[1]), _FEWEST_UNITS)
    return replace(graph, lengths=np.floor(graph.lengths / graph.limit * units), limit=units)


def _sure_distances(graph: Reachability) -> Floats:
    """Return each node's distance along walks that cannot fail. No longer walk to it matters."""
    (first, ends, links), fragile = graph.arcs, graph.may_fail[graph.links : graph.assets]
    sure = ~graph.may_fail[links] & ~fragile[ends]
    starts = np.repeat(np.arange(graph.nodes), np.diff(first))[sure]
    ends, lengths = ends[sure], graph.lengths[links[sure]]
    distances = np.where(graph.supplies & ~fragile, 0.0, math.inf)
    while (distances[starts] + lengths < distances[ends]).any():
        np.minimum.at(distances, ends, distances[starts] + lengths)
    return distances
