"""The compiled loops that find a network's bonds.

A *bond* is the set of links that leave a connected set S of nodes, where the rest of the network
is connected and holds the supplies. Those are joined to one root, by links that fail as they do.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from xor_smoo.jit import kernel
from xor_smoo.structure.tossing import mixed

Indices = NDArray[np.int64]
Floats = NDArray[np.float64]

MOST_LINKS = 12  # in a bond


class Rooted(NamedTuple):
    """An undirected graph whose last node is the root. A node's arcs lead towards it first.

    `assets` is the asset that each arc stands for, and `depths` each node's distance to the root.
    """

    first: Indices
    others: Indices
    assets: Indices
    depths: Indices


@kernel
def none_known() -> dict[np.int64, bool]:
    """Return an empty table of hashes. Made outside a kernel, it would be compiled in every run."""
    known = {np.int64(0): True}
    known.clear()
    return known


@kernel
def find_bonds(
    graph: Rooted, chances: Floats, seed: int, steps: int, known: dict[np.int64, bool]
) -> Indices:
    """Let links fail at random for about so many `steps`, and return the bonds of what is cut off.

    Each row has the assets of one bond, filled up with -1, and last a node of its S. `known` holds
    a hash of each bond, and of each set of nodes, that has been seen.
    """
    first, others, assets, depths = graph
    nodes, found, counter = len(depths), [-1][:0], mixed(np.uint64(seed))
    marks, inside, trail = (
        np.zeros(nodes, np.int64),
        np.zeros(nodes, np.int64),
        np.zeros(nodes, np.int64),
    )
    members, up, stamp = np.zeros(nodes, np.int64), np.zeros(len(chances), np.bool_), 0
    while steps > 0:
        for asset in range(len(up)):
            counter += np.uint64(1)
            up[asset] = (mixed(counter) >> np.uint64(11)) * 2.0**-53 >= chances[asset]
        stamp, steps = stamp + 1, steps - len(others)
        drawn = stamp
        for start in range(nodes - 1, -1, -1):
            if marks[start] == drawn or depths[start] < 0:
                continue
            marks[start], members[0], size, done, key = drawn, start, 1, 0, np.uint64(0)
            while done < size:
                node, done = members[done], done + 1
                key += mixed(np.uint64(node + 1))
                for arc in range(first[node], first[node + 1]):
                    if up[assets[arc]] and marks[others[arc]] != drawn:
                        marks[others[arc]], members[size], size = drawn, others[arc], size + 1
            if start == nodes - 1 or np.int64(key) in known:
                continue
            known[np.int64(key)] = True
            stamp += 1
            bond, stamp, work = _bond_around(graph, members[:size], inside, trail, stamp)
            steps, key = steps - work, np.uint64(0)
            for asset in bond:
                key += mixed(np.uint64(asset + nodes + 1))
            if 0 < len(bond) <= MOST_LINKS and np.int64(key) not in known:
                known[np.int64(key)] = True
                found += bond + [-1] * (MOST_LINKS - len(bond)) + [start]
    return np.array(found).reshape(-1, MOST_LINKS + 1)


@kernel(no_cpython_wrapper=True)
def _bond_around(
    graph: Rooted, members: Indices, marks: Indices, trail: Indices, stamp: int
) -> tuple[list[int], int, int]:
    """Return the links from a connected set to the nodes that can reach the root without it.

    A node can if it is no deeper than any member, as its shortest path then avoids them all.
    `marks` gets `stamp` for the members and what they enclose, and the next for the rest.
    """
    first, others, assets, depths = graph
    marks[members], least, bond, work = stamp, depths[members].min(), [-1][:0], 0
    enclosed, outside, open_ = stamp, stamp + 1, stamp + 2
    for member in members:
        for arc in range(first[member], first[member + 1]):
            if marks[others[arc]] < enclosed:
                stack, trail[0], size, escapes = [others[arc]], others[arc], 1, False
                marks[others[arc]] = open_
                while stack and not escapes:
                    node = stack.pop()
                    escapes, work = depths[node] <= least, work + 4
                    for way in range(first[node + 1] - 1, first[node] - 1, -1):
                        escapes |= marks[others[way]] == outside
                        if marks[others[way]] < enclosed:
                            marks[others[way]], trail[size], size = open_, others[way], size + 1
                            stack.append(others[way])
                marks[trail[:size]] = outside if escapes else enclosed
            if marks[others[arc]] == outside:
                bond.append(assets[arc])
        if len(bond) > MOST_LINKS:
            break
    return bond, open_, work
