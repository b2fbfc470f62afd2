"""Which links to harden so that one trip can be made, written as clauses or as a flow."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from random import Random
from typing import Any

import networkx as nx

from experiments.planning.clauses import Clauses, against_cost, draw_cost
from experiments.planning.shapes import lattice_links, street_graph
from xor_smoo.errors import InputError
from xor_smoo.model.problem import Problem

_SPARE_HOPS = 4
_SECOND_CHANCE = 0.9
_ONE_WAY_SHARE = 0.4


@dataclass(frozen=True)
class Road:
    """It is open if it `holds`, or if it is hardened and its `second` chance comes off."""

    start: int
    end: int
    cost: int
    holds: float
    second: float = _SECOND_CHANCE
    one_way: bool = False


@dataclass(frozen=True)
class Trip:
    roads: tuple[Road, ...]
    source: int
    target: int

    def arcs(self) -> Iterator[tuple[int, int, int]]:
        """Yield (tail, head, the road's index) for each way that a road can be taken."""
        for index, road in enumerate(self.roads):
            yield road.start, road.end, index
            if not road.one_way:
                yield road.end, road.start, index

    def graph(self) -> nx.DiGraph:
        return nx.DiGraph(arc[:2] for arc in self.arcs())

    @property
    def hops(self) -> int:
        """The most links that the trip may take."""
        return int(nx.shortest_path_length(self.graph(), self.source, self.target)) + _SPARE_HOPS


def grid(side: int, rng: Random) -> Trip:
    """Cross a square grid from corner to corner."""
    roads = (Road(*ends, draw_cost(rng), rng.randint(45, 85) / 100) for ends in lattice_links(side))
    return Trip(tuple(roads), 0, side * side - 1)


def streets(links: int, rng: Random) -> Trip:
    """Go as far as one can from a corner of a street-like graph, in which some are one-way."""
    graph = street_graph(links, rng)
    # A tree that leads away from the source keeps its direction, so that all stays within reach.
    outwards = set(nx.bfs_edges(graph, 0))
    roads = []
    for a, b in graph.edges:
        flip = (b, a) in outwards or ((a, b) not in outwards and rng.random() < 0.5)
        ends, holds = (b, a) if flip else (a, b), rng.randint(60, 95) / 100
        roads.append(Road(*ends, draw_cost(rng), holds, one_way=rng.random() < _ONE_WAY_SHARE))
    distance = nx.single_source_shortest_path_length(graph, 0)
    return Trip(tuple(roads), 0, max(distance, key=distance.get))


def as_layers(trip: Trip) -> Problem:
    """Write one layer of clauses a hop, over the nodes from which the target is still in reach."""
    formula = Clauses(len(trip.roads))
    holds = [formula.event(road.holds) for road in trip.roads]
    second = [formula.event(road.second) for road in trip.roads]
    is_open = [
        formula.only_if([holds[i], i + 1], [holds[i], second[i]]) for i in range(len(trip.roads))
    ]
    to_go = nx.single_source_shortest_path_length(trip.graph().reverse(), trip.target)
    reached = {trip.source: formula.only_if()}
    for left in reversed(range(trip.hops)):
        ways = defaultdict(list, {n: [there] for n, there in reached.items() if to_go[n] <= left})
        for tail, head, road in trip.arcs():
            if tail in reached and to_go.get(head, math.inf) <= left:
                ways[head].append(formula.only_if([reached[tail]], [is_open[road]]))
        reached = {node: formula.only_if(literals) for node, literals in ways.items()}
    formula.require([reached[trip.target]])
    return against_cost(formula.count("works"), [road.cost for road in trip.roads])


def as_flow(trip: Trip, *, limit_hops: bool = False) -> Problem:
    """Write the trip in docplex, as one unit of flow over open roads.

    With `limit_hops` it has the values of `as_layers`. Without, longer detours count too.
    """
    from docplex.mp.model import Model

    from xor_smoo.formats.docplex import count_from_docplex

    with Model() as model:
        hardened, holds, second = (model.binary_var_list(len(trip.roads)) for _ in range(3))
        net_outflow: dict[int, Any] = defaultdict(model.linear_expr)
        flows = []
        for tail, head, i in trip.arcs():
            flows.append(flow := model.binary_var())
            model.add(flow <= holds[i] + hardened[i])
            model.add(flow <= holds[i] + second[i])
            net_outflow[tail] += flow
            net_outflow[head] -= flow
        for node, total in net_outflow.items():
            model.add(total == (node == trip.source) - (node == trip.target))
        if limit_hops:
            model.add(model.sum(flows) <= trip.hops)
        chances = [road.holds for road in trip.roads] + [road.second for road in trip.roads]
        count = count_from_docplex(
            "works",
            model,
            decisions=hardened,
            counted=holds + second,
            probabilities=dict(zip(holds + second, chances, strict=True)),
        )
    return against_cost(count, [road.cost for road in trip.roads])


def grid_of(problem: Problem) -> Trip:
    """Recover a grid's costs and probabilities from its layered form.

    Links and events must be numbered as `grid` and `as_layers` number them.
    """
    n = len(problem.decisions)
    side = math.isqrt(n // 2) + 1
    chance = {f.variables[0]: float(f.table[1]) for f in problem.counts[0].factors}
    if len(links := lattice_links(side)) != n or set(chance) != set(range(n + 1, 3 * n + 1)):
        raise InputError("the problem is not a square grid with two events a link")
    costs = problem.linears[1].coefficients
    roads = (
        Road(*ends, int(cost), chance[n + x], chance[2 * n + x])
        for x, (ends, cost) in enumerate(zip(links, costs, strict=True), start=1)
    )
    return Trip(tuple(roads), 0, side * side - 1)
