"""A narrow network's loss as a product of matrices, from the states of the frontier method.

A coordinate is the weight of a state in one scenario, or the expected demand that waits in it under
one label, or the demand that is lost already. Unlike a compiled diagram, this follows the network's
own sweep.
"""

from collections.abc import Iterator

import numpy as np

from xor_smoo.counting.graph.frontier import Frontier
from xor_smoo.counting.graph.frontier_kernels import ENTERING, GONE
from xor_smoo.provers.diagram.layers import Transfer, transfer_matrix

_Coordinate = tuple[int, int, int]  # a scenario, a state, and a label or 0 for the state's weight
_Edge = tuple[int, int, int, float]
_LOST = -1, -1, 0


def network_transfers(frontier: Frontier) -> Iterator[Transfer]:
    """Yield each asset's options and matrices, and last the matrix that picks the lost demand.

    The product is the loss of a plan that takes at most one option for each asset.
    """
    graph, weights = frontier.graph, frontier.graph.scenarios.weights.tolist()
    above = {_LOST: 0} | {(scenario, 0, 0): 1 + scenario for scenario in range(len(weights))}
    masses = frontier.always_lost * graph.total_weight, *weights
    start = [(0, place, 0, mass) for place, mass in enumerate(masses)]
    yield [], [transfer_matrix(start, np.ones(1), (1, len(above)))]
    for step, asset in enumerate(frontier.steps.assets.tolist()):
        options = np.arange(*graph.first_option[asset : asset + 2])
        own = frontier.figures[:, asset]
        failures = np.minimum(own, frontier.figures.T[[asset, *graph.assets + options]])
        chances = np.hstack((failures, 1 - failures, np.ones((len(failures), 1))))
        edges, below = _edges(frontier, step, above, (chances.sum(axis=0) > 0).tolist())
        matrices = [transfer_matrix(edges, row, (len(above), len(below))) for row in chances]
        yield graph.option_decisions[options].tolist(), matrices
        above = below
    yield [], [transfer_matrix([(0, 0, 0, 1)], np.ones(1), (len(above), 1))]


def _edges(
    frontier: Frontier, step: int, above: dict[_Coordinate, int], possible: list[bool]
) -> tuple[list[_Edge], dict[_Coordinate, int]]:
    """Return the edges of one step, and the coordinates that they lead to.

    The branches are a failure in each scenario, none in each, and last the one that is certain.
    """
    first, _, targets, renamings = frontier.transitions
    rows, scenarios = slice(*first[step : step + 2]), len(frontier.figures)
    successors = np.dstack((targets[rows], renamings[rows])).tolist()
    entering = [(ENTERING + end, d) for end, d in enumerate(frontier.loads[step].tolist()) if d]
    below, edges = {_LOST: 0}, [(0, 0, 2 * scenarios, 1.0)]
    for (scenario, state, label), place in list(above.items())[1:]:
        for works, (target, renaming) in enumerate(successors[state]):
            if not possible[branch := works * scenarios + scenario]:
                continue
            if not label:
                column = below.setdefault((scenario, target, 0), len(below))
                edges.append((place, column, branch, 1.0))
            for old, demand in [(label, 1.0)] if label else entering:
                if new := renaming >> 4 * old & 15:  # 0 is the label of the supplied
                    key = _LOST if new == GONE else (scenario, target, new)
                    edges.append((place, below.setdefault(key, len(below)), branch, demand))
    return edges, below
