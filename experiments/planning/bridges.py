"""A study with sure damage, restated as the Python function that its owner might have written."""

import math
from dataclasses import dataclass
from heapq import heappop, heappush

import numpy as np

from xor_smoo.errors import InputError
from xor_smoo.model.problem import Problem
from xor_smoo.model.simulated import Simulated
from xor_smoo.structure import structure_of
from xor_smoo.structure.reachability import Reachability


@dataclass(frozen=True)
class Trips:
    """The demand that has no path from a supply within a length, by Dijkstra's algorithm.

    `roads[v]` lists each neighbour of node v, with the length and name of the road to it.
    """

    roads: tuple[tuple[tuple[int, float, str], ...], ...]
    supplies: tuple[int, ...]
    demands: tuple[float, ...]
    limit: float

    def __call__(self, plan: frozenset[str], broken: frozenset[str]) -> float:
        closed, reached = broken - plan, set[int]()
        queue = [(0.0, supply) for supply in self.supplies]
        while queue:
            distance, node = heappop(queue)
            if node not in reached:
                reached.add(node)
                for end, length, name in self.roads[node]:
                    if (
                        distance + length <= self.limit
                        and end not in reached
                        and name not in closed
                    ):
                        heappush(queue, (distance + length, end))
        return math.fsum(d for node, d in enumerate(self.demands) if node not in reached)


def as_simulated(problem: Problem) -> Problem:
    """Restate a network of two-way links, each of which either holds or can be made to."""
    graph = _graph(problem)
    names = dict(zip(graph.option_assets.tolist(), problem.decisions, strict=True))
    roads: list[list[tuple[int, float, str]]] = [[] for _ in range(graph.nodes)]
    ends = zip(graph.tails.tolist(), graph.heads.tolist(), graph.lengths.tolist(), strict=True)
    for link, (tail, head, length) in enumerate(ends):
        roads[tail].append((head, length, names.get(link, str(link))))
        roads[head].append((tail, length, names.get(link, str(link))))
    weights = graph.scenarios.weights.tolist()
    failed = (np.flatnonzero(graph.failure_in(s)[: graph.links]) for s in range(len(weights)))
    scenarios = [frozenset(names.get(k, str(k)) for k in links.tolist()) for links in failed]
    supplies, demands = np.flatnonzero(graph.supplies).tolist(), graph.demands.tolist()
    trips = Trips(tuple(map(tuple, roads)), tuple(supplies), tuple(demands), graph.limit)
    loss = Simulated("loss", trips, scenarios, weights, monotone=True)
    return Problem(problem.decisions, [loss, problem.linears[1]])


def greedy_calls(problem: Problem, steps: int) -> int:
    """Count the calls of a search that tries every item left on every scenario, at each step."""
    left = range(len(problem.decisions), len(problem.decisions) - steps, -1)
    return sum(left) * len(_graph(problem).scenarios.weights)


def _graph(problem: Problem) -> Reachability:
    graph = structure_of(problem.counts[0]).reachability
    if graph is None or not graph.deterministic or graph.one_way.any():
        raise InputError("only two-way links whose damage is all 0 or 1 are restated")
    return graph
