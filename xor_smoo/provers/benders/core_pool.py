"""The cores that each copy is known to have, shared among copies that have the same ones."""

import numpy as np

from xor_smoo.jit import kernel
from xor_smoo.provers.benders.protocol import Cores, Floats, Indices

_MIXER = 0x2545F4914F6CDD1D


class CorePool:
    """A trie: a node adds one core to its parent's, and each copy sits at a node.

    Copies are many but their cores few, so a cut takes far less work than a pass over the copies.
    Node 0 has no core. A copy stays in the group that its term and its first core select.
    """

    def __init__(self, weights: Floats, terms: int, groups: int) -> None:
        self._weights, self._terms, self._groups = weights, terms, groups
        self._places = np.zeros(len(weights), np.int64)
        self._nodes = np.zeros((3, 1), np.int64)  # parent, core and group
        self._starts, self._literals = np.zeros(1, np.int64), np.zeros(0, np.int64)
        self._masses = np.zeros(1)

    @property
    def size(self) -> int:
        return len(self._masses) + len(self._literals)

    def lightest(self, values: Floats) -> Floats:
        """Return the weight of each copy's lightest core, up to 1. Padding has 0."""
        return np.where(self._weights > 0, self._sweep(values)[1][self._places], 0)

    def cuts(self, values: Floats) -> Floats:
        """Add up, for each group, the copies with a core below 1: by literal, and last in all."""
        return self._sweep(values)[0]

    def add(self, found: list[tuple[int, Cores]]) -> None:
        """Add batches of cores, each with its term."""
        nodes, starts, literals = [self._nodes], [self._starts], [self._literals]
        groups, core_count = self._nodes[2], len(self._starts) - 1
        for term, cores in found:
            kinds, firsts = _distinct(cores.starts, cores.literals)
            sizes = np.diff(cores.starts)
            kept = np.zeros(len(sizes), np.bool_)
            kept[firsts] = True
            literals.append(cores.literals[np.repeat(kept, sizes)])
            starts.append(starts[-1][-1] + np.cumsum(sizes[firsts]))
            pairs = np.column_stack((self._places[cores.copies], core_count + kinds))
            places, firsts_of_pairs = _distinct(2 * np.arange(len(pairs) + 1), pairs.ravel())
            parents, own = pairs[firsts_of_pairs].T
            leading = np.append(cores.literals, 0)[cores.starts[firsts_of_pairs]] // 2
            spread = max(self._groups // self._terms, 1)
            first_group = term * self._groups // self._terms + leading % spread
            nodes.append(np.array([parents, own, np.where(parents, groups[parents], first_group)]))
            self._places[cores.copies] = len(groups) + places
            groups, core_count = np.concatenate((groups, nodes[-1][2])), core_count + len(firsts)
        self._nodes = np.concatenate(nodes, axis=1)
        self._starts, self._literals = np.concatenate(starts), np.concatenate(literals)
        self._masses = np.bincount(self._places, self._weights, len(groups)).astype(np.float64)

    def _sweep(self, values: Floats) -> tuple[Floats, Floats]:
        sums = np.zeros((self._groups, len(values) + 1))
        return sums, _sweep(self._nodes, self._masses, self._starts, self._literals, values, sums)


@kernel
def _sweep(
    nodes: Indices, masses: Floats, starts: Indices, literals: Indices, values: Floats, sums: Floats
) -> Floats:
    weights = np.zeros(len(starts) - 1)
    for core in range(len(weights)):
        for k in range(starts[core], starts[core + 1]):
            weights[core] += values[literals[k]]
    lightest, chosen = np.ones(len(masses)), np.zeros(len(masses), np.int64)
    for node in range(1, len(masses)):
        parent, core, group = nodes[0, node], nodes[1, node], nodes[2, node]
        weight = weights[core]
        if lightest[parent] <= weight:
            core, weight = chosen[parent], lightest[parent]
        chosen[node], lightest[node] = core, weight
        if weight < 1 and masses[node]:
            sums[group, len(values)] += masses[node]
            for k in range(starts[core], starts[core + 1]):
                sums[group, literals[k]] += masses[node]
    return lightest


@kernel
def _distinct(starts: Indices, items: Indices) -> tuple[Indices, Indices]:
    """Number some lists so that equal ones share a number. Also return the first of each kind."""
    count, found, slots = len(starts) - 1, 0, 2
    while slots < 2 * count:
        slots *= 2
    table, kinds, firsts = np.zeros(slots, np.int64), np.empty(count, np.int64), starts.copy()
    for row in range(count):
        start, size, slot = starts[row], starts[row + 1] - starts[row], 0
        for k in range(size):
            slot = (slot + items[start + k] + 1) * _MIXER
            slot ^= slot >> 29
        while True:
            slot = (slot + 1) & (slots - 1)
            if not table[slot]:
                firsts[found] = row
                found += 1
                table[slot] = found
            other = firsts[table[slot] - 1]
            same = starts[other + 1] - starts[other] == size
            for k in range(size if same else 0):
                same &= items[start + k] == items[starts[other] + k]
            if same:
                kinds[row] = table[slot] - 1
                break
    return kinds, firsts[:found]
