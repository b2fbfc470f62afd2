"""Passes over a graph. They run as they are on lists, and `kernels` has them compiled."""

from typing import Any

from xor_smoo.model.protocols import FREE


def sweep_up(graph: Any, state: Any, values: Any, maximise: bool, floor: Any) -> Any:
    """Fill in each node's chance of reaching the true leaf, and return the graph's value.

    Each node picks the value of a free decision for itself, so no completion does better.
    """
    starts, low, high, decisions, chances, roots, shares = graph
    for level in range(len(decisions)):
        x = state[decisions[level]]
        a, b = chances[level][x & 1][0], chances[level][x & 1][1]
        c, d = chances[level][1][0], chances[level][1][1]
        for node in range(starts[level], starts[level + 1]):
            if_low, if_high = values[low[node]], values[high[node]]
            value = a * if_low + b * if_high
            if x == FREE:
                other = c * if_low + d * if_high
                value = max(value, other) if maximise else min(value, other)
            values[node] = floor if 0 < value < floor else value
    total = values[0]
    for term in range(len(roots)):
        total += shares[term] * values[roots[term]]
    return total


def sweep_down(graph: Any, state: Any, values: Any, reach: Any, slopes: Any) -> None:
    """After `sweep_up` on a whole decision, find the value's derivative in each level's chances.

    `reach` starts at zero, and ends with the chance of passing through each node.
    """
    starts, low, high, decisions, chances, roots, shares = graph
    for term in range(len(roots)):
        reach[roots[term]] += shares[term]
    for level in range(len(decisions) - 1, -1, -1):
        a, b = (
            chances[level][state[decisions[level]]][0],
            chances[level][state[decisions[level]]][1],
        )
        by_low = by_high = 0.0
        for node in range(starts[level], starts[level + 1]):
            here = reach[node]
            reach[low[node]] += here * a
            reach[high[node]] += here * b
            by_low += here * values[low[node]]
            by_high += here * values[high[node]]
        slopes[level][0], slopes[level][1] = by_low, by_high
