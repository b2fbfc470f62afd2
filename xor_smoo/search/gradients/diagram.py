"""The exact gradient of a decision diagram, by one pass up and one down."""

import numpy as np

from xor_smoo.counting.bdd import kernels
from xor_smoo.counting.bdd.graph import FLOOR, Diagram
from xor_smoo.search.gradients.protocol import Floats

_SECONDS_PER_NODE, _SECONDS_PER_CALL = 6e-9, 5e-5  # nominal


class DiagramGradient:
    """A level's chances are mixed by its decision's share. The value is linear in each of them."""

    exact, cheap = True, False

    def __init__(self, diagram: Diagram) -> None:
        self._graph = diagram.graph
        self._values = np.arange(len(diagram.graph.low), dtype=np.float64)
        self.seconds = _SECONDS_PER_CALL + _SECONDS_PER_NODE * len(self._values)

    def at(self, shares: Floats, effort: float, rng: np.random.Generator) -> tuple[float, Floats]:
        graph, untaken = self._graph, bytes(len(shares) + 1)
        swing, chances = graph.chances[:, 1] - graph.chances[:, 0], graph.chances.copy()
        chances[:, 0] += np.append(shares, 0)[graph.decisions, None] * swing
        mixed, by_level = tuple(graph._replace(chances=chances)), np.zeros((len(swing), 2))
        value = kernels.sweep_up(mixed, untaken, self._values, True, FLOOR)
        kernels.sweep_down(mixed, untaken, self._values, np.zeros(len(self._values)), by_level)
        slopes = np.bincount(graph.decisions + 1, (swing * by_level).sum(axis=1), len(shares) + 1)
        return value, slopes[1:].astype(np.float64)
