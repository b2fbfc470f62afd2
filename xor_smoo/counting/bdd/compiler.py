"""Trying constructions and orders under growing limits, and keeping the smallest diagram."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np
from oxidd.bcdd import BCDDFunction
from oxidd.util import DDMemoryError

from xor_smoo.counting.bdd.coins import Coin, CoinModel, as_coins
from xor_smoo.counting.bdd.construction import Workspace, from_constraints, from_rules
from xor_smoo.counting.bdd.folding import folded
from xor_smoo.counting.bdd.graph import Diagram, Graph, floored
from xor_smoo.counting.bdd.ordering import RULE_ORDERS, force, rule_orders
from xor_smoo.model.objectives import Count
from xor_smoo.structure.recognition.flows import find_flow
from xor_smoo.structure.recognition.translation import as_rules
from xor_smoo.structure.rules import Rules

_Construction = Callable[[Workspace], list[BCDDFunction]]
_Recipe = tuple[list[int], _Construction]

# What a nominal second buys.
_NODES_MADE_PER_SECOND = 1_500_000
_NODES_KEPT_PER_SECOND = 100_000
_FORMULA_PER_SECOND = 10_000
_ORDERING_STEPS_PER_SECOND = 300_000

_MOST_MADE = 8_000_000  # which keeps the memory under 1 GB
_MOST_KEPT = 500_000  # beyond it, a score takes milliseconds
_MOST_LEVELS = 10_000  # OxiDD recurses once for each
_FIRST_LIMIT = 16_000
_FEWEST_TRIES = 3  # that the work is divided by, as the room for one large try is slow to clear
_GROWTH = 8  # of the limit: a larger one repeats less work, but wastes more on poor orders
_LONGEST_ROW = 8  # that is read as rules; a longer one is quicker to build directly
_DEAR = 600_000  # nodes made, above which no other order is worth a try
_SMALL = 200  # nodes, below which no other order is worth a try
# To beat the best order so far, another may make this many times its nodes more, up to a limit.
_PATIENCE, _MOST_PATIENCE = 3, 450_000

_ZERO, _ONE = Fraction(0), Fraction(1)


class _Try(NamedTuple):
    """The share of a construction that was done, the nodes made and left, and the roots if kept."""

    progress: float
    made: int = 0
    size: int = 0
    roots: list[BCDDFunction] | None = None


def build_diagram(count: Count, seconds: float) -> Diagram | None:
    """Return the count's diagram, or None if it takes more work than suits `seconds`."""
    formula, seconds = count.formula, min(seconds, 1e6)
    literals = sum(map(len, formula.scopes())) + sum(len(f.table) for f in count.factors)
    if max(formula.variables, literals / 10) > _FORMULA_PER_SECOND * seconds:
        return None
    if len(formula.counted) > 2 * _MOST_LEVELS:
        return None
    model = folded(as_coins(count))
    rules = _useful_rules(model.count)
    tries = _FEWEST_TRIES if rules is None else 1 + RULE_ORDERS
    limits = [min(int(_NODES_MADE_PER_SECOND * seconds / tries), _MOST_MADE)]
    while limits[-1] > _FIRST_LIMIT:
        limits.append(limits[-1] // _GROWTH)
    steps = int(_ORDERING_STEPS_PER_SECOND * seconds)
    most = min(_NODES_KEPT_PER_SECOND * seconds, _MOST_KEPT)
    best = _smallest(_recipes(model.count, rules, steps), limits[::-1], most)
    return best and _flattened(model, *best)


def _useful_rules(count: Count) -> Rules | None:
    """Return the rules, where they may do better than the constraints as they are."""
    formula, counted = count.formula, set(count.formula.counted)
    flat = all(v <= formula.decisions or v in counted for scope in formula.scopes() for v in scope)
    long = any(len(row.terms) > _LONGEST_ROW for row in formula.rows)
    return None if flat or (long and find_flow(count) is None) else as_rules(count)


def _recipes(count: Count, rules: Rules | None, steps: int) -> Iterator[_Recipe]:
    formula = count.formula
    if rules is not None:
        inputs = [*range(1, formula.decisions + 1), *formula.counted]
        for order in rule_orders(rules, steps):
            yield [inputs[k] for k in order], partial(from_rules, rules=rules, inputs=inputs)
    scopes = [*formula.scopes(), *([abs(literal)] for literal, _ in count.rewards)]
    yield force(scopes), partial(from_constraints, count=count)


def _smallest(
    recipes: Iterable[_Recipe], limits: list[int], most: float
) -> tuple[Sequence[int], list[BCDDFunction]] | None:
    """Return the order and roots of the smallest diagram of at most `most` nodes, if any."""
    best, worthwhile = None, limits[-1]
    for limit in limits:
        unfinished = []
        for order, construct in recipes:
            if len(order) > _MOST_LEVELS:
                continue
            tried = _try(order, construct, min(limit, worthwhile), most)
            if tried.progress < 1:
                unfinished.append((tried.progress, (order, construct)))
            elif tried.roots:
                best, most, made = (order, tried.roots), tried.size - 1, tried.made
                worthwhile = min(worthwhile, made + min(_PATIENCE * made, _MOST_PATIENCE))
                if tried.size < _SMALL or made > _DEAR:
                    return best
        if limit in limits[-2:-1]:  # only those that got furthest are worth the dearest try
            unfinished.sort(key=lambda pair: -pair[0])
            del unfinished[len(unfinished) // 2 + 1 :]
        recipes = [recipe for _, recipe in unfinished] if worthwhile > limit else []
    return best


def _try(order: list[int], construct: _Construction, limit: int, most: float) -> _Try:
    """Build in one order. Unless the diagram is kept, its memory is free before the next try."""
    space = Workspace(order, limit)
    try:
        roots = construct(space)
    except DDMemoryError:
        return _Try(space.progress)
    made, size = space.made, space.collect()
    return _Try(1, made, size, roots if size <= most else None)


def _flattened(model: CoinModel, order: Sequence[int], roots: list[BCDDFunction]) -> Diagram:
    manager = roots[0].manager
    found = {manager.false(): 0, manager.true(): 1}
    nodes = list(found)

    def number(node: BCDDFunction) -> int:
        if (place := found.setdefault(node, len(nodes))) == len(nodes):
            nodes.append(node)
        return place

    tops, rows = list(map(number, roots)), []
    for node in nodes:  # which grows meanwhile
        children = node.cofactors()
        level = len(order) if children is None else node.node_level()
        rows.append((level, *map(number, children or (node, node))))
    levels, high, low = np.array(rows).T
    deepest_first = np.argsort(-levels, kind="stable")
    moved = np.argsort(deepest_first).astype(np.uint32)
    used, sizes = (part[::-1] for part in np.unique(levels[2:], return_counts=True))
    coins = tuple(model.coins.get(order[k]) or _decision(order[k]) for k in used)
    rewards = [Fraction(reward) for _, reward in model.count.rewards] or [_ONE]
    total = sum(rewards, _ZERO)
    shares = tuple(reward / (total or 1) for reward in rewards)
    graph = Graph(
        np.cumsum([2, *sizes]),
        moved[low[deepest_first]],
        moved[high[deepest_first]],
        np.array([coin.decision - 1 for coin in coins], dtype=np.int64),
        np.array([floored(c) for coin in coins for p in coin.chances for c in p]).reshape(-1, 2, 2),
        moved[tops].astype(np.int64),
        np.array([floored(share) for share in shares]),
    )
    return Diagram(graph, model.scale * total, coins, shares)


def _decision(v: int) -> Coin:
    """A decision that was not folded is a coin that always obeys it."""
    return Coin(v, ((_ONE, _ZERO), (_ZERO, _ONE)))
