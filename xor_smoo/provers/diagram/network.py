"""A narrow network's loss as a product of matrices, from the states of the frontier method.

A coordinate is the probability of a state, or the expected demand that waits in it under one label,
or the demand that is lost already. Unlike a compiled diagram, this follows the network's own sweep.
"""

from collections.abc import Iterator

import numpy as np

from xor_smoo.counting.graph.frontier import Frontier
from xor_smoo.counting.graph.frontier_kernels import ENTERING, GONE
from xor_smoo.provers.diagram.layers import Transfer, transfer_matrix

_LOST = -1, 0  # among the coordinates (state, label), where label 0 is the state's probability


def network_transfers(frontier: Frontier) -> Iterator[Transfer]:
    """Yield each link's decision and matrices, and last those that pick the lost demand."""
    graph, steps, transitions = frontier.graph, frontier.steps, frontier.transitions
    failure = graph.failure_in(0)
    decisions, hardened = np.full(graph.assets, -1), failure[: graph.assets].copy()
    decisions[graph.option_assets] = graph.option_decisions
    hardened[graph.option_assets] = np.minimum(
        hardened[graph.option_assets], failure[graph.assets :]
    )
    targets, renamings = transitions.targets.tolist(), transitions.renamings.tolist()
    start = transfer_matrix([(0, 0, 0, 1), (0, 1, 0, frontier.always_lost)], np.ones(1), (1, 2))
    yield -1, (start, start)
    above = {(0, 0): 0, _LOST: 1}
    for step, link in enumerate(steps.assets.tolist()):
        below, edges = {_LOST: 0}, [(above.pop(_LOST), 0, 2, 1.0)]
        entering = [(ENTERING + end, d) for end, d in enumerate(frontier.loads[step].tolist()) if d]
        possible = failure[link] > 0, hardened[link] < 1
        for (state, label), place in above.items():
            row = int(transitions.first[step]) + state
            for works in (bit for bit in (0, 1) if possible[bit]):
                target, renaming = targets[row][works], renamings[row][works]
                if not label:
                    edges.append((place, below.setdefault((target, 0), len(below)), works, 1.0))
                for old, demand in [(label, 1.0)] if label else entering:
                    if new := renaming >> 4 * old & 15:  # 0 is the label of the supplied
                        key = _LOST if new == GONE else (target, new)
                        edges.append((place, below.setdefault(key, len(below)), works, demand))
        shape, chances = (len(above) + 1, len(below)), (failure[link], hardened[link])
        off, on = (transfer_matrix(edges, np.array([q, 1 - q, 1]), shape) for q in chances)
        yield int(decisions[link]), (off, on)
        above = below
    end = transfer_matrix([(above[_LOST], 0, 0, 1)], np.ones(1), (len(above), 1))
    yield -1, (end, end)
