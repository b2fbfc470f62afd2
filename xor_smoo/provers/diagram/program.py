"""The dynamic program: from the bottom layer up, keep few states that stand for all plans.

A *state* is a cost and the values at a cut. Each plan for the layers below has a state that costs
no more and is no worse, whatever is decided above. At the top, the states bound the whole front.
"""

from collections.abc import Generator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from xor_smoo.counting.bdd.graph import FLOOR
from xor_smoo.provers.diagram.layers import Layer, Vector, floored
from xor_smoo.provers.diagram.merging import merge_states

Costs = NDArray[np.int64]
_Choices = tuple[list[int], NDArray[np.int64], int]
"""A layer's decisions, where each of its states came from, and how many the layer below had."""

_MOST_ENTRIES = 4_000_000  # in one layer's states, which keeps the memory near 300 MB
_FEWEST_ENTRIES = 30  # what a state counts as, for all else that is kept about it
_MOST_HISTORY = 20_000_000  # states of all layers together
_MOST_STEPS = 2_000  # of a staircase, each of which the run has to keep
_LEAST_LOOSENED = 1e-7
_LOOSENING = 2.0  # of the tolerance, where the states do not fit
_TIGHTENING = 1.3  # of it again, at each layer


@dataclass(frozen=True)
class Staircase:
    """Each plan in the budget, for some k, costs `costs[k]` or more and does not beat `values[k]`.

    `plans[k]` is a plan near that step. `states` counts those that all layers kept, and `crowded`
    tells whether some layer ran out of room.
    """

    costs: Costs
    values: Vector
    plans: NDArray[np.uint8]
    states: int
    crowded: bool


def staircase(
    layers: Sequence[Layer],
    costs: Costs,
    guides: Vector,
    *,
    budget: int | None,
    maximise: bool,
    tolerance: float,
    room: int,
) -> Generator[int, None, Staircase]:
    """Run the program with at most `room` states, and yield the work of each layer.

    `guides` are fractional plans. Merging loses least on the plans that are like them.
    """
    sign, crowded, loose = -1 if maximise else 1, False, tolerance
    prices = _prices(layers, costs)
    unseen = ~np.isin(np.arange(len(costs)), [i for layer in layers for i in layer.decisions])
    default = unseen & (costs < 0)
    refund = sum(int(price.min()) for price in prices)  # the most that the layers above give back
    reaches = _reaches(layers, guides)
    states, spent, guides_spent = (
        np.ones((1, 1)),
        costs[default].sum(keepdims=True),
        np.zeros(len(guides)),
    )
    history: list[_Choices] = []
    for layer, price in zip(reversed(layers), reversed(prices), strict=True):
        reach, before = reaches.pop(), len(states)
        states = sign * floored(np.vstack([(matrix @ states.T).T for matrix in layer.matrices]))
        spent = (price[:, None] + spent).ravel()
        guides_spent += _mix(layer, guides) @ price
        guide_of = np.abs(spent[:, None] - guides_spent).argmin(axis=1)
        worth = states @ reach.T
        order = np.lexsort((worth[np.arange(len(worth)), guide_of], spent))
        refund -= int(price.min())
        if budget is not None:
            order = order[spent[order] <= max(budget - refund, int(spent.min()))]
        thrifty = np.argsort(layer.most / (reach + FLOOR), axis=1)
        steering = (reach, guide_of[order], worth[order], thrifty)
        fits = min(room, _MOST_ENTRIES // max(len(layer.least), _FEWEST_ENTRIES) + 1)
        fits = min(fits, _MOST_STEPS if layer is layers[0] else _MOST_HISTORY // len(layers))
        loose = max(tolerance, loose / _TIGHTENING)
        while True:
            merged = np.ascontiguousarray(states[order])
            if len(kept := merge_states(merged, layer.least, layer.most, *steering, loose, fits)):
                break
            yield merged.size
            loose, crowded = max(loose * _LOOSENING, _LEAST_LOOSENED), True
        states, spent = sign * merged[kept], spent[order[kept]]
        history.append((layer.decisions, order[kept], before))
        yield merged.size
    total = sum(len(origins) for _, origins, _ in history)
    return Staircase(spent, states[:, 0], _plans(history, default), total, crowded)


def _prices(layers: Sequence[Layer], costs: Costs) -> list[Costs]:
    """Price each matrix. A decision's cost is split among its layers, which choose it apart."""
    left, prices = costs.copy(), []
    uses = np.bincount([i for layer in layers for i in layer.decisions], minlength=len(costs))
    for layer in layers:
        shares = left[layer.decisions] // uses[layer.decisions]
        left[layer.decisions] -= shares
        uses[layer.decisions] -= 1
        prices.append(np.concatenate(([0], shares)))
    return prices


def _mix(layer: Layer, guides: Vector) -> Vector:
    """Return the share of each of a layer's matrices in each guide."""
    taken = guides[:, layer.decisions]
    total = taken.sum(axis=1, keepdims=True)
    return np.hstack((np.maximum(1 - total, 0), taken / np.maximum(total, 1)))


def _reaches(layers: Sequence[Layer], guides: Vector) -> list[Vector]:
    """Return the guides' reach above each layer."""
    reaches = [np.ones((len(guides), 1))]
    for layer in layers[:-1]:
        parts = zip(_mix(layer, guides).T, layer.matrices, strict=True)
        reach = sum((reaches[-1] * share[:, None]) @ matrix for share, matrix in parts)
        reaches.append(np.ascontiguousarray(reach))
    return reaches


def _plans(history: list[_Choices], default: NDArray[np.bool_]) -> NDArray[np.uint8]:
    """Follow each last state back through the choices that it came from."""
    state = np.arange(len(history[-1][1]))
    plans = np.tile(default.astype(np.uint8), (len(state), 1))
    for decisions, origin, before in reversed(history):
        choice, state = np.divmod(origin[state], before)
        plans[:, decisions] = choice[:, None] == np.arange(1, len(decisions) + 1)
    return plans
