"""An annealing chain's plan and rows, which are the same however a plan is valued."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from xor_smoo.jit import kernel

Floats = NDArray[np.float64]
Plan = NDArray[np.uint8]

_RANGE = 0.003  # the relative width of a range of cost
_FINEST_COST = 1e-6  # the share of the full cost below which the ranges get no narrower
_MOST_SKEW = 1.5  # of a row's typical coefficient, as a multiple of the median
_LEAST_PRICE = 1e-3  # of the sum of all, so that a slack row's price can come back


class Chain(NamedTuple):
    """A plan that may break the rows `columns.T @ plan <= limits`, at a price.

    A row is scaled so that a typical coefficient is 1, and `excess` is its left side less its
    limit. A broken row also costs its squared excess, times `stiffness` and the sum of the prices.
    """

    columns: Floats
    plan: Plan
    excess: Floats
    prices: Floats
    stiffness: float


class Records(NamedTuple):
    """For each narrow range of cost, the plan of the highest merit that has met the rows.

    Rows before `first_row` stand for the cost, and may be broken.
    """

    costs: Floats
    first_row: int
    merits: Floats
    plans: Plan


def records_for(costs: Floats | None, decisions: int) -> Records:
    """Return empty records, with one range of cost if there is no cost."""
    scaled = np.zeros(decisions)
    if costs is not None and costs.any():
        scaled = costs / max(costs[costs > 0].min(), _FINEST_COST * costs.sum())
    size = int(math.log1p(scaled.sum()) / _RANGE) + 2
    plans = np.zeros((size, decisions), np.uint8)
    return Records(scaled, int(costs is not None), np.full(size, -np.inf), plans)


def start(matrix: Floats, limits: Floats, plan: Plan, price: float, stiffness: float) -> Chain:
    """Begin at a plan, under the rows `matrix @ plan <= limits`, whose prices sum to `price`."""
    sizes = np.array([_typical(np.abs(row[row != 0])) for row in matrix])
    return Chain(
        columns=np.ascontiguousarray(matrix.T / sizes),
        plan=plan.copy(),
        excess=(matrix @ plan - limits) / sizes,
        prices=np.full(len(limits), price / len(limits)),
        stiffness=stiffness,
    )


def _typical(sizes: Floats) -> float:
    """Return the mean, unless a few very large sizes carry it far from the median."""
    return float(min(sizes.mean(), _MOST_SKEW * np.median(sizes))) if len(sizes) else 1.0


@kernel(no_cpython_wrapper=True, forceinline=True)
def charge(chain: Chain, decision: int, unit: float) -> float:
    """Return what a flip would cost in the rows, where the prices sum to `unit`."""
    way, total = 1.0 - 2.0 * chain.plan[decision], 0.0
    for row in range(len(chain.excess)):
        change, excess = way * chain.columns[decision, row], chain.excess[row]
        growth = max(excess + change, 0.0) ** 2 - max(excess, 0.0) ** 2
        total += chain.prices[row] * change + chain.stiffness * unit * growth
    return total


@kernel(no_cpython_wrapper=True, forceinline=True)
def flip(chain: Chain, decision: int) -> None:
    way = 1.0 - 2.0 * chain.plan[decision]
    chain.plan[decision] ^= 1
    for row in range(len(chain.excess)):
        chain.excess[row] += way * chain.columns[decision, row]


@kernel(no_cpython_wrapper=True)
def adjust_prices(chain: Chain, rate: float, most: float) -> float:
    """Move each price by `rate` times its row's excess, up to `most`. Return their sum."""
    prices, least = chain.prices, _LEAST_PRICE * chain.prices.sum()
    for row in range(len(prices)):
        excess = min(max(chain.excess[row], -most), most)
        prices[row] = max(prices[row] * (1 + rate * excess), least)
    return float(prices.sum())


@kernel(no_cpython_wrapper=True)
def record(records: Records, chain: Chain, merit: float) -> None:
    for row in range(records.first_row, len(chain.excess)):
        if chain.excess[row] > 0:
            return
    place = int(math.log1p(_cost(records.costs, chain.plan)) / _RANGE)
    if merit > records.merits[place]:
        records.merits[place] = merit
        for decision in range(len(chain.plan)):
            records.plans[place, decision] = chain.plan[decision]


@kernel(no_cpython_wrapper=True, fastmath={"reassoc"})
def _cost(costs: Floats, plan: Plan) -> float:
    total = 0.0
    for decision in range(len(plan)):
        total += costs[decision] * plan[decision]
    return total
