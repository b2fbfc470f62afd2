"""An upper bound on single-visit shipments that sees the budget.

By Bregman's theorem a 0/1 matrix with d ones in a row gains at most a factor (d!)^(1/d) of its
permanent from that row. A sender's cheapest routes buy its d, and a knapsack shares the budget
among the senders. The same holds for receivers, and the lower bound counts. Before that, routes
that no affordable shipment can use are closed.
"""

import math

import numpy as np
from numpy.typing import NDArray

from experiments.supply.network import Network
from xor_smoo.jit import kernel
from xor_smoo.model.protocols import FREE, Budget, Partial
from xor_smoo.model.values import Value, exp2

_CELLS = 1024  # steps of the budget: more make the bound tighter, and slower
_ROUND_OFF = 1e-9


class BregmanBound:
    def __init__(self, network: Network) -> None:
        self._ends = network.source, network.target
        self._is_route = ~np.eye(len(network.distances), dtype=np.bool_)

    def upper(self, partial: Partial, budget: Budget | None) -> Value:
        states = np.frombuffer(partial, dtype=np.uint8)
        prices = np.zeros(self._is_route.shape)
        prices[self._is_route] = np.where(
            states == FREE, budget.costs if budget else 0, np.where(states, 0, np.inf)
        )
        left = float(budget.left) * (1 + _ROUND_OFF) if budget else 0.0
        source, target = self._ends
        prices[target, :] = prices[:, source] = np.inf
        _close_useless(prices, source, target, left)
        matrix = np.delete(np.delete(prices, target, axis=0), source, axis=1)
        bits = min(_most_bits(np.sort(side.copy()), left) for side in (matrix, matrix.T))
        return math.floor(exp2(bits + _ROUND_OFF))


@kernel
def _close_useless(prices: NDArray[np.float64], source: int, target: int, left: float) -> None:
    """Keep a route only if the budget pays for a path through it, or a path and a cycle."""
    size, least = len(prices), prices.copy()
    least[source, source] = least[target, target] = 0
    for via in range(size):
        for a in range(size):
            for b in range(size):
                least[a, b] = min(least[a, b], least[a, via] + least[via, b])
    for a in range(size):
        for b in range(size):
            rest = min(least[source, a] + least[b, target], least[source, target] + least[b, a])
            if prices[a, b] + rest > left:
                prices[a, b] = np.inf


@kernel
def _most_bits(prices: NDArray[np.float64], left: float) -> float:
    """Return log2 of the bound for rows of rising prices. Rounding down, it errs upwards."""
    per_price = _CELLS / left if left > 0 else 0.0
    best = np.zeros(_CELLS + 1)
    for row in prices:
        before, best = best, np.full(_CELLS + 1, -np.inf)
        spent = factorial = 0.0
        for ones in range(1, len(row) + 1):
            spent += row[ones - 1]
            if spent > left:
                break
            factorial += math.log2(ones)
            gain, after = factorial / ones, best[min(int(spent * per_price), _CELLS) :]
            for cell in range(len(after)):
                after[cell] = max(after[cell], before[cell] + gain)
    return float(best[_CELLS])
