"""Elimination orders, by the min-fill heuristic."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import count
from random import Random

_STEPS_PER_SECOND = 4e5  # edges added and variables ranked
_ENTRIES_PER_STEP = 50  # another try must cost no more than about five passes over the tables
_WIDEST = 64  # no table over more variables is ever made, so they need not be joined
_HOPELESS = 2**12  # times too many entries, which no other try will make up for


@dataclass(frozen=True)
class Order:
    """Variables in the order of their elimination, and the entries of all the tables on the way."""

    variables: list[int]
    entries: float


def best_order(
    scopes: Iterable[Iterable[int]],
    sizes: Sequence[int],
    stages: Sequence[Iterable[int]],
    seconds: float,
    most_entries: float = math.inf,
) -> Order | None:
    """Order the variables of `stages`, one stage after another. All others count as fixed.

    Tries go on for about `seconds`, counted in steps. None means that each had too many entries.
    """
    stage = {v: k for k, variables in enumerate(stages) for v in variables}
    graph: dict[int, set[int]] = {v: set() for v in stage}
    for scope in scopes:
        free = {v for v in scope if v in stage}
        for v in free:
            graph[v] |= free - {v}
    best, steps, rng = Order([], most_entries * _HOPELESS), 0, Random(0)
    for tried in count():
        greedy = _Greedy(graph, sizes, stage, rng, sweep=tried % 4 == 1, noise=min(tried // 2, 1))
        best = greedy.order(best.entries) or best
        steps += greedy.steps
        worth = min(seconds * _STEPS_PER_SECOND, best.entries / _ENTRIES_PER_STEP)
        if (best.variables or tried) and (steps >= worth or not best.variables):
            break
    return best if best.entries <= most_entries else None


def any_order(
    scopes: Iterable[Iterable[int]],
    sizes: Sequence[int],
    stages: Sequence[Iterable[int]],
    seconds: float,
) -> list[int]:
    """Return the best order found, however wide."""
    order = best_order(scopes, sizes, stages, seconds)
    return order.variables if order else []


def depth_first(scopes: Iterable[Iterable[int]], order: Sequence[int]) -> list[int]:
    """Return the same elimination, with each subtree of buckets finished before the next begins."""
    turn = {v: step for step, v in enumerate(order)}
    buckets: list[set[int]] = [set() for _ in order]
    for scope in scopes:
        if steps := {turn[v] for v in scope if v in turn}:
            buckets[min(steps)] |= steps
    children: defaultdict[int, list[int]] = defaultdict(list)
    for step, bucket in enumerate(buckets):
        children[parent := min(bucket - {step}, default=-1)].append(step)
        if parent >= 0:
            buckets[parent] |= bucket - {step}
    stack, visited = children[-1], []
    while stack:
        visited.append(order[step := stack.pop()])
        stack += children[step]
    return visited[::-1]


class _Greedy:
    """Takes the variable that joins the fewest pairs of neighbours.

    A sweep grows one region and so keeps one boundary, which suits grids. With noise, near ties
    fall at random.
    """

    def __init__(
        self,
        graph: dict[int, set[int]],
        sizes: Sequence[int],
        stage: dict[int, int],
        rng: Random,
        *,
        sweep: bool,
        noise: float,
    ) -> None:
        self._near = near = {v: set(others) for v, others in graph.items()}
        self._sizes, self._stage, self._sweep = sizes, stage, sweep
        self._fill = {v: sum(len(near[v] - near[u]) - 1 for u in near[v]) // 2 for v in near}
        self._luck = {v: noise * rng.random() for v in near}
        self._reached: defaultdict[int, float] = defaultdict(lambda: math.inf)
        self.steps = 1 + sum(map(len, near.values()))

    def _rank(self, v: int) -> tuple[int, float, float, int]:
        fill, luck = self._fill[v], self._luck[v]
        if self._sweep and fill:
            return self._stage[v], self._reached[v], fill + luck, v
        return self._stage[v], fill * (1 + luck / 2) - 1, len(self._near[v]) + 2 * luck, v

    def order(self, most_entries: float) -> Order | None:
        ranks = {v: self._rank(v) for v in self._near}
        heap, order, entries = sorted(ranks.values()), [], 0.0
        while heap:
            rank = heapq.heappop(heap)
            if ranks.get(v := rank[-1]) != rank:
                continue
            del ranks[v]
            order.append(v)
            entries += min(math.prod(self._sizes[u] for u in (v, *self._near[v])), 1e200)
            if entries >= most_entries:
                return None
            for u in self._near[v] if self._fill[v] else ():
                self._reached[u] = min(self._reached[u], len(order))
            for u in self._eliminate(v):
                ranks[u] = self._rank(u)
                heapq.heappush(heap, ranks[u])
        return Order(order, entries)

    def _eliminate(self, v: int) -> set[int]:
        """Join a variable's neighbours and remove it. Return those whose rank may change."""
        near, fill = self._near, self._fill
        clique = near[v]
        changed = set(clique)
        for a in clique if len(clique) <= _WIDEST else ():
            for b in clique - near[a] - {a}:
                common = near[a] & near[b]
                for c in common:
                    fill[c] -= 1
                changed |= common
                fill[a] += len(near[a]) - len(common)
                fill[b] += len(near[b]) - len(common)
                near[a].add(b)
                near[b].add(a)
                self.steps += 1 + len(common) // 16
        for a in clique:
            near[a].remove(v)
            fill[a] -= len(near[a] - clique)
        self.steps += len(changed)
        return changed - {v}
