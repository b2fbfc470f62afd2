"""Lagrange multipliers on the linear constraints, which turn them into prices of the states."""

from typing import NamedTuple

import numpy as np

from xor_smoo.jit import kernel
from xor_smoo.model.problem import Problem
from xor_smoo.provers.cuts.bonds import Floats, Indices
from xor_smoo.structure.reachability import Reachability

_DAMPING = 0.5  # the part of its old value that a multiplier keeps


class StateRows(NamedTuple):
    """Row r says that the `weights[first[r] : first[r + 1]]` of a plan's `states` fit its limit."""

    first: Indices
    states: Indices
    weights: Floats
    limits: Floats


def state_rows(problem: Problem, graph: Reachability) -> StateRows:
    """Restate the rows that span several assets. Each is scaled to weights of at most 1.

    A plan may take options that its asset's state does not show. So where an asset has several, a
    negative coefficient is taken for granted, and moves to the limit.
    """
    options = np.argsort(graph.option_decisions)
    assets = graph.option_assets[options]
    places, alone = options + assets + 1, np.diff(graph.first_option)[assets] == 1
    first, states, weights, limits = [0], list[int](), list[float](), list[float]()
    for side in (side for row in problem.rows for side in row.sides()):
        terms = {v - 1: c for v, c in side.terms if c > 0 or alone[v - 1]}
        limit = side.limit - sum(c for v, c in side.terms if v - 1 not in terms)
        least, most = (sum(c for c in terms.values() if sign * c > 0) for sign in (-1, 1))
        if len({assets[v] for v in terms}) > 1 and least <= limit < most:
            scale = max(map(abs, terms.values()))
            states += (places[v] for v in terms)
            weights += (c / scale for c in terms.values())
            limits.append(limit / scale)
            first.append(len(states))
    return StateRows(np.array(first), np.array(states, np.int64), *map(np.array, (weights, limits)))


@kernel
def charge(rows: StateRows, multipliers: Floats, prices: Floats) -> tuple[float, float]:
    """Add the rows to `prices`. Return the price of their limits, and the size of all terms."""
    refund, size = 0.0, 0.0
    for row, multiplier in enumerate(multipliers):
        for k in range(rows.first[row], rows.first[row + 1]):
            prices[rows.states[k]] += multiplier * rows.weights[k]
            size += multiplier * abs(rows.weights[k])
        refund += multiplier * rows.limits[row]
        size += multiplier * abs(rows.limits[row])
    return refund, size


@kernel
def adjust(rows: StateRows, multipliers: Floats, profits: Floats) -> None:
    """Move each multiplier towards the one at which the states that profit just meet its row.

    `profits` has each state's worth less its price, and is kept up to date. An infinite one stands
    for a state that is taken, or left, at any price.
    """
    for row in range(len(multipliers)):
        start, end = rows.first[row], rows.first[row + 1]
        turning, excess = np.zeros(end - start), -rows.limits[row]
        for k in range(start, end):
            weight = rows.weights[k]
            turning[k - start] = profits[rows.states[k]] / weight if weight else np.inf
            excess += max(weight, 0)
        change = np.inf
        for k in np.argsort(turning):
            change, excess = turning[k], excess - abs(rows.weights[start + k])
            if excess < 1e-9:
                break
        change = (1 - _DAMPING) * max(change, -multipliers[row])
        if change < np.inf:
            multipliers[row] += change
            for k in range(start, end):
                profits[rows.states[k]] -= change * rows.weights[k]
