"""Counting single-visit shipments exactly: the permanent of the matrix of open routes."""

import numpy as np
from numpy.typing import NDArray

from experiments.supply.network import Network
from experiments.supply.single_visit.matrix import IDLE, route_matrix
from xor_smoo.jit import kernel
from xor_smoo.model.protocols import Accuracy, Decision
from xor_smoo.model.values import Score

MOST_CITIES = 21  # 20! is the last factorial below 2^63, and the table then takes 8 MB


class PermanentCounter:
    """Matches the senders in turn, keeping the number of ways to use each set of receivers."""

    def __init__(self, network: Network) -> None:
        self._routes = route_matrix(network)
        self._bits = 1 << np.arange(len(self._routes), dtype=np.int64)

    def count(self, decision: Decision, accuracy: Accuracy) -> Score:
        return Score(int(_matchings(self._open(decision) @ self._bits)[0][-1]))

    def flips(self, decision: Decision, accuracy: Accuracy) -> NDArray[np.float64]:
        """Return log2 of the count after each single flip, which adds or removes one minor."""
        is_open, real = self._open(decision), self._routes != IDLE
        minors = _minors(is_open @ self._bits)
        counts = np.full(len(decision), minors[0] @ is_open[0])
        counts[self._routes[real]] += np.where(is_open, -minors, minors)[real]
        with np.errstate(divide="ignore"):
            return np.asarray(np.log2(counts))

    def _open(self, decision: Decision) -> NDArray[np.uint8]:
        return np.frombuffer(decision + b"\1", dtype=np.uint8)[self._routes]


@kernel
def _matchings(senders: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.uint8]]:
    """For each set of k receivers, count the ways to match the first k senders to it; and k.

    Sets, and the receivers that each sender can reach, are bit masks.
    """
    everyone = (1 << len(senders)) - 1
    ways, sizes = np.zeros(everyone + 1, np.int64), np.zeros(everyone + 1, np.uint8)
    ways[0] = 1
    for taken in range(everyone):
        sizes[taken] = sizes[taken >> 1] + (taken & 1)
        here = ways[taken]
        if here:
            free = senders[sizes[taken]] & ~taken
            while free:
                ways[taken | (free & -free)] += here
                free &= free - 1
    return ways, sizes


@kernel
def _minors(senders: NDArray[np.int64]) -> NDArray[np.int64]:
    """Return the permanent without each sender and each receiver."""
    before, sizes = _matchings(senders)
    after, _ = _matchings(senders[::-1].copy())
    everyone = len(before) - 1
    minors = np.zeros((len(senders), len(senders)), np.int64)
    for taken in range(everyone):
        here = before[taken]
        if here:
            free = left = everyone ^ taken
            while free:
                receiver = free & -free
                minors[sizes[taken], sizes[receiver - 1]] += here * after[left ^ receiver]
                free ^= receiver
    return minors
