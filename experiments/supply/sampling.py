"""Estimating the number of shipments by sequential importance sampling.

Cities take turns. Each chooses, uniformly, which of its routes to later cities carry goods so
that it is balanced. The product of the numbers of choices is an unbiased estimate of the count.
A city with d such routes has at most C(d, d/2) choices, so a sample's weight has a known bound.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from numba import njit
from numpy.typing import NDArray

LANES = 256  # samples drawn side by side, which the compiler turns into vector instructions


@dataclass(frozen=True)
class Sampler:
    """The cities' turns on one set of open routes, and how many routes each turn decides."""

    routes: NDArray[np.uint8]
    balances: NDArray[np.int64]
    order: NDArray[np.int64]
    degrees: list[int]

    @classmethod
    def plan(cls, routes: NDArray[np.uint8], balances: NDArray[np.int64]) -> "Sampler":
        order, degrees = _fewest_routes_first(routes)
        return cls(routes, balances, order, degrees.tolist())

    @property
    def bound(self) -> int:
        """No weight, and so no count, is larger."""
        return math.prod(math.comb(d, d // 2) for d in self.degrees)

    def draw(self, batches: int, rng: np.random.Generator) -> NDArray[np.float64]:
        """Return `batches * LANES` weights, as shares of `bound`."""
        weights = np.ones((batches, LANES))
        shares = _shares(2 * len(self.order))
        for batch in weights:
            noise = rng.bit_generator.random_raw(sum(self.degrees) * LANES // 2).view(np.uint32)
            _draw(self.routes, self.balances, self.order, shares, noise.reshape(-1, LANES), batch)
        return weights.ravel()


@cache
def _shares(size: int) -> NDArray[np.float64]:
    """Tabulate C(d, k) / C(d, d/2)."""
    rows = [[math.comb(d, k) / math.comb(d, d // 2) for k in range(size)] for d in range(size)]
    return np.array(rows)


@njit(cache=True)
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


@njit(cache=True)
def _draw(
    routes: NDArray[np.uint8],
    balances: NDArray[np.int64],
    order: NDArray[np.int64],
    shares: NDArray[np.float64],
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
    for turn, city in enumerate(order):
        left = entering = 0
        for other in order[turn + 1 :]:
            left += np.int64(routes[city, other]) + np.int64(routes[other, city])
            entering += np.int64(routes[other, city])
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


@njit(cache=True, inline="always")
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
