"""The compiled loops that find who is served, in a block of 64 × `WIDTH` scenarios at a time."""

from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from xor_smoo.jit import kernel
from xor_smoo.jit.rows import WIDTH, any_set, load, set_bits, store, sum_where_unset
from xor_smoo.structure.drawing import Words

Indices = NDArray[np.uint32]
Floats = NDArray[np.float64]

_NONE, _ALL = np.uint64(0), np.uint64(2**64 - 1)


class Arcs(NamedTuple):
    """The arcs from `first[v]` to `first[v + 1]` join node v to `others`, along `links`."""

    first: Indices
    others: Indices
    links: Indices


class Layout(NamedTuple):
    """A network in arrays. `order` lists the nodes by their distance from a supply."""

    leaving: Arcs
    entering: Arcs
    order: Indices
    supplies: Indices
    at_risk: Indices
    demands: Floats
    lengths: Floats
    limit: float
    first_option: Indices
    option_assets: Indices
    tails: Indices
    heads: Indices


class Batch(NamedTuple):
    """Plans to try. Plan k takes the options in `added` from `first_added[k]` up to the next's.

    A plan that is no base also takes those of the last base before it, and goes on from what that
    one serves. `rows` has the row of `losses` for each plan's loss in each scenario, or -1.
    """

    added: NDArray[np.int64]
    first_added: NDArray[np.int64]
    is_base: NDArray[np.bool_]
    rows: NDArray[np.int64]


@kernel
def lost_demand(
    layout: Layout, works: Words, batch: Batch, losses: Floats, cut_off: Words
) -> Floats:
    """Return each plan's loss summed over the scenarios, and fill in `losses`.

    If `cut_off` has a row for each node, it gets the scenarios in which the last plan fails it.
    """
    nodes, links, owners = len(layout.demands), len(layout.tails), layout.option_assets
    block = np.zeros((len(works), WIDTH), np.uint64)
    up = np.zeros((links + nodes + len(owners), WIDTH), np.uint64)
    served, at_base = np.zeros((nodes, WIDTH), np.uint64), np.zeros((nodes, WIDTH), np.uint64)
    dirty, row, totals = (
        np.zeros(nodes, np.bool_),
        np.zeros(WIDTH, np.uint64),
        np.zeros(len(batch.rows)),
    )
    added, first = batch.added, batch.first_added
    for start in range(0, works.shape[1], WIDTH):
        for state in range(len(block)):
            for w in range(WIDTH):
                block[state, w] = works[state, start + w]
        for plan in range(len(totals)):
            options = added[first[plan] : first[plan + 1]]
            if batch.is_base[plan]:
                _copy(block[: links + nodes], up)
                served.fill(_NONE)
            else:
                _copy(at_base, served)
            _take(layout, block, options, up, dirty)
            if layout.limit < np.inf:
                spread_within_limit(layout, up, served, row)
            else:
                spread(layout, up, served, dirty)
            if batch.is_base[plan]:
                _copy(served, at_base)
            else:
                _undo(layout, options, up)
            for node in layout.at_risk:
                totals[plan] += layout.demands[node] * set_bits(~load(served, node))
            for w in range(WIDTH if batch.rows[plan] >= 0 else 0):
                place = batch.rows[plan] * losses.shape[1] + 64 * (start + w)
                sum_where_unset(served, w, layout.at_risk, layout.demands, losses, place)
        for node in range(len(cut_off)):
            for w in range(WIDTH):
                cut_off[node, start + w] = ~served[node, w]
    return totals


@kernel(no_cpython_wrapper=True)
def _copy(source: Words, target: Words) -> None:
    flat, into = source.reshape(-1), target.reshape(-1)
    for place in range(len(flat)):
        into[place] = flat[place]


@kernel(no_cpython_wrapper=True)
def _take(
    layout: Layout, block: Words, options: NDArray[np.int64], up: Words, dirty: NDArray[np.bool_]
) -> None:
    """Let the options' assets work where the options do, and mark the nodes that have news.

    What an asset was before is kept in the row of `up` that has its option's number.
    """
    links, assets, (first, others, _) = (
        len(layout.tails),
        len(layout.first_option) - 1,
        layout.entering,
    )
    for option in options:
        asset = np.int64(layout.option_assets[option])
        for w in range(WIDTH):
            up[assets + option, w] = up[asset, w]
            up[asset, w] |= block[assets + option, w]
        if asset < links:
            dirty[layout.tails[asset]] = dirty[layout.heads[asset]] = True
        else:
            for arc in range(first[asset - links], first[asset - links + 1]):
                dirty[others[arc]] = True


@kernel(no_cpython_wrapper=True)
def _undo(layout: Layout, options: NDArray[np.int64], up: Words) -> None:
    for option in options[::-1]:
        for w in range(WIDTH):
            up[layout.option_assets[option], w] = up[len(layout.first_option) - 1 + option, w]


@kernel(no_cpython_wrapper=True)
def spread(layout: Layout, up: Words, served: Words, dirty: NDArray[np.bool_]) -> None:
    """Sweep outwards and inwards by turns, until no node has news for its neighbours."""
    (first, others, links), order, offset = layout.leaving, layout.order, len(layout.tails)
    for supply in layout.supplies:
        for w in range(WIDTH):
            dirty[supply] |= served[supply, w] != up[offset + supply, w]
            served[supply, w] = up[offset + supply, w]
    changed, outwards = True, True
    while changed:
        changed = False
        for place in range(len(order)):
            node = order[place if outwards else len(order) - 1 - place]
            if dirty[node]:
                dirty[node], changed = False, True
                here = load(served, node)
                for arc in range(first[node], first[node + 1]):
                    other = others[arc]
                    passed = here & load(up, links[arc]) & load(up, offset + other)
                    dirty[other] |= any_set(passed & ~load(served, other))
                    store(served, other, passed | load(served, other))
        outwards = not outwards


@kernel
def spread_within_limit(layout: Layout, up: Words, served: Words, row: Words) -> int:
    """Run Dijkstra's algorithm in all scenarios at once, and return the number of arrivals.

    An arrival is the set of scenarios in which a node is first reached at one distance. The heap
    holds the distance, the next node, the arrival that it is reached from, and the link between.
    """
    first, others, links = layout.leaving
    offset, arrivals, used = len(layout.tails), np.empty((1024, len(row)), np.uint64), 1
    arrivals[0], row[:] = _ALL, _NONE
    heap = [(0.0, np.int64(node), 0, offset + np.int64(node)) for node in layout.supplies]
    while heap:
        distance, node, arrival, asset = heappop(heap)
        for w in range(len(row)):
            row[w] |= arrivals[arrival, w] & up[asset, w]
        if heap and heap[0][0] == distance and heap[0][1] == node:
            continue
        if used == len(arrivals):
            arrivals = np.concatenate((arrivals, arrivals))
        gained = _NONE
        for w in range(len(row)):
            new = row[w] & up[offset + node, w] & ~served[node, w]
            arrivals[used, w], row[w] = new, _NONE
            served[node, w] |= new
            gained |= new
        for arc in range(first[node], first[node + 1] if gained else first[node]):
            other, link, fresh = others[arc], links[arc], _NONE
            if distance + layout.lengths[link] <= layout.limit:
                for w in range(len(row)):
                    fresh |= arrivals[used, w] & up[link, w] & ~served[other, w]
            if fresh:
                further = distance + layout.lengths[link]
                heappush(heap, (further, np.int64(other), used, np.int64(link)))
        used += gained != _NONE
    return used - 1
