"""Variable orders, on which a diagram's size depends. No one of them suits every formula."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from xor_smoo.structure.rules import Rules

RULE_ORDERS = 6
_STARTS = 60  # of the greedy order: more find narrower ones
_FORCE_ROUNDS = 50


def rule_orders(rules: Rules, steps: int) -> Iterator[list[int]]:
    """Yield up to `RULE_ORDERS` orders of the inputs, top first. The last two cost `steps`."""
    given = 2 * rules.inputs

    def vertex(atom: int) -> int:
        return atom // 2 if atom < given else atom - rules.inputs

    scopes = [
        [vertex(part) for part in (*body, atom)]
        for atom, bodies in enumerate(rules.bodies)
        for body in bodies
    ]
    deep, shallow = ([vertex(atom) for atom in _depth_first(rules, sign)] for sign in (-1, 1))

    def inputs(order: list[int]) -> list[int]:
        return list(dict.fromkeys(v for v in (*order, *deep) if v < rules.inputs))

    centred = force(scopes, deep)
    yield from map(inputs, (centred, deep, centred[::-1], shallow))
    if narrow := narrow_frontier(scopes, steps):
        yield from map(inputs, (narrow, narrow[::-1]))


def _depth_first(rules: Rules, sign: int) -> list[int]:
    """List the atoms below the terms, visiting shallow parts first (sign 1) or last (-1)."""
    depth = [0] * len(rules.bodies)
    for atom, bodies in enumerate(rules.bodies):
        depth[atom] = 1 + max((depth[part] for body in bodies for part in body), default=0)
    seen: dict[int, None] = {}
    stack = [atom for atom, _ in reversed(rules.terms)]
    while stack:
        if (atom := stack.pop()) not in seen:
            seen[atom] = None
            ways = [sorted(body, key=lambda a: sign * depth[a]) for body in rules.bodies[atom]]
            ways.sort(key=lambda body: sign * max((depth[a] for a in body), default=0))
            stack += reversed([part for body in ways for part in body])
    return list(seen)


def force(scopes: Sequence[Sequence[int]], start: Sequence[int] = ()) -> list[int]:
    """Order by FORCE: move each vertex to the centre of its scopes, again and again.

    It begins from the order `start`, or else from that of the scopes.
    """
    scopes = [scope for scope in scopes if scope]
    if not scopes:
        return []
    vertices, member = np.unique(np.concatenate(scopes), return_inverse=True)
    owner = np.repeat(np.arange(len(scopes)), [len(scope) for scope in scopes])
    uses, sizes = np.bincount(member), np.bincount(owner)
    centres = np.arange(len(scopes), dtype=np.float64)
    if start:
        place = {v: k for k, v in enumerate(start)}
        centres = np.bincount(owner, np.array([place.get(v, 0) for v in vertices])[member]) / sizes
    for _ in range(_FORCE_ROUNDS):
        order = np.argsort(np.bincount(member, centres[owner]) / uses, kind="stable")
        centres = np.bincount(owner, np.argsort(order)[member]) / sizes
    return [int(v) for v in vertices[order]]


def narrow_frontier(scopes: Sequence[Sequence[int]], steps: int) -> list[int]:
    """Order greedily so that few placed vertices have a neighbour still to come.

    The last vertex of a scope is a neighbour of its others. It gives up, with the best order
    so far or none, after looking at `steps` vertices.
    """
    near: defaultdict[int, set[int]] = defaultdict(set)
    for *others, last in scopes:
        for v in set(others) - {last}:
            near[v].add(last)
            near[last].add(v)
    vertices, least, best = sorted(near), math.inf, list[int]()
    for start in vertices[:: len(vertices) // _STARTS + 1]:
        order, cost = [], 0
        for v, frontier, choices in _grown(near, start):
            order.append(v)
            cost += 1 << frontier
            if (steps := steps - choices) < 0:
                return best
            if cost >= least:
                break
        else:
            least, best = cost, order
        steps -= len(vertices)
    return best


def _grown(near: dict[int, set[int]], start: int) -> Iterator[tuple[int, int, int]]:
    """Yield each vertex, the size of the frontier after it, and how many it was chosen from."""
    waiting = {v: set(others) for v, others in near.items()}
    closes = dict.fromkeys(near, 0)  # how many placed vertices wait for this one alone
    placed: set[int] = set()
    seeds = (v for v in near if v not in placed)
    boundary, frontier = {start: None}, 0
    while len(placed) < len(near):
        boundary = boundary or {next(seeds): None}
        v = min(boundary, key=lambda u: (bool(waiting[u]) - closes[u], len(waiting[u])))
        frontier += bool(waiting[v]) - closes[v]
        yield v, frontier, len(boundary) + len(near[v])
        del boundary[v]
        placed.add(v)
        for u in near[v]:
            waiting[u].remove(v)
            if u not in placed:
                boundary[u] = None
        for u in (v, *near[v]):
            if u in placed and len(waiting[u]) == 1:
                closes[min(waiting[u])] += 1
