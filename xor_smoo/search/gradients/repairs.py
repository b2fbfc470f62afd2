"""The compiled loop that finds what each failed link would restore, in whole words of scenarios."""

import numpy as np

from xor_smoo.counting.graph.spreading import Floats, Indices, Layout, spread
from xor_smoo.jit import kernel
from xor_smoo.jit.rows import WIDTH, any_set, filled, load, set_bits, store
from xor_smoo.structure.drawing import Words
from xor_smoo.structure.tossing import STRETCH, STRIDE, at_least

BLOCK = 64 * WIDTH
SWEEPS = 10
"""Drawing a block and finding who is served takes as long as following all arcs so many times."""


@kernel
def sample_repairs(
    layout: Layout, chances: Floats, work: float, patience: float, seed: Words
) -> tuple[float, Floats]:
    """Return the mean loss, and the mean demand that repairing each link would restore.

    Links fail with these chances, in blocks of `BLOCK` scenarios. Work is counted in the arcs
    followed, and blocks are drawn until about `work` is done. The loss is NaN if one block takes
    more than `patience`, as it does where many demands share a large outage.
    """
    nodes, links, stream = len(layout.demands), len(layout.tails), seed[0]
    up = np.full((links + nodes, WIDTH), np.uint64(2**64 - 1))
    served, reaches = np.zeros((nodes, WIDTH), np.uint64), np.zeros((nodes, WIDTH), np.uint64)
    tied, flags = np.zeros(STRETCH, np.uint64), np.zeros((2, nodes), np.bool_)
    lists, restored = np.zeros((2, nodes), np.uint32), np.zeros(links)
    first, others, through = layout.entering
    loss, blocks, spent = 0.0, 0, 0.0
    while not blocks or spent * (1 + 0.5 / blocks) < work:
        deadline, spent, blocks = spent + patience, spent + SWEEPS * len(others), blocks + 1
        for link in range(links):
            stream += STRIDE
            at_least(chances[link], stream, up[link], tied)
        served.fill(0)
        spread(layout, up, served, flags[0])
        for target in layout.at_risk:
            demand, outages = layout.demands[target], set_bits(~load(served, target))
            if not outages:
                continue
            loss += demand * outages
            store(reaches, target, ~load(served, target))
            found, followed = _trace_back(layout, up, reaches, target, flags, lists)
            for node in lists[1, :found]:
                for arc in range(first[node], first[node + 1]):
                    bridged = load(reaches, node) & load(served, others[arc])
                    restored[through[arc]] += demand * set_bits(bridged)
                store(reaches, node, filled(False))
                flags[1, node] = False
            spent += followed
            if spent > deadline:
                return np.nan, restored
    return loss / (BLOCK * blocks), restored / (BLOCK * blocks)


@kernel(no_cpython_wrapper=True, forceinline=True)
def _trace_back(
    layout: Layout, up: Words, reaches: Words, target: int, flags: np.ndarray, lists: Indices
) -> tuple[int, int]:
    """Mark where each node has a working path to the target, in the scenarios that it has marked.

    `flags` and `lists` have a row for the queue, and one for the nodes that are found. Return the
    number of those, and of the arcs that were followed.
    """
    (first, others, links), size = layout.entering, lists.shape[1]
    lists[0, 0] = lists[1, 0] = target
    flags[1, target] = True
    head, tail, waiting, found, followed = 0, 1 % size, 1, 1, 0
    while waiting:
        node = lists[0, head]
        head, waiting, flags[0, node] = (head + 1) * (head + 1 < size), waiting - 1, False
        followed += int(np.int64(first[node + 1] - first[node]))
        for arc in range(first[node], first[node + 1]):
            other = others[arc]
            new = load(reaches, node) & load(up, links[arc]) & ~load(reaches, other)
            store(reaches, other, load(reaches, other) | new)
            if any_set(new) and not flags[0, other]:
                lists[0, tail], flags[0, other] = other, True
                tail, waiting = (tail + 1) * (tail + 1 < size), waiting + 1
                if not flags[1, other]:
                    lists[1, found], flags[1, other], found = other, True, found + 1
    return found, followed
