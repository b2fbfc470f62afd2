"""The compiled steps of an annealing chain."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from xor_smoo.counting.bdd import kernels
from xor_smoo.counting.bdd.graph import FLOOR, Graph
from xor_smoo.jit import kernel

Floats = NDArray[np.float64]
Plan = NDArray[np.uint8]

_TINY = 1e-300
_OFFERS = 2  # in one step, for each decision
_PRICE_RATE = 0.01
_LEAST_PRICE = 1e-3  # of the sum of all, so that a slack row's price can come back


class Chain(NamedTuple):
    """A plan that may break the rows `columns.T @ plan <= limits`, at a price.

    A row is scaled so that a typical coefficient is 1, and `excess` is its left side less its
    limit. `best` is the best plan that has met all rows, and `record` holds its merit. A broken
    row also costs its squared excess, times `stiffness` and the sum of the prices.
    """

    columns: Floats
    plan: Plan
    excess: Floats
    prices: Floats
    best: Plan
    record: Floats
    stiffness: float


def start(matrix: Floats, limits: Floats, plan: Plan, price: float, stiffness: float) -> Chain:
    """Begin at a plan, under the rows `matrix @ plan <= limits`, whose prices sum to `price`."""
    sizes = np.abs(matrix).sum(axis=1) / np.maximum(np.count_nonzero(matrix, axis=1), 1)
    sizes[sizes == 0] = 1
    return Chain(
        columns=np.ascontiguousarray(matrix.T / sizes),
        plan=plan.copy(),
        excess=(matrix @ plan - limits) / sizes,
        prices=np.full(len(limits), price / len(limits)),
        best=plan.copy(),
        record=np.array([-np.inf]),
        stiffness=stiffness,
    )


@kernel
def advance(
    chain: Chain,
    value: float,
    slopes: Floats,
    sign: float,
    heat: float,
    most: int,
    rng: np.random.Generator,
) -> None:
    """Offer flips in random order until `most` are taken, and then adjust the prices.

    `value` is the plan's chance, and `slopes` its derivative in each decision. The merit of a
    plan is `sign` times its log-odds. The temperature is `heat` times the sum of the prices.
    """
    columns, plan, excess, prices = chain.columns, chain.plan, chain.excess, chain.prices
    unit, here, n = prices.sum(), sign * _log_odds(value), len(plan)
    if excess.max() <= 0 and here > chain.record[0]:
        chain.best[:], chain.record[0] = plan, here
    taken = 0
    for _ in range(_OFFERS * n):
        i = int(rng.random() * n)
        way, charge = 1.0 - 2.0 * plan[i], 0.0
        for row in range(len(excess)):
            change = way * columns[i, row]
            growth = max(excess[row] + change, 0.0) ** 2 - max(excess[row], 0.0) ** 2
            charge += prices[row] * change + chain.stiffness * unit * growth
        gain = sign * _log_odds(value + way * slopes[i]) - here
        if gain - charge > heat * unit * math.log(rng.random() + _TINY):
            plan[i], taken = plan[i] ^ 1, taken + 1
            for row in range(len(excess)):
                excess[row] += way * columns[i, row]
            if taken == most:
                break
    for row in range(len(excess)):
        pull = _PRICE_RATE * min(max(excess[row], -1.0), 1.0)
        prices[row] = max(prices[row] * (1 + pull), _LEAST_PRICE * unit)


@kernel
def advance_on_diagram(
    chain: Chain, graph: Graph, sign: float, heats: Floats, rng: np.random.Generator
) -> None:
    """Take one step at each heat, with exact slopes from a sweep up and a sweep down."""
    n, chances = len(chain.plan), graph.chances
    values, reach = np.arange(len(graph.low)) * 1.0, np.zeros(len(graph.low))
    state, slopes = np.zeros(n + 1, np.uint8), np.zeros(n + 1)
    by_level = np.zeros((len(chances), 2))
    for heat in heats:
        state[:n], reach[:], slopes[:] = chain.plan, 0, 0
        value = kernels.sweep_up(graph, state, values, True, FLOOR)
        kernels.sweep_down(graph, state, values, reach, by_level)
        for level in range(len(chances)):
            for side in range(2):
                swing = chances[level, 1, side] - chances[level, 0, side]
                slopes[graph.decisions[level]] += swing * by_level[level, side]
        advance(chain, value, slopes, sign, heat, 1, rng)


@kernel(no_cpython_wrapper=True)
def _log_odds(chance: float) -> float:
    return math.log(max(chance, _TINY) / max(1 - chance, 1e-15))
