"""The bound, from Fourier's integral and Hölder's inequality.

Give each node a potential, and let τ be an arc's drop in potential. The count is exp(-potentials ·
balances) times a Fourier coefficient of the product of 1 + exp(τ + iΔ) over the open arcs, where Δ
is the difference of the ends' angles. Take absolute values. Along a tree the Δ are independent, so
if a random spanning tree holds each pair of nodes with probability ρ, the integral is at most the
product of the pairs' norms of order 1/ρ. Its logarithm is a sum over the pairs, and a price on cost
frees each pair to choose alone among its *options*: neither arc, the one, the other, or both.

Any potentials, weights of the trees and price give a true bound. Smoothed descent tunes them.
"""

import math

import numpy as np
from numpy.typing import NDArray

from xor_smoo.jit import kernel
from xor_smoo.provers.flows.laplacian import invert
from xor_smoo.provers.flows.norms import Reals, log_norm

Options = NDArray[np.bool_]
"""For each pair and option, whether it is still allowed."""

Instance = tuple[NDArray[np.int64], Reals, Reals, float, Reals]
"""The pairs' ends, their options' costs, the balances, the budget, and `log_norms()`."""

_WIDEST_WEIGHTS = 12.0  # as a logarithm; it keeps the Laplacian well conditioned
_ROUND_OFF = 1e-6  # far above the error of any share, and of the sum
_COLD = 0.08  # the last temperature: lower follows the bound more closely, and descends slower
_WEIGHT_STEP = 0.25  # longer steps oscillate
_NEVER = -1e9


@kernel
def tighten(
    instance: Instance, allowed: Options, duals: Reals, floor: float, steps: int, hot: float
) -> int:
    """Forbid the options with which the count's logarithm cannot exceed `floor`.

    Return the pair to branch on, or -1 if none has a choice, or -2 if nothing can exceed it.
    `duals` holds the pairs' log weights, the potentials and the price, and is improved in place.
    """
    ends, costs, balances, left, norms = instance
    pairs, n = len(ends), len(balances)
    weights, potential, price = duals[:pairs], duals[pairs:-1], duals[-1:]
    gains, slopes, doubt = np.empty((pairs, 4)), np.empty((pairs, 4)), np.zeros(pairs)
    for step in range(steps):
        if not _affordable(allowed, costs, left):
            return -2
        shares = _tree_shares(ends, weights, n)
        bound = price[0] * left + _ROUND_OFF
        for a in range(n):
            bound -= balances[a] * potential[a]
        for e in range(pairs):
            drop = potential[ends[e, 0]] - potential[ends[e, 1]]
            one, slopes[e, 0], slopes[e, 1] = log_norm(norms, drop, shares[e])
            two, slopes[e, 2], slopes[e, 3] = log_norm(norms, drop, shares[e] / 2)
            most = _NEVER
            for k, gain in enumerate((0.0, one, one - drop, 2 * two - drop)):
                gains[e, k] = gain - price[0] * costs[e, k] if allowed[e, k] else _NEVER
                most = max(most, gains[e, k])
            bound += most
            for k in range(4):
                gains[e, k] -= most
        if bound <= floor:
            return -2
        for e in range(pairs):
            for k in range(4):
                allowed[e, k] &= bound + gains[e, k] > floor
        heat = hot * (_COLD / hot) ** (step / steps)
        _descend(instance, duals, gains, slopes, heat, doubt)
    if not _affordable(allowed, costs, left):
        return -2
    chosen = -1
    for e in range(pairs):
        choices = int(allowed[e, 0]) + allowed[e, 1] + allowed[e, 2] + allowed[e, 3]
        if choices > 1 and (chosen < 0 or doubt[e] > doubt[chosen]):
            chosen = e
    return chosen


@kernel
def _affordable(allowed: Options, costs: Reals, left: float) -> bool:
    """Forbid the options that the budget rules out. Tell whether any plan is left."""
    cheapest = np.full(len(costs), -_NEVER)
    for e in range(len(costs)):
        for k in range(4):
            cheapest[e] = min(cheapest[e], costs[e, k]) if allowed[e, k] else cheapest[e]
        left -= cheapest[e]
    for e in range(len(costs)):
        for k in range(4):
            allowed[e, k] &= costs[e, k] - cheapest[e] <= left
    return left >= 0


@kernel
def _tree_shares(ends: NDArray[np.int64], weights: Reals, n: int) -> Reals:
    """Return how often each pair is in a random tree: its weight times its resistance."""
    matrix, shares, top = np.zeros((n, n)), np.empty(len(ends)), _NEVER
    for weight in weights:
        top = max(top, weight)
    for e in range(len(ends)):
        a, b = ends[e, 0], ends[e, 1]
        weights[e] = max(weights[e] - top, -_WIDEST_WEIGHTS)
        shares[e] = math.exp(weights[e])
        matrix[a, b] = matrix[b, a] = -shares[e]
        matrix[a, a] += shares[e]
        matrix[b, b] += shares[e]
    invert(matrix, np.zeros(n, np.int64))
    for e in range(len(ends)):
        a, b = ends[e, 0], ends[e, 1]
        share = shares[e] * (matrix[a, a] + matrix[b, b] - 2 * matrix[a, b])
        shares[e] = min(max(share - _ROUND_OFF, 0.0), 1.0)
    return shares


@kernel
def _descend(
    instance: Instance, duals: Reals, gains: Reals, slopes: Reals, heat: float, doubt: Reals
) -> None:
    """Take a damped Newton step on the bound, with each pair's choice softened by `heat`.

    A pair's `doubt` is high if it is dear and its number of arcs is unsettled.
    """
    ends, costs, balances, left, _ = instance
    pairs = len(ends)
    excess, stiffness, chances = -balances, np.full(len(balances), 0.1), np.empty(4)
    spent, spread = 0.0, 1e-12
    for e in range(pairs):
        total = 0.0
        for k in range(4):
            chances[k] = math.exp(gains[e, k] / heat) if gains[e, k] > -10 * heat else 0.0
            total += chances[k]
        cost = cost2 = flow = flow2 = arcs = arcs2 = 0.0
        for k, net in enumerate((0.0, slopes[e, 0], slopes[e, 0] - 1, 2 * slopes[e, 2] - 1)):
            chance = chances[k] = chances[k] / total
            cost, cost2 = cost + chance * costs[e, k], cost2 + chance * costs[e, k] ** 2
            flow, flow2 = flow + chance * net, flow2 + chance * net**2
            arcs, arcs2 = arcs + chance * ((k + 1) // 2), arcs2 + chance * ((k + 1) // 2) ** 2
        spent, spread = spent + cost, spread + (cost2 - cost**2) / heat
        for end, sign in ((ends[e, 0], 1), (ends[e, 1], -1)):
            excess[end] += sign * flow
            stiffness[end] += (flow2 - flow**2) / heat + 0.4 * arcs
        slope = (chances[1] + chances[2]) * slopes[e, 1] + chances[3] * slopes[e, 3]
        duals[e] -= _WEIGHT_STEP * slope
        doubt[e] = 0.8 * doubt[e] + (arcs2 - arcs**2 + 0.1) * costs[e, 3] ** 2
    for a in range(len(balances)):
        duals[pairs + a] -= min(max(0.7 * excess[a] / stiffness[a], -0.3), 0.3)
    duals[-1] *= 1 + min(max(0.7 * (spent - left) / (abs(spread) * duals[-1] + 1e-12), -0.2), 0.2)
