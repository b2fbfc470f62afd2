"""Branch and bound over the pairs of nodes."""

import math
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from xor_smoo.model.protocols import Decision
from xor_smoo.model.values import log2
from xor_smoo.provers.flows.graph import FlowGraph
from xor_smoo.provers.flows.holder import tighten
from xor_smoo.provers.flows.norms import Reals, log_norms

_ROOT = 100, 0.2  # steps of descent, and their first temperature
_NODE = 8, 0.1


def candidates(
    graph: FlowGraph, costs: Reals, left: float, least: int
) -> Iterator[Decision | None]:
    """Yield each plan within the budget that may have `least` flows, and None for other nodes.

    The costs must add up to at most 1, and `left` must allow for their round-off.
    """
    number = {arc: i for i, arc in enumerate(graph.arcs)}
    ends = np.array(list(combinations(range(len(graph.balances)), 2)))
    arcs = np.array([[number.get((a, b), -1), number.get((b, a), -1)] for a, b in ends.tolist()])
    opens = np.array([[0, 1, 0, 1], [0, 0, 1, 1]])
    balances = np.array(graph.balances, np.float64)
    instance = ends, (costs[arcs] * (arcs >= 0)) @ opens, balances, float(left), log_norms()
    floor = log2(least) * math.log(2)
    duals = np.zeros(len(ends) + len(balances) + 1)
    duals[-1] = len(costs)
    stack, effort = [((arcs < 0) @ opens == 0, duals)], _ROOT
    while stack:
        allowed, duals = stack.pop()
        pair, effort = tighten(instance, allowed, duals, floor, *effort), _NODE
        if pair == -1:
            plan = np.zeros(len(costs) + 1, np.uint8)
            plan[arcs] = allowed @ opens.T
            yield plan[:-1].tobytes()
            continue
        for option in np.flatnonzero(allowed[pair]) if pair >= 0 else ():
            child = allowed.copy()
            child[pair] = False
            child[pair, option] = True
            stack.append((child, duals.copy()))
        yield None
