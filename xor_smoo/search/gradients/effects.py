"""The compiled loops that find, in one pass over a scenario, what each asset's failure costs."""

from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from xor_smoo.counting.graph.spreading import Layout
from xor_smoo.jit import kernel
from xor_smoo.structure.drawing import Words
from xor_smoo.structure.tossing import mixed

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Flags = NDArray[np.bool_]

_WANTED_FAILURES = 3.0  # in a scenario; where fewer are expected, the unlikely ones are tilted
_UNLIKELY = 0.25
_HALF, _LOW_HALF = np.uint64(32), np.uint64(2**32 - 1)


class Damage(NamedTuple):
    """The states' probabilities of failure, and the entries of the table of scenarios."""

    failure: Floats
    first_entry: Indices
    states: Indices
    figures: Floats


class Ramp(NamedTuple):
    """Turns a loss x into min(max(x − `start`, 0), `height`) + `leak` × x."""

    start: float
    height: float
    leak: float


@kernel
def sample_effects(
    layout: Layout,
    damage: Damage,
    shares: Floats,
    scenarios: Indices,
    weights: Floats,
    ramp: Ramp,
    by_bridges: bool,
    seed: Words,
) -> tuple[Floats, Floats]:
    """Draw once from each of the sorted `scenarios`. Return the losses, and each option's benefit.

    `weights` are multiplied by the likelihood ratios of the draws.
    """
    nodes, assets = len(layout.demands), len(layout.first_option) - 1
    losses, benefits = np.zeros(len(scenarios)), np.zeros(len(shares))
    up, stream = np.zeros(assets + 1, np.bool_), seed[0]
    limits, ratios = np.zeros(assets + 1, np.uint32), np.zeros(assets)
    effects, totals = np.zeros(assets), np.zeros(assets)
    marks, sums = np.zeros((6, nodes + 1), np.uint32), np.zeros((2, nodes + 1))
    start = 0
    while start < len(scenarios):
        scenario, figures = scenarios[start], damage.failure.copy()
        for entry in range(damage.first_entry[scenario], damage.first_entry[scenario + 1]):
            figures[damage.states[entry]] = damage.figures[entry]
        chances, base, tilted = _set_chances(layout, figures, shares, limits, ratios)
        end = start + np.searchsorted(scenarios[start:], scenario, side="right")
        for draw in range(start, end):
            for pair in range((assets + 1) // 2):
                bits = mixed(stream + np.uint64(pair))
                up[2 * pair] = bits & _LOW_HALF >= limits[2 * pair]
                up[2 * pair + 1] = bits >> _HALF >= limits[2 * pair + 1]
            stream += np.uint64(assets)
            if tilted:
                weights[draw] *= np.exp(base + ratios[~up[:assets]].sum())
            if by_bridges:
                loss = _by_bridges(layout, up, effects, marks, sums)
            else:
                loss = _by_repairs(layout, up, effects, sums)
            losses[draw] = loss
            for asset in range(assets):
                if effects[asset] > 0:
                    other = loss + effects[asset] if up[asset] else loss - effects[asset]
                    change = abs(_ramped(ramp, other) - _ramped(ramp, loss))
                    seen = 1.0 if by_bridges else max(chances[asset], 1e-300)
                    totals[asset], effects[asset] = totals[asset] + weights[draw] * change / seen, 0
        for option, asset in enumerate(layout.option_assets):
            benefits[option] += (figures[asset] - figures[assets + option]) * totals[asset]
        start, totals[:] = end, 0
    return losses, benefits


@kernel(no_cpython_wrapper=True, forceinline=True)
def _ramped(ramp: Ramp, loss: float) -> float:
    return min(max(loss - ramp.start, 0.0), ramp.height) + ramp.leak * loss


@kernel(no_cpython_wrapper=True)
def _set_chances(
    layout: Layout, figures: Floats, shares: Floats, limits: NDArray[np.uint32], ratios: Floats
) -> tuple[Floats, float, bool]:
    """Set each asset's chance of being drawn as failed, out of 2^32.

    Where failures are rare they are made likelier, and `ratios` gets the log-ratio of each one.
    Return the true chances, the log-ratio of no failure, and whether any were made likelier.
    """
    assets = len(ratios)
    chances, expected, base = figures[:assets].copy(), 1e-300, 0.0
    for option, asset in enumerate(layout.option_assets):
        chances[asset] -= shares[option] * (figures[asset] - figures[assets + option])
    for chance in chances:
        expected += max(chance, 0) if chance < 0.95 else 0
    tilt = _WANTED_FAILURES / expected
    for asset in range(assets):
        chance = drawn = max(chances[asset], 0.0)
        ratios[asset] = 0
        if tilt > 1 and 0 < chance < _UNLIKELY:
            drawn = min(chance * tilt, _UNLIKELY)
            spared = np.log1p(-chance) - np.log1p(-drawn)
            base, ratios[asset] = base + spared, np.log(chance / drawn) - spared
        limits[asset] = min(drawn * 2**32, 2**32 - 1)
    return chances, base, tilt > 1


@kernel(no_cpython_wrapper=True)
def _by_bridges(
    layout: Layout, up: Flags, effects: Floats, marks: NDArray[np.uint32], sums: Floats
) -> float:
    """Return the loss, and fill in what each asset carries or, if it has failed, would restore.

    A depth-first search from the supplies finds the bridges and cut nodes, with the demand
    behind each. The demand of each component that it does not reach goes to the assets at its edge.
    """
    (first, others, links), demands = layout.leaving, layout.demands
    offset, one = np.uint32(len(layout.tails)), np.uint32(1)
    entered, low, cursor, through, path, part = marks
    behind, stranded = sums
    entered[:], part[:], low[:], clock = 0, 0, 0xFFFFFFFF, np.uint32(0)
    for supply in layout.supplies:
        low[supply] = 0
    for root in layout.supplies:
        if entered[root] or not up[offset + root]:
            continue
        clock, depth, node = clock + one, 0, root
        entered[node], behind[node], arc, through[node] = clock, demands[node], first[node], offset
        while True:
            if arc < first[node + one]:
                other, link = others[arc], links[arc]
                arc += one
                if not up[link] or link == through[node]:
                    continue
                if entered[other]:
                    low[node] = min(low[node], entered[other])
                elif up[offset + other]:
                    path[depth], cursor[node], depth, clock = node, arc, depth + 1, clock + one
                    node, arc = other, first[other]
                    entered[node], behind[node], through[node] = clock, demands[node], link
                continue
            effects[offset + node] += demands[node]
            if not depth:
                break
            depth -= 1
            child, node = node, path[depth]
            arc, low[node] = cursor[node], min(low[node], low[child])
            behind[node] += behind[child]
            if low[child] >= entered[node]:
                effects[offset + node] += behind[child]
            if low[child] > entered[node]:
                effects[through[child]] = behind[child]
    loss, parts = 0.0, np.uint32(0)
    for root in layout.order:
        if not entered[root] and not part[root] and up[offset + root]:
            parts += one
            part[root], path[0], depth, stranded[parts] = parts, root, 1, 0
            while depth:
                depth -= 1
                node = path[depth]
                stranded[parts] += demands[node]
                for arc in range(first[node], first[node + one]):
                    other = others[arc]
                    if up[links[arc]] and up[offset + other] and not entered[other] | part[other]:
                        part[other], path[depth], depth = parts, other, depth + 1
    cursor[:], stranded[0] = len(demands), 0
    for node in layout.order:
        if entered[node]:
            continue
        fed, restored = low[node] == 0, demands[node]
        for arc in range(layout.entering.first[node], layout.entering.first[node + one]):
            other, link = layout.entering.others[arc], layout.entering.links[arc]
            if entered[other] and not up[link]:
                effects[link] = stranded[part[node]]
            elif up[link] and not up[offset + node]:
                fed |= entered[other] > 0
                restored += stranded[part[other]] * (cursor[part[other]] != node)
                cursor[part[other]] = node
        if fed and not up[offset + node]:
            effects[offset + node] = restored
    for node in layout.at_risk:
        loss += 0 if entered[node] else demands[node]
    return loss


@kernel(no_cpython_wrapper=True)
def _by_repairs(layout: Layout, up: Flags, effects: Floats, distances: Floats) -> float:
    """Return the loss, and fill in what each failed asset would restore, by a search from it."""
    offset, limited = len(layout.tails), layout.limit < np.inf
    known, trial = distances
    known[:] = trial[:] = np.inf
    heap = [(0.0, np.int64(node)) for node in layout.supplies if up[offset + node]]
    _restored(layout, up, heap, known, trial, False)
    trial[:] = known
    first, others, links = layout.entering
    for node in layout.order:
        nearest = 0.0 if not up[offset + node] and node in layout.supplies else np.inf
        for arc in range(first[node], first[node + 1]):
            link = links[arc]
            distance = known[others[arc]] + limited * layout.lengths[link]
            if distance >= known[node] or distance > layout.limit:
                continue
            if up[link]:
                nearest = min(nearest, distance)
            elif up[offset + node] and layout.first_option[link] < layout.first_option[link + 1]:
                heap.append((distance, np.int64(node)))
                effects[link] = _restored(layout, up, heap, trial, known, True)
        if nearest < known[node]:
            heap.append((nearest, np.int64(node)))
            effects[offset + node] = _restored(layout, up, heap, trial, known, True)
    loss = 0.0
    for node in layout.at_risk:
        loss += layout.demands[node] * (known[node] == np.inf)
    return loss


@kernel(no_cpython_wrapper=True)
def _restored(
    layout: Layout,
    up: Flags,
    heap: list[tuple[float, np.int64]],
    labels: Floats,
    before: Floats,
    undo: bool,
) -> float:
    """Run Dijkstra's algorithm from the heap, and return the demand that it newly reaches.

    With `undo`, the labels that it changes are then put back as they were `before`.
    """
    (first, others, links), offset = layout.leaving, len(layout.tails)
    gained, touched = 0.0, [node for _, node in heap]
    for distance, node in heap:
        labels[node] = distance
    while heap:
        distance, node = heappop(heap)
        if distance > labels[node]:
            continue
        gained += layout.demands[node] * (before[node] == np.inf)
        for arc in range(first[node], first[node + 1]):
            other, link = np.int64(others[arc]), links[arc]
            further = distance + (layout.limit < np.inf) * layout.lengths[link]
            passable = up[link] and up[offset + other] and further <= layout.limit
            if passable and further < labels[other]:
                labels[other] = further
                touched.append(other)
                heappush(heap, (further, other))
    for node in touched if undo else touched[:0]:
        labels[node] = before[node]
    return gained
