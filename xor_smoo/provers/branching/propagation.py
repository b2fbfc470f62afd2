"""What linear rows and learned clauses force at a node of the search tree."""

import numpy as np
from numpy.typing import NDArray

from xor_smoo.jit import kernel
from xor_smoo.model.protocols import FREE

CONFLICT = -2
NO_CLAUSE = -1


@kernel
def propagate(
    state: NDArray[np.uint8],
    rows: NDArray[np.float64],
    limits: NDArray[np.float64],
    literals: NDArray[np.int32],
    starts: NDArray[np.int64],
    active: NDArray[np.int32],
    still_open: NDArray[np.int32],
    costs: NDArray[np.float64],
) -> tuple[int, int]:
    """Fix in `state` all that `rows @ x <= limits` and the `active` clauses force.

    A literal is 2 * decision + value. Returns a literal to branch on, NO_CLAUSE or CONFLICT,
    and how many clauses are not yet satisfied, which are listed in `still_open`. If `costs` is
    not empty it is the first row, and has no negative entry.
    """
    size = len(active)
    for k in range(size):
        still_open[k] = active[k]
    changed, slack = True, 0.0
    while changed:
        changed = False
        for r in range(len(rows) - 1, -1, -1):
            slack = limits[r]
            for i in range(len(state)):
                slack -= min(rows[r, i], 0.0) if state[i] == FREE else rows[r, i] * state[i]
            if slack < 0:
                return CONFLICT, 0
            for i in range(len(state)):
                if state[i] == FREE and abs(rows[r, i]) > slack:
                    state[i] = rows[r, i] < 0
                    changed = True
        kept = 0
        for k in range(size):
            clause, free, last = still_open[k], 0, 0
            for j in range(starts[clause], starts[clause + 1]):
                value = state[literals[j] >> 1]
                if value == FREE:
                    free, last = free + 1, literals[j]
                elif value == literals[j] & 1:
                    free = -1
                    break
            if free == 0:
                return CONFLICT, 0
            if free == 1:
                state[last >> 1] = last & 1
                changed = True
            elif free > 1:
                still_open[kept] = clause
                kept += 1
        size = kept
    return _choose(state, literals, starts, still_open, size, costs, slack), size


@kernel
def _choose(
    state: NDArray[np.uint8],
    literals: NDArray[np.int32],
    starts: NDArray[np.int64],
    still_open: NDArray[np.int32],
    size: int,
    costs: NDArray[np.float64],
    slack: float,
) -> int:
    """Pick the busiest literal of the shortest clause, unless the clauses cost more than `slack`.

    The cost is bounded by charging each clause to its literals, none beyond its own cost.
    """
    if not size:
        return NO_CLAUSE
    activity = np.zeros(2 * len(state))
    lengths = np.zeros(size, np.int64)
    shortest = longest = 0
    for k in range(size):
        first, last = starts[still_open[k]], starts[still_open[k] + 1]
        for j in range(first, last):
            lengths[k] += state[literals[j] >> 1] == FREE
        share = 1.0 / (lengths[k] * lengths[k] * lengths[k])
        for j in range(first, last):
            activity[literals[j]] += share
        shortest = k if lengths[k] < lengths[shortest] else shortest
        longest = max(longest, lengths[k])
    uncharged = costs.copy()
    low, high = 0, lengths[shortest]
    while len(costs) and low < longest:  # short clauses first, in a few bands
        for k in range(size):
            if low < lengths[k] <= high:
                first, last = starts[still_open[k]], starts[still_open[k] + 1]
                charge = np.inf
                for j in range(first, last):
                    if state[literals[j] >> 1] == FREE:
                        charge = min(charge, uncharged[literals[j] >> 1] * (literals[j] & 1))
                        if charge == 0:
                            break
                for j in range(first, last if charge > 0 else first):
                    uncharged[literals[j] >> 1] -= charge
                slack -= charge
        if slack < 0:
            return CONFLICT
        low, high = high, high + high // 2
    best = -1
    for j in range(starts[still_open[shortest]], starts[still_open[shortest] + 1]):
        if state[literals[j] >> 1] == FREE and (best < 0 or activity[literals[j]] > activity[best]):
            best = literals[j]
    return best
