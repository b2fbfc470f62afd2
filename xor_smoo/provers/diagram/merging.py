"""Letting one state stand for several, at a small loss in the bound."""

import numpy as np
from numpy.typing import NDArray

from xor_smoo.jit import kernel

_WINDOW = 200  # recently useful states that a new one is compared with: more find closer ones
_RECKLESS = 100.0  # a tolerance past which anything is merged, so that the states surely fit
_TINY = 1e-300


@kernel
def merge_states(
    states: NDArray[np.float64],
    least: NDArray[np.float64],
    most: NDArray[np.float64],
    guides: NDArray[np.float64],
    guide_of: NDArray[np.int64],
    worth: NDArray[np.float64],
    thrifty: NDArray[np.int64],
    tolerance: float,
    room: int,
) -> NDArray[np.int64]:
    """Return the states that are kept, or none if they are more than `room`. Lower is better.

    States come cheapest first, and are lowered in place. Each has a kept one, no later than
    itself, whose inner product with every reach from `least` to `most` is at most its own.

    The rest only steers. `guides` are likely reaches, and `worth` the states' products with them.
    A state may lose `tolerance` of its worth, and more if it is far from the best. `thrifty`
    orders the coordinates, for each guide, by what it gains from leaving them as they are.
    """
    kept, recent = np.empty(room, np.int64), np.empty(_WINDOW, np.int64)
    slack, best = np.empty(len(states)), worth[0].copy()
    size = 0
    for new in range(len(states)):
        for guide in range(len(guides)):
            best[guide] = min(best[guide], worth[new, guide])
        place, strain, credit, dominated = -1, 0.0, 0.0, False
        for k in range(min(size, _WINDOW)):
            old = recent[k]
            worse = better = loss = 0.0
            for j in range(len(least)):
                gap = states[old, j] - states[new, j]
                worse += max(gap, 0.0) * most[j]
                better += max(-gap, 0.0) * least[j]
                loss += max(gap, 0.0) * guides[guide_of[old], j]
            if worse <= better:
                place, dominated = k, True
                break
            loss *= (1 - better / worse) / (max(slack[old], 0.0) + _TINY)
            if place < 0 or loss < strain:
                place, strain, credit = k, loss, better
        if place >= 0 and not dominated:
            old = recent[place]
            order, guide = thrifty[guide_of[old]], guides[guide_of[old]]
            loss = _lower(states[old], states[new], credit, most, order, guide, False)
            if loss <= slack[old] or tolerance > _RECKLESS:
                slack[old] -= _lower(states[old], states[new], credit, most, order, guide, True)
            else:
                place = -1
        if place < 0:
            if size == room:
                return kept[:0]
            own, leader = worth[new, guide_of[new]], best[guide_of[new]]
            slack[new] = tolerance * min(abs(own), abs(leader)) + tolerance**0.5 * (own - leader)
            place = min(size, _WINDOW - 1)
            kept[size] = recent[place] = new
            size += 1
        for k in range(place, 0, -1):
            recent[k - 1], recent[k] = recent[k], recent[k - 1]
    return kept[:size]


@kernel
def _lower(
    old: NDArray[np.float64],
    new: NDArray[np.float64],
    credit: float,
    most: NDArray[np.float64],
    order: NDArray[np.int64],
    guide: NDArray[np.float64],
    apply: bool,
) -> float:
    """Bring `old` down to `new`, but for what `credit` makes up for. Return the guide's loss."""
    loss = 0.0
    for j in order:
        gap = old[j] - new[j]
        if gap > 0:
            spared = min(gap, credit / most[j])
            credit = max(credit - spared * most[j], 0.0)
            loss += (gap - spared) * guide[j]
            if apply and spared < gap:
                old[j] = new[j] + spared
    return loss
