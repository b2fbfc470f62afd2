"""Connected graphs in the plane. Nodes are numbered from 0, and each has a `position`."""

import math
from random import Random

import networkx as nx

_LINKS_A_CROSSING = 1.7  # a full lattice has 2
_LINKS_A_SUBSTATION = 1.2  # a tree has 1
_NEIGHBOURS = 8  # candidates for a substation's lines


def lattice_links(side: int) -> list[tuple[int, int]]:
    """List a square grid's links row by row: each node's to the right, and then its down."""
    return [
        (node, node + step)
        for node in range(side * side)
        for step, room in ((1, node % side), (side, node // side))
        if room < side - 1
    ]


def street_graph(links: int, rng: Random) -> nx.Graph:
    """Return a bent lattice, of which some streets are missing."""
    side = math.ceil(math.sqrt(links / _LINKS_A_CROSSING))
    while 2 * side * (side - 1) < links:
        side += 1
    graph = nx.Graph()
    for node in range(side * side):
        bent = (axis + rng.uniform(-0.25, 0.25) for axis in divmod(node, side))
        graph.add_node(node, position=tuple(bent))
    graph.add_weighted_edges_from((a, b, rng.random()) for a, b in lattice_links(side))
    return _lightest(graph, links)


def power_graph(links: int, rng: Random) -> nx.Graph:
    """Return random substations, joined by the shortest tree and a few short lines more."""
    from scipy.spatial import KDTree

    places = [(rng.random(), rng.random()) for _ in range(math.ceil(links / _LINKS_A_SUBSTATION))]
    graph = nx.Graph()
    graph.add_nodes_from((node, {"position": place}) for node, place in enumerate(places))
    _, nearest = KDTree(places).query(places, k=min(_NEIGHBOURS + 1, len(places)))
    pairs = [(a, b) for a, row in enumerate(nearest.tolist()) for b in row[1:]]
    # Joining each node to the next one east keeps the candidates connected.
    eastwards = sorted(graph, key=places.__getitem__)
    for a, b in (*pairs, *nx.utils.pairwise(eastwards)):
        graph.add_edge(a, b, weight=math.dist(places[a], places[b]) * rng.uniform(1, 2))
    return _lightest(graph, links)


def _lightest(graph: nx.Graph, links: int) -> nx.Graph:
    """Keep a minimum spanning tree, and then the lightest other edges, up to `links` in all."""
    kept = nx.minimum_spanning_tree(graph)
    spare = sorted((w, a, b) for a, b, w in graph.edges(data="weight") if not kept.has_edge(a, b))
    kept.add_edges_from(edge[1:] for edge in spare[: max(links - kept.number_of_edges(), 0)])
    return kept
