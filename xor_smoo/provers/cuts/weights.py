"""The weight of a bond: the expected demand in its set S that is joined to all of its links.

Reliable paths bound every weight from below at once. The frontier method gives a weight exactly
where S is narrow, which can be several times as much, as it counts every detour.
"""

from heapq import heappop, heappush

import numpy as np

from xor_smoo.counting.graph.frontier_kernels import build, carry_demand
from xor_smoo.counting.graph.frontier_order import Arcs, Flags, ordered_steps
from xor_smoo.jit import kernel
from xor_smoo.provers.cuts.bonds import Floats, Indices, Rooted

_OVERESTIMATE = 3  # the most by which an order's rough count of states is taken to be too high


@kernel
def weigh_by_paths(graph: Rooted, bonds: Indices, failure: Floats, demands: Floats) -> Floats:
    """Bound each bond's weight in each scenario from below.

    `failure` and `demands` have a row for each asset or node, and a column for each scenario.
    Reliable paths join the bond's inner ends to one another, and each node of S to those. A node
    counts with the chance that all of those links work.
    """
    first, assets, nodes, scenarios = graph.first, graph.assets, len(graph.depths), failure.shape[1]
    lengths = -np.log(np.maximum(1 - failure.sum(axis=1) / scenarios, 1e-300))
    weights, reliability = np.zeros((len(bonds), scenarios)), np.zeros((nodes, scenarios))
    paths, on_tree = np.full((3, nodes), -1), np.full(nodes, -1)
    parents, through = paths[1], paths[2]
    for number, bond in enumerate(bonds):
        links = bond[:-1][bond[:-1] >= 0]
        kept, lengths[links] = lengths[links], np.inf
        ends = [-1][:0]
        for node in _nearest_first(graph, [bond[-1]], lengths, paths, 3 * number):
            for arc in range(first[node], first[node + 1]):
                if lengths[assets[arc]] == np.inf:
                    ends.append(node)
        _nearest_first(graph, ends[:1], lengths, paths, 3 * number + 1)
        tree, joined, on_tree[ends[0]] = ends[:1], np.ones(scenarios), number
        for node in ends:
            while on_tree[node] != number:
                tree.append(node)
                joined *= 1 - failure[through[node]]
                on_tree[node], node = number, parents[node]
        for node in _nearest_first(graph, tree, lengths, paths, 3 * number + 2):
            for s in range(scenarios):
                further = reliability[parents[node], s] * (1 - failure[through[node], s])
                reliability[node, s] = joined[s] if on_tree[node] == number else further
                weights[number, s] += demands[node, s] * reliability[node, s]
        lengths[links] = kept
    return weights


@kernel(no_cpython_wrapper=True)
def _nearest_first(
    graph: Rooted, starts: list[int], lengths: Floats, paths: Indices, stamp: int
) -> list[int]:
    """Return the nodes that links of finite length reach, in the order of Dijkstra's algorithm.

    The rows of `paths` get, for each of them, `stamp`, the node before, and the asset between.
    """
    heap, order = [(-1.0, node, node, 0) for node in starts], starts[:0]
    heap.sort()
    while heap:
        distance, node, parent, asset = heappop(heap)
        if paths[0, node] != stamp:
            paths[0, node], paths[1, node], paths[2, node] = stamp, parent, asset
            order.append(node)
            for arc in range(graph.first[node], graph.first[node + 1]):
                other, link = graph.others[arc], graph.assets[arc]
                if paths[0, other] != stamp and lengths[link] < np.inf:
                    heappush(heap, (max(distance, 0.0) + lengths[link], other, node, link))
    return order


@kernel
def weigh_exactly(
    graph: Rooted, bond: Indices, failure: Floats, demands: Floats, most: int, weight: Floats
) -> tuple[bool, int]:
    """Raise a bond's `weight` to the exact one, unless that takes more than `most` states.

    One inner end stands in for a supply, and the others are required to be joined to it.
    Return whether the weight is exact, and the work in arcs and states.
    """
    members, arcs, ends = _inside(graph, bond, most)
    work = len(arcs[1])
    if work >= most or work < 2 * len(members):  # on a tree, paths are exact
        return work < most, work
    start = int(ends.argmax())
    steps, states = ordered_steps(arcs, np.arange(len(members)) == start, start)
    if states > _OVERESTIMATE * most:
        return False, work
    transitions = build(steps, ends, most)
    if not len(transitions.targets):
        return False, work + most
    for s in range(len(weight)):
        inside = demands[members, s]
        loads = inside[steps.nodes.ravel()].reshape(-1, 2) * steps.entering
        _, chance, supplied, _ = carry_demand(steps, transitions, failure[:, s], loads, False)
        weight[s] = chance * inside[start] + supplied
    return True, work + len(transitions.targets) * (1 + len(weight))


@kernel(no_cpython_wrapper=True)
def _inside(graph: Rooted, bond: Indices, most: int) -> tuple[Indices, Arcs, Flags]:
    """Return the nodes of S, the arcs among them, and which of them are the bond's inner ends.

    The arcs number the nodes anew, and are incomplete if there are `most` of them or more.
    """
    members, numbers = [bond[-1]], {bond[-1]: 0}
    first, others, assets, ends = [0], [0][:0], [0][:0], [False][:0]
    while len(ends) < len(members) and len(others) < most:
        node = members[len(ends)]
        ends.append(False)
        for arc in range(graph.first[node], graph.first[node + 1]):
            if graph.assets[arc] in bond[:-1]:
                ends[-1] = True
                continue
            if graph.others[arc] not in numbers:
                numbers[graph.others[arc]] = len(members)
                members.append(graph.others[arc])
            others.append(numbers[graph.others[arc]])
            assets.append(graph.assets[arc])
        first.append(len(others))
    return np.array(members), (np.array(first), np.array(others), np.array(assets)), np.array(ends)
