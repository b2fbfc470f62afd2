"""The exact gradient of a narrow network's loss, by the frontier method."""

import numpy as np

from xor_smoo.counting.graph.frontier import SCORES_PER_GRADIENT, Frontier
from xor_smoo.search.gradients.protocol import Floats

_SECONDS_PER_CALL = 1e-4  # nominal


class FrontierGradient:
    """An asset's chance of failure is mixed by its options' shares. The loss is linear in it."""

    exact, cheap = True, False

    def __init__(self, frontier: Frontier) -> None:
        self._frontier, graph, figures = frontier, frontier.graph, frontier.figures
        self._spared = figures[:, graph.option_assets] - figures[:, graph.assets :]
        self.seconds = _SECONDS_PER_CALL + SCORES_PER_GRADIENT * frontier.seconds_per_plan

    def at(self, shares: Floats, effort: float, rng: np.random.Generator) -> tuple[float, Floats]:
        graph, spared = self._frontier.graph, self._spared
        owners, decisions = graph.option_assets, graph.option_decisions
        failure = self._frontier.figures[:, : graph.assets].copy()
        np.subtract.at(failure.T, owners, (spared * shares[decisions]).T)
        loss, slopes = self._frontier.slopes(np.maximum(failure, 0))
        savings = (spared * slopes[:, owners]).sum(axis=0)
        return loss, -np.bincount(decisions, savings, graph.decisions).astype(np.float64)
