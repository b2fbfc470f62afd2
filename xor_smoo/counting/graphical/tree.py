"""A bucket tree conditioned on the decisions, which keeps its messages from one to the next."""

import heapq
import math
import time
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import accumulate

import numpy as np

from xor_smoo.counting.graphical.lookup import replaced
from xor_smoo.counting.graphical.tables import Logs, multiplied, summed
from xor_smoo.errors import OutOfTimeError
from xor_smoo.model.protocols import FREE, Decision, Partial
from xor_smoo.structure.tables import Scope, Table

_ENTRIES_PER_CALL = 400  # what a call to NumPy costs, however small its arrays are


@dataclass
class _Node:
    """A leaf looks up its `table` at its `decisions`. A bucket sums `scope[0]` out."""

    scope: Scope
    decisions: Scope = ()
    table: Logs | None = None
    children: list[int] = field(default_factory=list)
    parent: int = -1
    shape: tuple[int, ...] = ()  # of its message, among its parent's axes
    varies: bool = False
    cost: int = _ENTRIES_PER_CALL


class BucketTree:
    """Sums out the variables from `decisions` on, in rising order. Children precede parents."""

    def __init__(
        self, tables: Iterable[Table], sizes: Sequence[int], decisions: int, *, maximise: bool
    ) -> None:
        self._sizes, self._decisions, self._maximise = sizes, decisions, maximise
        self._nodes: list[_Node] = []
        self._roots: list[int] = []
        self._leaves: defaultdict[int, list[int]] = defaultdict(list)
        buckets: defaultdict[int, dict[int, Scope]] = defaultdict(dict)
        for table in tables:
            axes = sorted(table.scope)
            given = tuple(v for v in axes if v < decisions)
            scope = tuple(axes[len(given) :])
            for v in given:
                self._leaves[v].append(len(self._nodes))
            buckets[scope[0]][len(self._nodes)] = scope
            self._nodes.append(_Node(scope, given, table.over(axes).copy(), varies=bool(given)))
        for v in range(decisions, len(sizes)):
            k, scope = len(self._nodes), self._add_bucket(v, buckets.pop(v, {}))
            if scope:
                buckets[scope[0]][k] = scope
            else:
                self._roots.append(k)
        self._messages: dict[int, Logs] = {}
        self._stale = list(range(len(self._nodes)))
        self._at = bytes(decisions)
        self._spans = [(v, span) for v in self._leaves for span in self._subtrees(self._leaves[v])]
        self.score_cost = sum(node.cost for node in self._nodes if node.varies)
        """The entries that a score may touch, once the first is done."""
        self.flips_cost = 3 * self.score_cost + sum(
            self._nodes[k].cost for _, span in self._spans for k in span
        )

    def _add_bucket(self, v: int, incoming: dict[int, Scope]) -> Scope:
        scope = tuple(sorted({v}.union(*incoming.values())))
        bucket = _Node(scope, children=list(incoming))
        bucket.cost = math.prod(self._sizes[u] for u in scope) + _ENTRIES_PER_CALL * len(incoming)
        for k, own in incoming.items():
            child = self._nodes[k]
            child.parent = len(self._nodes)
            child.shape = tuple(self._sizes[u] if u in own else 1 for u in scope)
            bucket.varies |= child.varies
        self._nodes.append(bucket)
        return scope[1:]

    def _subtrees(self, leaves: list[int]) -> list[list[int]]:
        """Return the least subtree that joins the leaves in each component, with its top last."""
        root, spans = {}, defaultdict(list)
        for leaf in leaves:
            root[leaf] = leaf
            while len(leaves) > 1 and self._nodes[root[leaf]].parent >= 0:
                root[leaf] = self._nodes[root[leaf]].parent
        for top in set(root.values()):
            ends = {leaf for leaf in leaves if root[leaf] == top}
            while ends:
                ends.remove(k := min(ends))
                spans[top].append(k)
                ends |= {self._nodes[k].parent} if ends else set()
        return list(spans.values())

    def value(self, partial: Partial, deadline: float = math.inf) -> float:
        """Return the log partition function. Each table takes its best over the free decisions."""
        stale = self._stale
        for v, leaves in self._leaves.items():
            for leaf in leaves if partial[v] != self._at[v] else ():
                heapq.heappush(stale, leaf)
        self._at = partial
        while stale:
            if time.monotonic() > deadline:
                raise OutOfTimeError("variable elimination ran out of time")
            node = self._nodes[k := stale[0]]
            self._messages[k] = self._message(node, partial, {})
            while stale and stale[0] == k:
                heapq.heappop(stale)
            if node.parent >= 0:
                heapq.heappush(stale, node.parent)
            for child in () if node.varies else node.children:
                del self._messages[child]
        return math.fsum(float(self._messages[root]) for root in self._roots)

    def _message(self, node: _Node, partial: Partial, changed: dict[int, Logs]) -> Logs:
        if node.table is None:
            logs = multiplied(changed.get(k, self._messages[k]) for k in node.children)
            return summed(self._spread(logs, node)).reshape(node.shape)
        logs = node.table
        for v in node.decisions:
            if partial[v] != FREE:
                logs = logs[partial[v]]
            else:
                logs = logs.max(0) if self._maximise else logs.min(0)
        return logs.reshape(node.shape)

    def _spread(self, logs: Logs, node: _Node) -> Logs:
        shape = tuple(self._sizes[v] for v in node.scope)
        return logs if logs.shape == shape else np.broadcast_to(logs, shape)

    def flips(self, decision: Decision) -> Logs:
        """Return the value after each single flip.

        One backward pass gives what lies outside each subtree. A flip then redoes only the subtree
        that joins its own tables.
        """
        self.value(decision)
        outside, component = self._backward()
        changes, after = [], []
        for v, span in self._spans:
            flipped = decision[:v] + bytes([1 - decision[v]]) + decision[v + 1 :]
            changed: dict[int, Logs] = {}
            for k in span:
                changed[k] = self._message(self._nodes[k], flipped, changed)
            changes.append((component[k], v))
            after.append(summed(np.ravel(changed[k] + outside[k])))
        which, flip = np.array(changes, np.intp).reshape(-1, 2).T
        terms = np.array([self._messages[root] for root in self._roots])
        return replaced(terms, which, np.array(after), flip, self._decisions)

    def _backward(self) -> tuple[dict[int, Logs], dict[int, int]]:
        wanted: set[int] = set()
        for _, (*_, k) in self._spans:
            while k >= 0 and k not in wanted:
                wanted.add(k)
                k = self._nodes[k].parent
        outside = {root: np.zeros(()) for root in self._roots}
        component = {root: number for number, root in enumerate(self._roots)}
        for k in sorted(wanted, reverse=True):
            node = self._nodes[k]
            if not (asking := [child for child in node.children if child in wanted]):
                continue
            before = multiplied(
                [
                    outside[k].reshape([1, *(self._sizes[v] for v in node.scope[1:])]),
                    *(self._messages[child] for child in node.children if child not in wanted),
                ]
            )
            later = list(accumulate(self._messages[child] for child in reversed(asking[1:])))
            for child in asking:
                others = self._spread(before + later.pop() if later else before, node)
                shape = self._nodes[child].shape
                absent = tuple(axis for axis, size in enumerate(shape) if size == 1)
                outside[child] = (summed(others, absent) if absent else others).reshape(shape)
                component[child] = component[k]
                before = before + self._messages[child] if child != asking[-1] else before
        return outside, component
