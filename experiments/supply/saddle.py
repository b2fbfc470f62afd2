"""The number of shipments by a saddle-point approximation, which is smooth and nearly free.

Let each open route be used independently, with the chances of most entropy H under which every
city is balanced on average. Each shipment then has probability exp(-H), so their number is exp(H)
times the probability that all cities balance. That probability is taken from a Gaussian, whose
covariance is a graph Laplacian, with Edgeworth's correction (after Barvinok and Hartigan).

Nothing bounds the error, so these values only steer a search.
"""

import math

import numpy as np
from numpy.typing import NDArray

from xor_smoo.jit import kernel
from xor_smoo.provers.flows.laplacian import invert

Routes = NDArray[np.uint8]
Integers = NDArray[np.int64]
Reals = NDArray[np.float64]

_NEWTON_STEPS, _CONVERGED = 40, 1e-4
_MOST_SKEWED = 32  # cities; with more, one term of the correction costs n⁴ and is negligible
_LOOSELY_JOINED = 3.0  # resistance and drop between two cities, past which a flip needs its own fit
_MOST_REDONE = 10**7  # work on such fits, as n³ for each


@kernel
def log_count(routes: Routes, balances: Integers) -> float:
    """Return about the natural logarithm of the count. It is -inf exactly if the count is 0."""
    return _fit(routes, balances)[0]


@kernel
def log_flips(routes: Routes, balances: Integers) -> Reals:
    """Return `log_count` after opening or closing each route, mostly from one fit."""
    n = len(routes)
    log, group, potential, inverse, drift = _fit(routes, balances)
    after, allowance = np.full((n, n), log), _MOST_REDONE // n**3
    changed = routes.copy()
    for a in range(n):
        for b in range(n):
            resistance = inverse[a, a] + inverse[b, b] - 2 * inverse[a, b]
            odds = potential[a] - potential[b]
            p, shift = 1 / (1 + math.exp(-odds)), drift[a] - drift[b]
            spare = 1 - p * (1 - p) * resistance
            loose = resistance + 2 * abs(odds) > _LOOSELY_JOINED or spare < 0.6
            if (loose or group[a] != group[b]) and allowance > 0:
                changed[a, b] ^= 1
                after[a, b], allowance = log_count(changed, balances), allowance - 1
                changed[a, b] ^= 1
            elif group[a] == group[b] and not routes[a, b]:
                after[a, b] += math.log1p(math.exp(odds + shift - resistance / 2))
            elif group[a] == group[b]:
                own, spare = p * (1 - p) * (1 - 2 * p) * resistance**2 / 2, max(spare, 0.5)
                odds += (shift - own - (0.5 - p) * resistance) / spare
                after[a, b] -= math.log1p(math.exp(odds))
    return after


@kernel
def _fit(routes: Routes, balances: Integers) -> tuple[float, Integers, Reals, Reals, Reals]:
    """Return the logarithm, the groups, the potentials, the inverse Laplacian and the skew."""
    n = len(routes)
    free, owed, group = routes.copy(), balances.copy(), np.arange(n)
    potential, inverse, drift = np.zeros(n), np.zeros((n, n)), np.zeros(n)
    if not _drop_forced(free, owed, group):
        return -math.inf, group, potential, inverse, drift
    chances, excess, log_det = np.zeros((n, n)), np.zeros(n), 0.0
    for _ in range(_NEWTON_STEPS):
        _linearise(free, owed, potential, chances, excess, inverse)
        log_det = invert(inverse, group)
        longest = 0.0
        for a in range(n):
            drift[a] = 0
            for b in range(n):
                drift[a] += inverse[a, b] * excess[b]
            longest = max(longest, abs(drift[a]))
        if longest < _CONVERGED:
            break
        for a in range(n):
            potential[a] -= drift[a] / max(longest, 1.0)
    log = -log_det / 2
    for a in range(n):
        log -= owed[a] * potential[a] + (group[a] != a) * math.log(2 * math.pi) / 2
        for b in range(n):
            log -= math.log1p(-chances[a, b]) if free[a, b] else 0.0
    return max(log + _edgeworth(chances, inverse, drift), 0.0), group, potential, inverse, drift


@kernel
def _drop_forced(free: Routes, owed: Integers, group: Integers) -> bool:
    """Remove the routes on which all shipments agree, or return False if there is no shipment.

    Given one shipment, those are the routes between the strong components of its residual graph.
    `group` gets each component's first city.
    """
    n = len(free)
    source = target = 0
    for a in range(n):
        source, target = a if owed[a] > 0 else source, a if owed[a] < 0 else target
    before, queue, size = np.full(n, -1), np.full(n, source), 1
    before[source] = source
    for place in range(n):
        for b in range(n):
            if place < size and free[queue[place], b] and before[b] < 0:
                before[b], queue[size], size = queue[place], b, size + 1
    if before[target] < 0:
        return False
    used, reach = np.zeros_like(free), free.copy()
    while target != source:
        a, b = before[target], target
        used[a, b], reach[a, b], reach[b, a], target = 1, 0, 1, a
    for via in range(n):
        for a in range(n):
            if reach[a, via]:
                for b in range(n):
                    reach[a, b] |= reach[via, b]
    for a in range(n):
        for b in range(n):
            if reach[a, b] and reach[b, a]:
                group[a] = min(group[a], b)
            elif free[a, b]:
                free[a, b] = 0
                owed[a] -= np.int64(used[a, b])
                owed[b] += np.int64(used[a, b])
    return True


@kernel
def _linearise(
    free: Routes, owed: Integers, potential: Reals, chances: Reals, excess: Reals, laplacian: Reals
) -> None:
    """Fill in each route's chance, each city's mean excess, and the excesses' covariance."""
    n, odds = len(free), np.exp(potential)
    for a in range(n):
        excess[a] = -owed[a]
        for b in range(n):
            laplacian[a, b] = 0
    for a in range(n):
        for b in range(n):
            if free[a, b]:
                p = chances[a, b] = odds[a] / (odds[a] + odds[b])
                for one, other, sign in ((a, b, 1), (b, a, -1)):
                    excess[one] += sign * p
                    laplacian[one, one] += p * (1 - p)
                    laplacian[one, other] -= p * (1 - p)


@kernel(fastmath=True)
def _edgeworth(chances: Reals, inverse: Reals, drift: Reals) -> float:
    """Return the correction for third and fourth cumulants. `drift` gets the skew's pull."""
    n, correction = len(chances), 0.0
    skews, pull = np.zeros((n, n)), np.zeros(n)
    for a in range(n):
        for b in range(n):
            p, resistance = chances[a, b], inverse[a, a] + inverse[b, b] - 2 * inverse[a, b]
            variance = p * (1 - p)
            correction += variance * (1 - 6 * variance) * resistance**2 / 8
            for one, other, sign in ((a, b, 1), (b, a, -1)):
                skews[one, other] += sign * variance * (1 - 2 * p)
                pull[one] += sign * variance * (1 - 2 * p) * resistance
    for a in range(n):
        drift[a] = 0
        for b in range(n):
            drift[a] += inverse[a, b] * pull[b] / 2
        correction -= pull[a] * drift[a] / 4
    for a in range(n if n <= _MOST_SKEWED else 0):
        for b in range(a):
            for c in range(n if skews[a, b] else 0):
                near = inverse[a, c] - inverse[b, c]
                for d in range(c):
                    transfer = near - inverse[a, d] + inverse[b, d]
                    correction -= skews[a, b] * skews[c, d] * transfer**3 / 12
    return correction
