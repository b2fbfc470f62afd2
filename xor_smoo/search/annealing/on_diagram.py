"""Annealing on a decision diagram, where two sweeps give the exact effect of every flip."""

import math

import numpy as np

from xor_smoo.counting.bdd import kernels
from xor_smoo.counting.bdd.graph import FLOOR, Graph
from xor_smoo.jit import kernel
from xor_smoo.search.annealing.chain import (
    Chain,
    Floats,
    Records,
    adjust_prices,
    charge,
    flip,
    record,
)

_TINY = 1e-300
_STOCK = 4096
_PRICE_RATE = 0.01


@kernel
def advance(
    chain: Chain,
    graph: Graph,
    sign: float,
    heats: Floats,
    records: Records,
    rng: np.random.Generator,
) -> None:
    """At each heat, draw one flip from Boltzmann's distribution, but never the last one again.

    A plan's merit is `sign` times its log-odds. The temperature is the heat times all prices. The
    flip is the best after Gumbel's noise is added, which is read from a random place in a stock.
    """
    plan, n, chances, unit = chain.plan, len(chain.plan), graph.chances, chain.prices.sum()
    values, reach = np.arange(len(graph.low)) * 1.0, np.zeros(len(graph.low))
    state, slopes = np.zeros(n + 1, np.uint8), np.zeros(n + 1)
    by_level = np.zeros((len(chances), 2))
    noise, last = -np.log(-np.log(rng.random(_STOCK + n) + _TINY)), -1
    for heat in heats:
        for i in range(n):
            state[i], slopes[i] = plan[i], 0
        reach[:] = 0
        value = kernels.sweep_up(graph, state, values, True, FLOOR)
        kernels.sweep_down(graph, state, values, reach, by_level)
        for level in range(len(chances)):
            for side in range(2):
                swing = chances[level, 1, side] - chances[level, 0, side]
                slopes[graph.decisions[level]] += swing * by_level[level, side]
        here = sign * _log_odds(value)
        record(records, chain, here)
        best, chosen, first = -math.inf, 0, int(rng.random() * _STOCK)
        for i in range(n):
            gain = sign * _log_odds(value + (1.0 - 2.0 * plan[i]) * slopes[i])
            if gain > here and gain > records.merits[0] and records.first_row == 0:
                flip(chain, i)  # a single objective keeps the best neighbour too
                record(records, chain, gain)
                flip(chain, i)
            gain += heat * unit * noise[first + i] - charge(chain, i, unit)
            if gain > best and i != last:
                best, chosen = gain, i
        flip(chain, chosen)
        last = chosen
        unit = adjust_prices(chain, _PRICE_RATE, 1.0)


@kernel(no_cpython_wrapper=True)
def _log_odds(chance: float) -> float:
    return math.log(max(chance, _TINY) / max(1 - chance, 1e-15))
