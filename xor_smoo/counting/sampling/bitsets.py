"""Sets of scenarios as Python's own integers, for engines that are not compiled."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from xor_smoo.counting.sampling.engine import Scenarios
from xor_smoo.model.protocols import Decision
from xor_smoo.structure.drawing import packed, unpacked

Judge = Callable[[Decision, list[int], int], Iterable[tuple[float, int]]]
"""Takes a plan, each counted variable's true scenarios, and all that have any weight. Yields each
term's share of the rewards, and the scenarios in which it holds."""


class BitsetTrial:
    def __init__(self, judge: Judge, scenarios: Scenarios) -> None:
        self._judge, self._size = judge, scenarios.size
        self._weights = np.ones(self._size) if scenarios.weights is None else scenarios.weights
        self._everything = int.from_bytes(packed(self._weights > 0).tobytes(), "little")
        self._true = [int.from_bytes(row.tobytes(), "little") for row in scenarios.bits]

    def outcomes(self, plan: Decision) -> NDArray[np.float64]:
        """Return the share of the rewards that a plan earns in each scenario."""
        outcomes = np.zeros(self._size)
        for share, held in self._judge(plan, self._true, self._everything):
            words = np.frombuffer(held.to_bytes(self._size // 8, "little"), np.uint64)
            outcomes[np.flatnonzero(unpacked(words))] += share
        return outcomes

    def moments(self, plans: Sequence[Decision], *, squares: bool) -> NDArray[np.float64]:
        sums = np.zeros((len(plans), 2))
        for row, plan in zip(sums, plans, strict=True):
            outcomes = self.outcomes(plan) * self._weights
            row[:] = outcomes.sum(), outcomes @ outcomes
        return sums

    def flips(self, plan: Decision) -> None:
        return None
