"""One pass of branch and bound that keeps only the best nodes at each depth.

The best bound among those that it drops limits everything that it did not reach.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xor_smoo.counting.graphical.tables import Logs
from xor_smoo.provers.buckets.minibuckets import Relaxation
from xor_smoo.provers.buckets.shifting import Inequality
from xor_smoo.structure.tables import Table
from xor_smoo.work import Work

Indices = NDArray[np.intp]

_MOST_LEAVES = 4096  # that one sweep writes out
_SECONDS_PER_DEPTH, _SECONDS_PER_LOOKUP = 1e-4, 6e-9


@dataclass(frozen=True)
class Guide:
    """A node's *slack* is the heuristic's bound plus `shift`. It is pruned unless that is positive.

    Nodes are ordered by their least slack among the guides that rank.
    """

    heuristic: Relaxation
    shift: float
    ranks: bool = True


@dataclass(frozen=True)
class Leaves:
    """Full assignments in rows, best first, their slacks, and the most slack that was dropped."""

    states: NDArray[np.int32]
    slacks: Logs
    dropped: float


class Beam:
    """Sets the variables in `order`.

    With `merge`, the first guide's gain is all that matters, and its bound at a leaf is exact. Of
    the nodes that agree on every variable that is still needed, the dominated ones then go.
    """

    def __init__(
        self,
        order: Sequence[int],
        sizes: Sequence[int],
        guides: Sequence[Guide],
        rows: Sequence[Inequality],
        *,
        merge: bool,
    ) -> None:
        self._order, self._sizes, self._guides, self._merge = order, sizes, guides, merge
        self._ranking = np.array([guide.ranks for guide in guides])
        self._needed = {v: depth for depth, v in enumerate(order)}
        for depth, v in enumerate(order):
            for guide in guides:
                for scope, _ in guide.heuristic.entering[v]:
                    self._needed |= dict.fromkeys(scope, depth)
        small = all(sum(map(abs, row.coefficients)) + abs(row.limit) < 2**62 for row in rows)
        self._costs = np.zeros((len(rows), len(sizes)), np.int64 if small else object)
        for costs, row in zip(self._costs, rows, strict=True):
            costs[: len(row.coefficients)] = row.coefficients
        self._limits = np.array([row.limit for row in rows], self._costs.dtype)

    def sweep(self, width: int) -> Work[Leaves]:
        """Search with `width` nodes at each depth, and yield the nominal seconds of each."""
        slacks = np.array([[guide.heuristic.root + guide.shift] for guide in self._guides])
        room = (self._limits - np.minimum(self._costs, 0).sum(axis=1))[:, None]
        alive = (slacks > 0).all(axis=0) & (room >= 0).all(axis=0)
        slacks, room = slacks[:, alive], room[:, alive]
        states: dict[int, NDArray[Any]] = {}
        trail, dropped = [], -math.inf
        for depth, v in enumerate(self._order):
            size, cost = self._sizes[v], self._costs[:, v, None]
            spent = cost * np.arange(size) - np.minimum(cost, 0)
            room = _children(room[:, :, None] - spent[:, None, :])
            steps = np.array(
                [self._step(guide, v, states, slacks.shape[1]) for guide in self._guides]
            )
            slacks = _children(slacks[:, :, None] + steps)
            kept = np.flatnonzero((slacks > 0).all(axis=0) & (room >= 0).all(axis=0))
            states = {u: column for u, column in states.items() if self._needed[u] > depth}
            if self._merge and len(kept) > 1:
                context = [column[kept // size] for column in states.values()]
                context += [kept % size] if self._needed[v] > depth else []
                kept = kept[_undominated(context, room[:, kept], slacks[0, kept])]
            if len(kept) > width:
                least = slacks[self._ranking][:, kept].min(axis=0)
                best = np.argpartition(-least, width)
                kept, dropped = kept[best[:width]], max(dropped, least[best[width]])
            parents, state = np.divmod(kept, size)
            slacks, room = slacks[:, kept], room[:, kept]
            states = {u: column[parents] for u, column in states.items()}
            states[v] = state.astype(np.min_scalar_type(size))
            trail.append(kept.astype(np.int32))
            lookups = len(kept) * (len(states) + 10) * (len(self._guides) + 2)
            yield len(self._guides) * _SECONDS_PER_DEPTH + lookups * _SECONDS_PER_LOOKUP
            if not len(kept):
                break
        return self._leaves(trail, slacks[self._ranking].min(axis=0), float(dropped))

    def _step(self, guide: Guide, v: int, states: dict[int, NDArray[Any]], nodes: int) -> Logs:
        """Return the change in each node's bound, for each state of v."""

        def looked_up(table: Table) -> Logs:
            given = [u for u in table.scope if u != v]
            logs: Logs = table.over([*given, v])[tuple(states[u] for u in given)]
            return logs

        change = np.zeros((nodes, self._sizes[v]))
        for table in guide.heuristic.entering[v]:
            change += looked_up(table)
        for table in guide.heuristic.leaving[v]:
            change -= looked_up(table)
        return change

    def _leaves(self, trail: list[NDArray[np.int32]], slacks: Logs, dropped: float) -> Leaves:
        best = np.argsort(-slacks, kind="stable")
        nodes = best[:_MOST_LEAVES]
        states = np.zeros((len(nodes), len(self._sizes)), np.int32)
        for v, kept in reversed(list(zip(self._order, trail, strict=False))):
            nodes, states[:, v] = np.divmod(kept[nodes], self._sizes[v])
        rest = slacks[best[_MOST_LEAVES:]].max(initial=dropped)
        return Leaves(states, slacks[best[:_MOST_LEAVES]], float(rest))


def _children(array: NDArray[Any]) -> NDArray[Any]:
    rows, nodes, states = array.shape
    return array.reshape(rows, nodes * states)


def _undominated(context: list[NDArray[Any]], room: NDArray[Any], gains: Logs) -> Indices:
    """Keep the nodes that no other with the same context and as much room matches in gain."""
    first, *others = [_ranks(row) for row in room] or [np.zeros(len(gains), np.intp)]
    columns = [*context, *others]
    key = np.zeros(len(gains), np.uint64)
    for column in columns:  # it only sorts, so a collision loses a merge and no more
        key = key * np.uint64(0x9E3779B97F4A7C15) + column.astype(np.uint64)
    standing = _ranks(gains)
    order = np.lexsort((-standing, -first, key))
    differs = np.zeros(len(gains), bool)
    for column in columns:
        differs[1:] |= np.diff(column[order]) != 0
    records = np.maximum.accumulate(differs.cumsum() * len(gains) + standing[order])
    return order[np.diff(records, prepend=-1) > 0]


def _ranks(values: NDArray[Any]) -> Indices:
    return np.unique(values, return_inverse=True)[1]
