"""Isotonic regression along precedences, so that no variable is worth more than those it needs."""

from heapq import heapify, heappop, heappush
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from xor_smoo.jit import kernel

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]


class Precedences(NamedTuple):
    """A plan that takes the variable `later[k]` must take `earlier[k]`."""

    later: Indices
    earlier: Indices

    def pooled(self, values: Floats, weights: Floats) -> tuple[Floats, Indices]:
        """Return values that respect the precedences, and the variables from the highest down.

        A variable that is above one that it needs is pooled with it, at their weighted mean. For
        benefits per cost and a forest, that is Horn's rule for the order in which to buy them.
        """
        if not len(self.later):
            return values, np.argsort(-values)
        return _pool(self.later, self.earlier, values.copy(), np.maximum(weights, 1e-30))


@kernel
def _pool(
    later: Indices, earlier: Indices, values: Floats, weights: Floats
) -> tuple[Floats, Indices]:
    """Settle the best block if all that it needs is settled, and else join it to one of those.

    A block is a linked list of variables, and is known by its first.
    """
    size = len(values)
    needs = [[0][:0] for _ in range(size)]
    for k in range(len(later)):
        needs[later[k]].append(earlier[k])
    heads, lasts, following = np.arange(size), np.arange(size), np.full(size, -1)
    settled, order = np.zeros(size, np.bool_), [0][:0]
    heap = [(-values[k], k) for k in range(size)]
    heapify(heap)
    while heap:
        rank, block = heappop(heap)
        if heads[block] != block or settled[block] or rank != -values[block]:
            continue
        needed = block
        while needs[block] and (needed == block or settled[needed]):
            needed = needs[block].pop()
            while heads[needed] != needed:
                heads[needed] = heads[heads[needed]]
                needed = heads[needed]
        if needed == block or settled[needed]:
            while block >= 0:
                order.append(block)
                settled[block], values[block], block = True, -rank, following[block]
            continue
        weights[needed] += weights[block]
        values[needed] += (values[block] - values[needed]) * weights[block] / weights[needed]
        heads[block], following[lasts[needed]], lasts[needed] = needed, block, lasts[block]
        needs[needed] = needs[block] + needs[needed]
        heappush(heap, (-values[needed], needed))
    return values, np.array(order)
