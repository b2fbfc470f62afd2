"""Branch and bound over the pairs of nodes."""

import math
from collections.abc import Iterator, Set
from itertools import combinations, product

import numpy as np

from xor_smoo.jit import kernel
from xor_smoo.model.protocols import Decision
from xor_smoo.model.values import log2
from xor_smoo.provers.flows.holder import Instance, Options, tighten
from xor_smoo.provers.flows.norms import Reals, log_norms
from xor_smoo.structure.recognition.flows import FlowGraph

_ROOT = 100, 0.2  # steps of descent, and their first temperature
_NODE = 8, 0.1
_PAIRS_PER_STEP = 128  # summed over its nodes, so that a step takes about its nominal time
_OPENS = np.array([[0, 1, 0, 1], [0, 0, 1, 1]])  # for each arc of a pair, the options that have it


def candidates(
    graph: FlowGraph, costs: Reals, left: float, least: int, wanted: Set[int]
) -> Iterator[Decision | None]:
    """Yield each plan within the budget that may have `least` flows, and None for other steps.

    The costs must add up to at most 1, and `left` must allow for their round-off. A decision that
    opens no arc takes each value whose literal is `wanted`.
    """
    n, ends = len(costs), np.array(list(combinations(range(len(graph.balances)), 2)))
    absent, always = n, n + 1  # stand for the gates of a missing arc and of one that is always open
    gate_of = {
        arc: always if gate is None else gate
        for arc, gate in zip(graph.arcs, graph.gates, strict=True)
    }
    gates = np.array(
        [[gate_of.get(arc, absent) for arc in ((a, b), (b, a))] for a, b in ends.tolist()]
    )
    two_way = (gates[:, 0] == gates[:, 1]) & (gates[:, 0] < n)
    possible = ((gates == absent) @ _OPENS == 0) & ((gates == always) @ (1 - _OPENS) == 0)
    possible[two_way, 1:3] = False
    prices = np.append(costs, (0, 0))[gates] / (1 + two_way[:, None])
    idle = np.setdiff1d(np.arange(n), gates)
    choices = [[bit for bit, x in enumerate((-v, v)) if x in wanted] or [0] for v in idle + 1]
    balances = np.array(graph.balances, np.float64)
    instance = ends, prices @ _OPENS, balances, float(left), log_norms()
    floor = log2(least) * math.log(2)
    deepest = 3 * len(ends) + 1  # a node is replaced by at most four children
    allowed = np.empty((deepest, len(ends), 4), np.bool_)
    duals = np.empty((deepest, len(ends) + len(balances) + 1))
    allowed[0], duals[0], duals[0, -1] = possible, 0, len(costs)
    size = int(tighten(instance, allowed[0], duals[0], floor, *_ROOT) > -2)
    while size:
        size, at_leaf = _advance(instance, allowed, duals, size, floor)
        if not at_leaf:
            yield None
            continue
        plan = np.zeros(n + 2, np.uint8)
        plan[gates] = allowed[size] @ _OPENS.T
        for bits in product(*choices):
            plan[idle] = bits
            yield plan[:n].tobytes()


@kernel
def _advance(
    instance: Instance, allowed: Options, duals: Reals, size: int, floor: float
) -> tuple[int, bool]:
    """Work on a stack of `size` nodes for one step. Return its size, and whether a leaf was met.

    Each node is a row of `allowed` and of `duals`. A leaf is left just above the stack.
    """
    for _ in range(max(_PAIRS_PER_STEP // allowed.shape[1], 1)):
        size = node = size - 1
        pair = tighten(instance, allowed[node], duals[node], floor, *_NODE)
        if pair == -1:
            return size, True
        if pair >= 0:
            for option in np.flatnonzero(allowed[node, pair]):
                allowed[size], duals[size] = allowed[node], duals[node]
                allowed[size, pair] = np.arange(4) == option
                size += 1
        if not size:
            break
    return size, False
