"""Counting shipments exactly, by dynamic programming over the cities' imbalances.

Routes are decided city by city. A state holds what each city that is under way must still send,
packed five bits to a city. Using a route adds the same number to every state, so the sorted
list of states is updated by one merge.
"""

import numpy as np
from numpy.typing import NDArray

from xor_smoo.jit import kernel

_BITS = 5
_SLOTS = 12
_ZERO = 2 ** (_BITS - 1)
_MASK = 2**_BITS - 1


@kernel
def count_exactly(routes: NDArray[np.uint8], balances: NDArray[np.int64], most_states: int) -> int:
    """Return the count modulo 2^63, or -1 if it takes more than `most_states` states.

    `routes[a, b]` is 1 where the route from a to b is open.
    """
    n = len(balances)
    left = routes.copy()
    leaving, entering = np.zeros(n, np.int64), np.zeros(n, np.int64)
    for a in range(n):
        for b in range(n):
            leaving[a] += left[a, b]
            entering[b] += left[a, b]
    for a in range(n):
        if max(leaving[a], entering[a]) >= _ZERO - 1:
            return -1
        if not -entering[a] <= balances[a] <= leaving[a]:
            return 0
    shift = np.full(n, -1, np.int64)
    free_slots = 2**_SLOTS - 1
    states = np.empty((2, 2 * most_states + 1), np.int64)
    ways = np.empty((2, 2 * most_states + 1), np.int64)
    side, size = 0, 1
    states[0, 0], ways[0, 0] = 0, 1
    for _ in range(n):
        city = _next_city(left, shift, leaving + entering)
        for turn in range(2 * n if city >= 0 else 0):
            a, b = (city, turn // 2) if turn % 2 else (turn // 2, city)
            if not left[a, b]:
                continue
            for end in (a, b):
                if shift[end] < 0:
                    if not free_slots:
                        return -1
                    shift[end] = 0
                    while not free_slots >> (shift[end] // _BITS) & 1:
                        shift[end] += _BITS
                    free_slots ^= 1 << (shift[end] // _BITS)
                    _add(states[side, :size], (_ZERO + balances[end]) << shift[end])
            left[a, b] = 0
            leaving[a] -= 1
            entering[b] -= 1
            size = _merge(
                (states[side, :size], ways[side], states[1 - side], ways[1 - side]),
                (shift[a], _ZERO - entering[a], _ZERO + leaving[a]),
                (shift[b], _ZERO - entering[b], _ZERO + leaving[b]),
            )
            side = 1 - side
            if not 0 < size <= most_states:
                return -1 if size else 0
            for end in (a, b):
                if leaving[end] + entering[end] == 0:
                    _add(states[side, :size], -_ZERO << shift[end])
                    free_slots |= 1 << (shift[end] // _BITS)
    return int(ways[side, 0] & (2**63 - 1))


@kernel
def _add(states: NDArray[np.int64], amount: int) -> None:
    for i in range(len(states)):
        states[i] += amount


@kernel
def _next_city(left: NDArray[np.uint8], shift: NDArray[np.int64], degree: NDArray[np.int64]) -> int:
    """Pick the city with routes left that draws the fewest new cities into the state."""
    best, least = -1, 2**62
    for a in range(len(shift)):
        if degree[a]:
            new = 1 if shift[a] < 0 else 0
            for b in range(len(shift)):
                new += shift[b] < 0 and left[a, b] + left[b, a] > 0
            if new * 2 * _ZERO + degree[a] < least:
                best, least = a, new * 2 * _ZERO + degree[a]
    return best


@kernel
def _merge(
    lists: tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.int64], NDArray[np.int64]],
    tail: tuple[int, int, int],
    head: tuple[int, int, int],
) -> int:
    """Merge the states without a route and with it, keeping those that can still be balanced.

    `tail` and `head` give each end's place in a state, and the range that it may hold afterwards.
    """
    states, ways, merged, merged_ways = lists
    step = (1 << head[0]) - (1 << tail[0])
    size = i = j = 0
    while i < len(states) or j < len(states):
        without = states[i] if i < len(states) else 2**62
        using = states[j] + step if j < len(states) else 2**62
        state = min(without, using)
        total = (ways[i] if without == state else 0) + (ways[j] if using == state else 0)
        i += without == state
        j += using == state
        merged[size], merged_ways[size] = state, total
        sends, takes = state >> tail[0] & _MASK, state >> head[0] & _MASK
        size += (tail[1] <= sends) & (sends <= tail[2]) & (head[1] <= takes) & (takes <= head[2])
    return size
