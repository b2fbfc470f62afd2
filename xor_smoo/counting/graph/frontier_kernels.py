"""The compiled loops of the frontier method.

A state has four bits for each slot, which hold the label of the node there. Nodes with one label
are joined, and label 0 is that of the supplied ones. Labels are numbered as they first appear.
Above the slots, a bit for each label says that it holds a required node.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from xor_smoo.counting.graph.frontier_order import WIDEST, Flags, Indices, Steps
from xor_smoo.jit import kernel

Floats = NDArray[np.float64]

ENTERING = 13  # and 14: the labels of a link's ends as they enter
GONE = 15  # an empty slot, a failed node, or a set of joined nodes of which none is left
_MARKS = 4 * WIDEST  # the place of the bits for required nodes


class Transitions(NamedTuple):
    """A row for each state. Those before step k start at `first[k]`.

    The last two arrays have a column for a failed asset and one for a working one. They hold the
    next state, and four bits for each old label with its new one. The next state is -1 where a
    required node is cut off.
    """

    first: Indices
    labels: NDArray[np.uint8]  # the largest in each state
    targets: NDArray[np.int32]
    renamings: Indices


@kernel
def build(steps: Steps, required: Flags, most: int) -> Transitions:
    """Return the transitions, or none at all if there are more than `most` states.

    Only those outcomes are followed in which all `required` nodes are supplied.
    """
    first = np.zeros(len(steps.assets) + 2, np.int64)
    labels, targets = np.zeros(most, np.uint8), np.empty((most, 2), np.int32)
    renamings, width = np.empty((most, 2), np.int64), steps.slots.max() + 1
    states, first[1] = np.full(1, 16**width - 1, np.int64), 1
    for step in range(len(steps.assets)):
        size = 4 << int(np.ceil(np.log2(len(states))))
        table, found, used = np.full(size, -1, np.int32), np.empty(2 * len(states), np.int64), 0
        if first[step + 1] + len(found) > most:
            return Transitions(first, labels[:0], targets[:0], renamings[:0])
        entering = 0
        for end in range(2):
            if steps.entering[step, end] and required[steps.nodes[step, end]]:
                entering |= 1 << ENTERING + end
        for number in range(len(states)):
            for works in range(2):
                state, renaming, largest = _successor(steps, step, states[number], works, width)
                marks = _renamed(states[number] >> _MARKS | entering, renaming)
                if marks >> GONE:
                    targets[first[step] + number, works] = -1
                    continue
                place = ((state ^ marks << 16) * 0x2545F4914F6CDD1D >> 32) & (size - 1)
                state |= marks << _MARKS
                while table[place] >= 0 and found[table[place]] != state:
                    place = (place + 1) & (size - 1)
                if table[place] < 0:
                    table[place], found[used], labels[first[step + 1] + used] = used, state, largest
                    used += 1
                targets[first[step] + number, works] = table[place]
                renamings[first[step] + number, works] = renaming
        states, first[step + 2] = found[:used], first[step + 1] + used
    end = first[-2]
    return Transitions(first, labels[:end].copy(), targets[:end].copy(), renamings[:end].copy())


@kernel(no_cpython_wrapper=True, forceinline=True)
def _successor(steps: Steps, step: int, state: int, works: int, width: int) -> tuple[int, int, int]:
    kept, merged = GONE, 0
    node_fails = not works and steps.nodes[step, 0] == steps.nodes[step, 1]
    for end in range(2):
        slot, label = steps.slots[step, end], 0
        if slot >= 0:
            label = ENTERING + end if steps.entering[step, end] else state >> 4 * slot & 15
            stays = GONE if steps.leaving[step, end] or node_fails else label
            state = state & ~(15 << 4 * slot) | stays << 4 * slot
        kept, merged = min(kept, label), max(merged, label)
    if not works or merged == GONE:
        merged = kept
    renaming, largest, following = 16**15 - 16, 0, 0
    for slot in range(width):
        label = state >> 4 * slot & 15
        label = kept if label == merged else label
        if label != GONE and renaming >> 4 * label & 15 == GONE:
            largest += 1
            renaming ^= (GONE ^ largest) << 4 * label
        following |= (GONE if label == GONE else renaming >> 4 * label & 15) << 4 * slot
    renaming = renaming & ~(15 << 4 * merged) | (renaming >> 4 * kept & 15) << 4 * merged
    return following, renaming, largest


@kernel(no_cpython_wrapper=True, forceinline=True)
def _renamed(marks: int, renaming: int) -> int:
    """Move a bit for each old label to its new one. The supplied need no bit."""
    moved, label = 0, 1
    while marks >> label:
        moved |= (marks >> label & 1) << (renaming >> 4 * label & 15)
        label += 1
    return moved & ~1


@kernel
def carry_demand(
    steps: Steps, transitions: Transitions, failure: Floats, loads: Floats, keep: bool
) -> tuple[float, float, float, Floats]:
    """Carry each state's probability forwards, and the expected demand under each of its labels.

    Column 0 holds the probability, and the last one the demand that is supplied. Demand is lost
    when the last node of its label leaves. `loads` has the demand that enters at each step and end.

    Return the expected loss, the chance that no required node is cut off, and the expected demand
    that is supplied in those outcomes. The loss is whole only if no node is required. Last come
    the masses, which have a row for every state if `keep` is set.
    """
    first, labels, targets, renamings = transitions
    largest, columns = np.diff(first).max(), steps.slots.max() + 3
    masses = np.empty((first[-1] if keep else 2 * largest, columns))
    masses[0], masses[0, 0], here, lost, loaded = 0.0, 1.0, masses, 0.0, False
    for step in range(len(steps.assets)):
        there = masses[first[step + 1] if keep else (1 - step % 2) * largest :]
        there[: first[step + 2] - first[step + 1]] = 0
        fails = failure[steps.assets[step]]
        for number in range(first[step + 1] - first[step]):
            row = first[step] + number
            for works in range(2):
                chance, target = 1 - fails if works else fails, targets[row, works]
                if target < 0:
                    continue
                there[target, 0] += chance * here[number, 0]
                there[target, columns - 1] += chance * here[number, columns - 1]
                for k in range(-2, labels[row] if loaded else 0):
                    label = k + 1 if k >= 0 else ENTERING + k + 2
                    mass = here[number, label] if k >= 0 else loads[step, k + 2]
                    if mass == 0:
                        continue
                    mass *= chance if k >= 0 else chance * here[number, 0]
                    new = renamings[row, works] >> 4 * label & 15
                    if new == GONE:
                        lost += mass
                    else:
                        there[target, new or columns - 1] += mass
        here, loaded = there, loaded or loads[step].sum() > 0
    return lost, here[0, 0], here[0, columns - 1], masses


@kernel
def loss_slopes(
    steps: Steps, transitions: Transitions, failure: Floats, loads: Floats, masses: Floats
) -> Floats:
    """Return the derivative of the loss by each asset's chance of failure, in one pass backwards.

    `masses` are those that `carry_demand` kept. In `risks`, column 0 is the loss that is still to
    enter after a state, and a label's column is the chance that its demand will be lost.
    """
    first, labels, targets, renamings = transitions
    slopes, shape = np.zeros(len(failure)), (np.diff(first).max(), masses.shape[1])
    risks, later = np.zeros(shape), np.zeros(shape)
    for step in range(len(steps.assets) - 1, -1, -1):
        risks[: first[step + 1] - first[step]] = 0
        fails, slope = failure[steps.assets[step]], 0.0
        for number in range(first[step + 1] - first[step]):
            row = first[step] + number
            for works in range(2):
                chance, target = 1 - fails if works else fails, targets[row, works]
                for column in range(labels[row] + 1):
                    if column:
                        risk = _risk(later, target, renamings[row, works], column)
                    else:
                        risk = later[target, 0]
                        for end in range(2):
                            label = ENTERING + end
                            share = _risk(later, target, renamings[row, works], label)
                            risk += loads[step, end] * share
                    risks[number, column] += chance * risk
                    slope += (1 - 2 * works) * masses[row, column] * risk
        slopes[steps.assets[step]], risks, later = slope, later, risks
    return slopes


@kernel(no_cpython_wrapper=True, forceinline=True)
def _risk(later: Floats, target: int, renaming: int, label: int) -> float:
    new = renaming >> 4 * label & 15
    return 1.0 if new == GONE else later[target, new] if new else 0.0
