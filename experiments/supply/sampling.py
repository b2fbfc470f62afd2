"""Estimating the number of shipments by sequential importance sampling.

Cities take turns. Each chooses, uniformly, which of its routes to later cities carry goods so
that it is balanced. The product of the numbers of choices is an unbiased estimate of the count.
A city with d such routes has at most C(d, d/2) choices, so a sample's weight has a known bound.
Most of the variance would come from the last few cities, so their ways are looked up exactly.
"""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from xor_smoo.jit import kernel

LANES = 256  # samples drawn side by side, which the compiler turns into vector instructions


class Sampler:
    """Draws weights for one set of open routes. No weight, and so no count, exceeds `bound`."""

    def __init__(self, routes: NDArray[np.uint8], balances: NDArray[np.int64]) -> None:
        self._routes, self._balances = routes, balances
        self._order, degrees = _fewest_routes_first(routes)
        self._degrees: list[int] = degrees.tolist()
        self.bound = math.prod(math.comb(d, d // 2) for d in self._degrees)
        self.draws = sum(self._degrees)
        self._strides, self._ways = np.zeros(1, np.int64), np.ones(1, np.int32)
        self._most = 1

    def tabulate_last(self, cities: int) -> None:
        """Count the ways in which the last cities (at most six) can settle each imbalance."""
        last, radix = self._order[-cities:], 2 * cities - 1
        self._strides = np.array([*(radix**place for place in range(cities - 1)), 0])
        tails, heads = np.nonzero(self._routes[np.ix_(last, last)])
        steps = self._strides[tails] - self._strides[heads]
        ways = np.zeros(radix ** (cities - 1), np.int32)
        _convolve(ways, steps[np.argsort(np.abs(steps))])
        sampled = self._degrees[:-cities]
        self._most = int(ways.max())
        self.bound = self._most * math.prod(math.comb(d, d // 2) for d in sampled)
        self.draws, self._ways = sum(sampled), ways

    def draw(self, batches: int, rng: np.random.Generator) -> NDArray[np.float64]:
        """Return `batches * LANES` weights, as shares of `bound`."""
        weights = np.full((batches, LANES), 1 / self._most)
        plan = self._routes, self._balances, self._order, _shares(2 * len(self._order))
        for batch in weights:
            noise = rng.bit_generator.random_raw(self.draws * LANES // 2).view(np.uint32)
            _draw(*plan, self._strides, self._ways, noise.reshape(-1, LANES), batch)
        return weights.ravel()


@cache
def _shares(size: int) -> NDArray[np.float64]:
    """Tabulate C(d, k) / C(d, d/2)."""
    rows = [[math.comb(d, k) / math.comb(d, d // 2) for k in range(size)] for d in range(size)]
    return np.array(rows)


@kernel
def _convolve(ways: NDArray[np.int32], steps: NDArray[np.int64]) -> None:
    """Count the subsets of `steps` by their sum, which is 0 in the middle of `ways`."""
    first = len(ways) // 2 + np.minimum(steps, 0).sum()
    ways[first], size, before = 1, 1, np.empty_like(ways)
    for step in np.abs(steps):
        held, moved = ways[first : first + size], ways[first + step : first + step + size]
        for i in range(size):
            before[i] = held[i]
        for i in range(size):
            moved[i] += before[i]
        size += step


@kernel
def _fewest_routes_first(routes: NDArray[np.uint8]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Order the cities so that the dense core, which can absorb most imbalance, comes last."""
    n = len(routes)
    degree = np.zeros(n, np.int64)
    for a in range(n):
        for b in range(n):
            degree[a] += np.int64(routes[a, b]) + np.int64(routes[b, a])
    order, degrees = np.empty(n, np.int64), np.empty(n, np.int64)
    for turn in range(n):
        city = 0
        for other in range(n):
            city = other if degree[other] < degree[city] else city
        order[turn], degrees[turn] = city, degree[city]
        for other in range(n):
            degree[other] -= np.int64(routes[city, other]) + np.int64(routes[other, city])
        degree[city] = 2**62
    return order, degrees


@kernel
def _draw(
    routes: NDArray[np.uint8],
    balances: NDArray[np.int64],
    order: NDArray[np.int64],
    shares: NDArray[np.float64],
    strides: NDArray[np.int64],
    ways: NDArray[np.int32],
    noise: NDArray[np.uint32],
    weights: NDArray[np.float64],
) -> None:
    # A route out that is used, or a route in that is not, counts as a pick.
    owed = np.empty((len(order), LANES), np.int32)
    for city in range(len(order)):
        for lane in range(LANES):
            owed[city, lane] = balances[city]
    picks = np.empty(LANES, np.int32)
    used = 0
    sampled = len(order) - len(strides)
    for turn in range(sampled):
        city = order[turn]
        left = entering = 0
        for other in order[turn + 1 :]:
            left += 1 if routes[city, other] else 0
            entering += 1 if routes[other, city] else 0
        left += entering
        for lane in range(LANES):
            k = owed[city, lane] + entering
            weights[lane] *= shares[left, k] if 0 <= k <= left else 0.0
            picks[lane] = k
        for other in order[turn + 1 :]:
            for inward in range(2):
                if routes[other, city] if inward else routes[city, other]:
                    _pick(noise[used], np.uint32(left), picks, owed[other], np.int32(inward))
                    used += 1
                    left -= 1
    for lane in range(LANES):
        index, reachable = len(ways) // 2, True
        for place in range(len(strides)):
            imbalance = owed[order[sampled + place], lane]
            index += imbalance * strides[place]
            reachable &= abs(imbalance) < len(strides)
        weights[lane] *= ways[index] if reachable else 0.0


@kernel(inline="always")
def _pick(
    noise: NDArray[np.uint32],
    left: np.uint32,
    picks: NDArray[np.int32],
    owed: NDArray[np.int32],
    inward: np.int32,
) -> None:
    """Pick one of `left` routes with probability picks / left, and charge its other end."""
    for lane in range(LANES):
        draw = np.int32((np.uint64(noise[lane]) * np.uint64(left)) >> np.uint64(32))
        picked = np.int32(draw < picks[lane])
        picks[lane] -= picked
        owed[lane] += picked - inward
