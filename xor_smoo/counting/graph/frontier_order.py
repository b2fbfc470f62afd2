"""The order in which the frontier method takes a network's links.

A node is *half done* from its first link to its last, and meanwhile holds one of a few slots.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from xor_smoo.jit import kernel

Indices = NDArray[np.int64]
Flags = NDArray[np.bool_]
Arcs = tuple[Indices, Indices, Indices]
"""(first, ends, links): the arcs from `first[v]` to `first[v + 1]` leave node v."""

WIDEST = 12  # slots


class Steps(NamedTuple):
    """One row for each asset, in order. The other arrays have a column for each of its ends.

    A node that can fail has a step before its first link, with itself at both ends.
    """

    assets: Indices
    nodes: Indices
    slots: Indices  # -1 for a supply
    entering: Flags
    leaving: Flags


@kernel
def ordered_steps(arcs: Arcs, supplies: Flags, start: int) -> tuple[Steps, float]:
    """Take next the node that leaves the fewest half done, with its links to those before it.

    Also return a rough count of the states of this order, which is infinite if the slots run out.
    """
    first, ends, links = arcs
    size, left = len(ends) // 2, first[1:] - first[:-1]  # the links of each node still to come
    steps = Steps(
        np.zeros(size, np.int64),
        np.zeros((size, 2), np.int64),
        np.zeros((size, 2), np.int64),
        np.zeros((size, 2), np.bool_),
        np.zeros((size, 2), np.bool_),
    )
    done, seen, shared = supplies.copy(), supplies.copy(), np.zeros(len(left), np.int64)
    slots, free = np.full(len(left), -1), list(range(WIDEST - 1, -1, -1))
    waiting, node, unseen, step, states = [start][:0], start, 0, 0, 0.0
    while node < len(left):
        back = np.arange(first[node], first[node + 1])
        back = back[done[ends[back]] & (not supplies[node])]
        for arc in back[np.argsort(left[ends[back]], kind="mergesort")]:
            steps.assets[step] = links[arc]
            steps.nodes[step, 0], steps.nodes[step, 1] = ends[arc], node
            if not _hold_slots(steps, step, supplies, left, slots, free):
                return steps, np.inf
            step, states = step + 1, states + 3.0 ** (WIDEST - len(free))
        done[node] = seen[node] = True
        for end in ends[first[node] : first[node + 1]]:
            if not seen[end]:
                seen[end] = True
                waiting.append(end)
        while unseen < len(left) and seen[unseen]:
            unseen += 1
        best, least = -1, 2
        for k in range(len(waiting)):
            growth = _growth(arcs, waiting[k], supplies, done, left, shared)
            best, least = (k, growth) if growth < least else (best, least)
        node = waiting.pop(best) if waiting else unseen
    links, nodes, places, entering, leaving = steps  # without the links between two supplies
    return Steps(links[:step], nodes[:step], places[:step], entering[:step], leaving[:step]), states


def with_failing_nodes(steps: Steps, assets: dict[int, int], supplies: Flags) -> Steps:
    """Let each node that is a key of `assets` enter in a step of its own, where it may fail.

    The order must have given such a node a slot, even if it is a supply. Its step then joins it to
    the supplied. One without links enters and leaves last.
    """
    if not assets:
        return steps
    rows, unseen = list[tuple[object, ...]](), dict(assets)

    def enter(node: int, slot: int, *, leaves: bool) -> None:
        slots = slot, -1 if supplies[node] else slot
        rows.append((unseen.pop(node), (node, node), slots, (True, False), (leaves, leaves)))

    for asset, nodes, slots, entering, leaving in zip(*(x.tolist() for x in steps), strict=True):
        for end in (end for end in range(2) if nodes[end] in unseen):
            enter(nodes[end], slots[end], leaves=False)
            entering[end] = False
        rows.append((asset, nodes, slots, entering, leaving))
    for node in list(unseen):
        enter(node, 0, leaves=True)
    return Steps(*map(np.array, zip(*rows, strict=True)))


@kernel(no_cpython_wrapper=True, forceinline=True)
def _growth(
    arcs: Arcs, node: int, supplies: Flags, done: Flags, left: Indices, shared: Indices
) -> int:
    """Return how many more nodes would be half done after this one. `shared` is left as zeros."""
    first, ends, _ = arcs
    stays, finished = 0, 0
    for arc in range(first[node], first[node + 1]):
        end = ends[arc]
        shared[end] += 1
        stays |= not done[end]
        finished += done[end] and not supplies[end] and shared[end] == left[end]
    for arc in range(first[node], first[node + 1]):
        shared[ends[arc]] = 0
    return stays - finished


@kernel(no_cpython_wrapper=True, forceinline=True)
def _hold_slots(
    steps: Steps, step: int, supplies: Flags, left: Indices, slots: Indices, free: list[int]
) -> bool:
    """Give the entering ends slots, and free those of the leaving ones. Tell if there was room."""
    for end in range(2):
        node = steps.nodes[step, end]
        if slots[node] < 0 and not supplies[node]:
            if not free:
                return False
            slots[node], steps.entering[step, end] = free.pop(), True
        steps.slots[step, end] = slots[node]
    for end in range(2):
        node = steps.nodes[step, end]
        left[node] -= 1
        if not left[node] and not supplies[node]:
            free.append(slots[node])
            steps.leaving[step, end] = True
    return True
