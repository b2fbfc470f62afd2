"""Letting one state stand for several, at a small loss in the bound."""

import numpy as np
from numpy.typing import NDArray

from xor_smoo.jit import kernel
from xor_smoo.jit.lanes import LANES, weighted_gaps

_WINDOW = 400  # recently useful states that a new one may be merged into: more find closer ones
_MOST_COMPARED = 100  # of those, after the ones that are surely too far behind are passed over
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
    slack, lost, best = np.empty(len(states)), np.zeros(len(states)), worth[0].copy()
    size = 0
    for new in range(len(states)):
        for guide in range(len(guides)):
            best[guide] = min(best[guide], worth[new, guide])
        place, strain, credit, dominated, compared = -1, 0.0, 0.0, False, 0
        for k in range(min(size, _WINDOW)):
            old = recent[k]
            own = guide_of[old]
            if (
                worth[old, own] - lost[old] - worth[new, own] > slack[old]
                and tolerance <= _RECKLESS
            ):
                continue
            worse, better, loss = _compared(states[old], states[new], least, most, guides[own])
            if worse <= better:
                place, dominated = k, True
                break
            loss *= (1 - better / worse) / (max(slack[old], 0.0) + _TINY)
            if place < 0 or loss < strain:
                place, strain, credit = k, loss, better
            if (compared := compared + 1) == _MOST_COMPARED:
                break
        if place >= 0 and not dominated:
            old = recent[place]
            order, guide = thrifty[guide_of[old]], guides[guide_of[old]]
            loss = _lower(states[old], states[new], credit, most, order, guide, False)
            if loss <= slack[old] or tolerance > _RECKLESS:
                _lower(states[old], states[new], credit, most, order, guide, True)
                slack[old], lost[old] = slack[old] - loss, lost[old] + loss
            else:
                place = -1
        if place < 0:
            if size == room:
                return kept[:0]
            mine, leader = worth[new, guide_of[new]], best[guide_of[new]]
            slack[new] = tolerance * min(abs(mine), abs(leader)) + tolerance**0.5 * (mine - leader)
            place = min(size, _WINDOW - 1)
            kept[size] = recent[place] = new
            size += 1
        for k in range(place, 0, -1):
            recent[k - 1], recent[k] = recent[k], recent[k - 1]
    return kept[:size]


@kernel(no_cpython_wrapper=True)
def _compared(
    old: NDArray[np.float64],
    new: NDArray[np.float64],
    least: NDArray[np.float64],
    most: NDArray[np.float64],
    guide: NDArray[np.float64],
) -> tuple[float, float, float]:
    """Return how much worse `old` may be, how much better it surely is, and the guide's loss."""
    worse, better, loss = weighted_gaps(old, new, most, least, guide)
    for j in range(len(old) - len(old) % LANES, len(old)):
        gap = old[j] - new[j]
        above = max(gap, 0.0)
        worse += above * most[j]
        better += (above - gap) * least[j]
        loss += above * guide[j]
    return worse, better, loss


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
