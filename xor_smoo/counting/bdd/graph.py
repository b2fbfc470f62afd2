"""A finished diagram, in plain arrays."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from xor_smoo.counting.bdd.coins import Coin
from xor_smoo.model.objectives import Count
from xor_smoo.model.values import Value, settled, times

FLOOR = 1e-150
"""No positive chance or partial result is let fall below this, so that no product underflows."""

RELIABLE = 1e-130
"""The least positive result of a sweep in which `FLOOR` surely plays no part."""

_ROUND_OFF = Fraction(1, 10**11)


class Graph(NamedTuple):
    """Nodes in levels from the bottom up, after the leaves 0 (false) and 1 (true).

    Level k has the nodes from `starts[k]` to `starts[k + 1]`. They go to their `high` child with
    probability `chances[k, x, 1]` and else to `low`, where x is the value of `decisions[k]`. A
    level that no decision sways has -1 there, so a state is a partial decision and then a zero.
    The graph's value is the chance of reaching the true leaf from a root picked by `shares`.
    """

    starts: NDArray[np.int64]
    low: NDArray[np.uint32]
    high: NDArray[np.uint32]
    decisions: NDArray[np.int64]
    chances: NDArray[np.float64]
    roots: NDArray[np.int64]
    shares: NDArray[np.float64]


@dataclass(frozen=True)
class Diagram:
    """A count as `scale` times the value of a graph, whose exact numbers are kept beside it."""

    graph: Graph
    scale: Fraction
    coins: tuple[Coin, ...]
    shares: tuple[Fraction, ...]


def floored(chance: Fraction) -> float:
    return max(float(chance), FLOOR) if chance else 0.0


def count_bound(count: Count, chance: float, scale: Fraction) -> Value:
    """Turn a bound on a graph's value into one on the count, rounded as scores are."""
    maximise = count.sense == "max"
    if 0 < chance < RELIABLE:
        chance = RELIABLE if maximise else 0
    if count.weighted:
        return settled(times(chance, scale))
    models = Fraction(chance) * scale
    if maximise:
        return math.floor(models * (1 + _ROUND_OFF))
    return math.ceil(models * (1 - _ROUND_OFF))
