"""The compiled loops that find, in each scenario, the Benders cut that is tightest at some shares.

Take a set of nodes with no supply, into which every arc has failed. Its demand is lost unless a
plan takes one of the options that would mend those arcs. So the loss is at least that demand times
one minus the number of such options taken. With the options' shares as capacities, the best set
around a node is a minimum cut.
"""

import math
from typing import NamedTuple

import numpy as np

from xor_smoo.jit import kernel
from xor_smoo.structure.drawing import Words
from xor_smoo.structure.reachability import Flags, Floats, Indices, Reachability

_AMPLE = 2.0  # the capacity of an arc that works, which no flow below 1 can fill
_LEAST_RESIDUAL = 1e-9
_ONE = np.uint64(1)
_inlined = kernel(no_cpython_wrapper=True, forceinline=True, _nrt=False)


class Digraph(NamedTuple):
    """A network in which only arcs fail. The arcs from `first[v]` to `first[v + 1]` enter vertex v.

    A node that can fail is an arc too, from a vertex after all nodes to its own. Each arc has a
    `twin` the other way, which is `usable` only if the link is two-way.
    """

    first: Indices
    tails: Indices
    twins: Indices
    assets: Indices
    usable: Flags
    supplies: Flags
    demands: Floats
    first_option: Indices


def digraph_of(graph: Reachability) -> Digraph:
    failing = graph.may_fail[graph.links : graph.assets]
    split, entrance = np.flatnonzero(failing), np.arange(graph.nodes)
    size, entrance[split] = graph.nodes + len(split), graph.nodes + np.arange(len(split))
    two_way = ~graph.one_way & ~failing[graph.tails] & ~failing[graph.heads]
    back = np.flatnonzero(~graph.one_way & ~two_way)
    tails = np.concatenate((graph.tails, graph.heads[back], entrance[split]))
    heads = np.concatenate((entrance[graph.heads], entrance[graph.tails[back]], split))
    assets = np.concatenate((np.arange(graph.links), back, graph.links + split))
    usable = np.concatenate((np.ones(len(tails), np.bool_), two_way))
    tails, heads = np.concatenate((tails, heads)), np.concatenate((heads, tails))
    order = np.argsort(heads, kind="stable")
    return Digraph(
        first=np.searchsorted(heads[order], np.arange(size + 1)),
        tails=tails[order],
        twins=np.roll(np.argsort(order), len(assets))[order],
        assets=np.tile(assets, 2)[order],
        usable=np.pad(usable, (0, len(order) - len(usable)))[order],
        supplies=np.isin(np.arange(size), entrance[graph.supplies]),
        demands=np.pad(graph.demands, (0, len(split))),
        first_option=graph.first_option,
    )


class _Scenario(NamedTuple):
    """One `bit` of words that say which states work and which vertices are served."""

    works: Words
    served: Words
    bit: np.uint64
    shares: Floats


class _Search(NamedTuple):
    """Room for the searches. A mark or a flow counts only if it has the search's own stamp."""

    queue: Indices
    through: Indices
    marks: Indices
    groups: Indices
    flows: Floats
    flow_marks: Indices


@kernel
def add_cuts(
    graph: Digraph, works: Words, cut_off: Words, shares: Floats, rates: Floats, slopes: Floats
) -> tuple[float, float]:
    """Add up the cuts `a - g @ x` of 64 scenarios, each scaled by log(1 + rate × a) / a.

    `works` has a word for each state. `cut_off` has one for each node, with the scenarios in which
    it is worth a search. The scaled g are added to `slopes`. Return the sum of the scaled a, and
    that of rate² × a × (a - g @ shares), which tells what the scaling costs.
    """
    size, arcs = len(graph.demands), len(graph.tails)
    served = np.where(graph.supplies, ~np.uint64(0), np.uint64(0))
    served[: len(cut_off)] = ~cut_off
    wanting = np.flatnonzero((graph.demands > 0) & (~served > 0))
    room = np.zeros((4, size), np.int64)
    search = _Search(room[0], room[1], room[2], room[3], np.zeros(arcs), np.zeros(arcs, np.int64))
    own, listed = np.zeros(len(shares)), np.zeros(len(shares), np.int64)
    intercept, spread, stamp = 0.0, 0.0, 0
    for lane in range(64):
        scenario = _Scenario(works, served, _ONE << np.uint64(lane), shares)
        lost, options, first_stamp = 0.0, 0, stamp + 1
        for node in wanting:
            if not served[node] & scenario.bit and search.groups[node] < first_stamp:
                members, demand = _group(graph, scenario, search, int(node), first_stamp)
                inside, stamp = _minimum_cut(graph, scenario, search, members, stamp + 1)
                options = _charge(graph, scenario, search, inside, demand, own, listed, options)
                lost += demand * (inside > 0)
        scaled, value = math.log1p(rates[lane] * lost), lost
        for option in listed[:options]:
            slopes[option] += scaled / lost * own[option]
            value, own[option] = value - own[option] * shares[option], 0.0
        intercept, spread = intercept + scaled, spread + rates[lane] ** 2 * lost * max(value, 0)
    return intercept, spread


@_inlined
def _capacity(graph: Digraph, scenario: _Scenario, arc: int) -> float:
    asset, first_state, capacity = graph.assets[arc], len(graph.first_option) - 1, 0.0
    if not graph.usable[arc]:
        return 0.0
    if scenario.works[asset] & scenario.bit:
        return _AMPLE
    for k in range(graph.first_option[asset], graph.first_option[asset + 1]):
        capacity += scenario.shares[k] * (scenario.works[first_state + k] & scenario.bit > 0)
    return capacity


@_inlined
def _group(
    graph: Digraph, scenario: _Scenario, search: _Search, node: int, stamp: int
) -> tuple[int, float]:
    """Queue the vertices that share a node's fate. Return their number and their demand.

    None is in two groups of one scenario, so no demand counts twice.
    """
    queue, groups, size, done, demand = search.queue, search.groups, 1, 0, 0.0
    queue[0], groups[node] = node, stamp
    while done < size:
        vertex, done = queue[done], done + 1
        search.through[vertex], demand = -1, demand + graph.demands[vertex]
        for arc in range(graph.first[vertex], graph.first[vertex + 1]):
            tail = graph.tails[arc]
            free = groups[tail] < stamp and not scenario.served[tail] & scenario.bit
            if free and graph.usable[graph.twins[arc]] and _capacity(graph, scenario, arc) >= 1:
                queue[size], groups[tail], size = tail, stamp, size + 1
    return size, demand


@_inlined
def _minimum_cut(
    graph: Digraph, scenario: _Scenario, search: _Search, members: int, stamp: int
) -> tuple[int, int]:
    """Send flow from served vertices to the first `members` of the queue, until none gets through.

    Return the number of vertices inside the cut, which are queued and marked, and their stamp. That
    number is 0 if the flow reaches 1, as the cut would then say nothing of these shares.
    """
    queue, through, marks, _, flows, flow_marks = search
    total, before, size, own = 0.0, -1.0, 0, stamp
    while before < total < 1:
        stamp, before, size, done = stamp + 1, total, members, 0
        for place in range(members):
            marks[queue[place]] = stamp
        while done < size and total < 1:
            vertex, done = queue[done], done + 1
            for arc in range(graph.first[vertex], graph.first[vertex + 1]):
                tail = graph.tails[arc]
                if marks[tail] == stamp:
                    continue
                if flow_marks[arc] != own:
                    flows[arc] = flows[graph.twins[arc]] = 0
                    flow_marks[arc] = flow_marks[graph.twins[arc]] = own
                if _capacity(graph, scenario, arc) - flows[arc] < _LEAST_RESIDUAL:
                    continue
                if scenario.served[tail] & scenario.bit:
                    total += _augment(graph, scenario, search, arc)
                else:
                    queue[size], marks[tail], through[tail], size = tail, stamp, arc, size + 1
    return size * (total < 1), stamp


@_inlined
def _augment(graph: Digraph, scenario: _Scenario, search: _Search, start: int) -> float:
    """Fill the path from an arc to the group, and return the flow that this adds."""
    arc, added = start, _AMPLE
    while arc >= 0:
        added = min(added, _capacity(graph, scenario, arc) - search.flows[arc])
        arc = search.through[graph.tails[graph.twins[arc]]]
    arc = start
    while arc >= 0 and added > 0:
        search.flows[arc] += added
        search.flows[graph.twins[arc]] -= added
        arc = search.through[graph.tails[graph.twins[arc]]]
    return max(added, 0.0)


@_inlined
def _charge(
    graph: Digraph,
    scenario: _Scenario,
    search: _Search,
    inside: int,
    demand: float,
    slopes: Floats,
    listed: Indices,
    options: int,
) -> int:
    """Add a demand to the slope of each option that mends an arc of the cut.

    The first `options` of `listed` are those whose slope is not 0. Return their new number.
    """
    first_state, stamp = len(graph.first_option) - 1, search.marks[search.queue[0]]
    for place in range(inside):
        vertex = search.queue[place]
        for arc in range(graph.first[vertex], graph.first[vertex + 1]):
            if graph.usable[arc] and search.marks[graph.tails[arc]] != stamp:
                asset = graph.assets[arc]
                for k in range(graph.first_option[asset], graph.first_option[asset + 1]):
                    if scenario.works[first_state + k] & scenario.bit:
                        if not slopes[k]:
                            listed[options], options = k, options + 1
                        slopes[k] += demand
    return options
