"""The exact counter for a network of which few assets can fail: it lists all that may happen."""

import numpy as np

from xor_smoo.counting.graph.outages import failure_under, layout_of, losses_of, padded
from xor_smoo.counting.outcomes.measures import measured
from xor_smoo.counting.outcomes.protocol import Floats
from xor_smoo.counting.protocol import Scorer, flips_one_by_one
from xor_smoo.model.protocols import Accuracy, Decision
from xor_smoo.model.risk import Risk
from xor_smoo.model.values import Score, settled
from xor_smoo.structure.drawing import packed
from xor_smoo.structure.reachability import Reachability

_MOST_ASSETS, _MOST_TERMS = 20, 2**24  # that may fail, and of a sum over scenarios and states


class States(Scorer):
    """The loss in each state of the fragile assets is found once. A plan only reweighs them."""

    name, flip_cost = "scenarios", 1.0

    def __init__(self, graph: Reachability, risk: Risk) -> None:
        self._graph, self._risk = graph, risk
        self._fragile = np.flatnonzero(graph.may_fail[: graph.assets])
        self._figures = np.array([graph.failure_in(s) for s in range(len(graph.scenarios.weights))])
        states = np.arange(max(2 ** len(self._fragile), 64))
        works = np.full((graph.assets, len(states) // 64), 2**64 - 1, np.uint64)
        for place, asset in enumerate(self._fragile):
            works[asset] = packed(states >> place & 1 == 0)
        losses = losses_of(layout_of(graph), padded(works))[: 2 ** len(self._fragile)]
        self._losses, self._loss_of_state = np.unique(losses, return_inverse=True)

    @staticmethod
    def takes(graph: Reachability) -> bool:
        fragile = int(graph.may_fail[: graph.assets].sum())
        terms = len(graph.scenarios.weights) * max(2**fragile, len(graph.failure))
        return fragile <= _MOST_ASSETS and terms <= _MOST_TERMS

    def count(self, decision: Decision, accuracy: Accuracy) -> Score:
        failure = failure_under(self._graph, self._figures, decision)[:, self._fragile]
        low, high = map(_chances, np.array_split(failure, 2, axis=1))
        chances = (high.T * self._graph.scenarios.weights) @ low
        weights = np.bincount(self._loss_of_state, chances.ravel()).astype(np.float64)
        return Score(settled(measured(self._risk, self._losses, weights)))

    def flips(self, decision: Decision, accuracy: Accuracy) -> Floats | None:
        return flips_one_by_one(self, decision, accuracy) if len(self._fragile) < 15 else None


def _chances(failure: Floats) -> Floats:
    """Return, for each scenario, the chance of each state of some assets. Bit k is the k-th."""
    chances = np.ones((len(failure), 1))
    for column in failure.T[:, :, None]:
        chances = np.hstack((chances * (1 - column), chances * column))
    return chances
