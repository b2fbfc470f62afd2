"""Whether the directions of a network's one-way links make any difference to its loss."""

from collections.abc import Iterable

import numpy as np

from xor_smoo.structure.reachability import Reachability

_ROOT = -1


def directions_matter(graph: Reachability) -> bool:
    """Tell whether some demand might be served by going the wrong way along a one-way link.

    A node that is served at all is served by a simple path that meets only one supply. No such
    path runs from a link's head to its tail if every way from a supply to the head passes the
    tail, as behind a check valve. Nor does one if the tail is a supply, or if every way on from
    it to a demand passes the head, as before a pump.
    """
    if not graph.one_way.any():
        return False
    links = np.column_stack((graph.tails, graph.heads))
    between_others = links[~graph.supplies[links].any(axis=1)]
    upstream = _dominators(links.tolist(), np.flatnonzero(graph.supplies).tolist())
    demanding = np.flatnonzero(graph.demands * ~graph.supplies)
    downstream = _dominators(between_others.tolist(), demanding.tolist())
    return any(
        tail != head and upstream.get(head, tail) != tail and downstream.get(tail, head) != head
        for tail, head in links[graph.one_way].tolist()
    )


def _dominators(links: Iterable[list[int]], sources: Iterable[int]) -> dict[int, int]:
    """Map each node that the sources reach to the last one before it on all of their paths."""
    import networkx as nx

    graph = nx.Graph(map(tuple, links))
    nx.add_star(graph, [_ROOT, *sources])
    return dict(nx.immediate_dominators(graph.to_directed(as_view=True), _ROOT))
