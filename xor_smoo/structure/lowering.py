"""A graph as Horn rules and as a formula, for the engines that take no graph.

A supply is fed, and a fed node feeds the next over a link that works. The rules derive just the
nodes that are served, so as clauses they let a node be unfed only if it is cut off. The order of
variables and clauses is part of the fingerprint.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from fractions import Fraction
from heapq import heappop, heappush

import numpy as np

from xor_smoo.errors import TooLargeError
from xor_smoo.model.factor import Digit, Factor
from xor_smoo.model.formula import Formula
from xor_smoo.model.numbers import rational
from xor_smoo.model.origin import Parts
from xor_smoo.model.values import Value
from xor_smoo.structure.distribution import Conditional, Distribution
from xor_smoo.structure.reachability import Reachability
from xor_smoo.structure.rules import Rules, arranged
from xor_smoo.structure.trips import takes_more_rules

MOST_RULES = 1_000_000  # for a table or a travel limit, whose rules can far outnumber the links
_TOO_LARGE = (
    f"as a formula, this network would take over {MOST_RULES:,} clauses: one for each asset in "
    "each scenario, and for each length that a trip can have at each link"
)

Body = list[int]
Number = int | Fraction


def as_formula(graph: Reachability) -> Parts:
    """Return the loss as a count's parts, or raise `TooLargeError`."""
    program = _Program(graph)
    fed = program.connect(program.by_scenario() if graph.table else program.by_coins())
    clauses = tuple((*(-literal for literal in body), head) for head, body in program.rules)
    factors = (*program.selector, *(Factor.over((v,), pair) for v, pair in program.coins.items()))
    counted = tuple(v for factor in factors for v in factor.variables)
    rewards = tuple((-fed[node], demand) for node, demand in _demands(graph))
    return Parts(Formula(graph.decisions, program.top, counted, clauses), factors, rewards)


def as_horn_rules(graph: Reachability) -> Rules:
    """Return the loss as rules, or raise `TooLargeError`.

    Their events are the formula's counted variables, or with a table the graph's states.
    """
    program = _Program(graph)
    ways = program.by_states() if graph.table else program.by_coins()
    given: list[Hashable] = [sign * v for v in range(1, program.top + 1) for sign in (-1, 1)]
    fed, bodies = program.connect(ways), defaultdict[Hashable, list[Sequence[Hashable]]](list)
    for head, body in program.rules:
        bodies[head].append(body)
    terms: list[tuple[Hashable, Value]] = [(fed[node], demand) for node, demand in _demands(graph)]
    return arranged(graph.decisions, given, bodies, terms, positive=False)


def as_coins(graph: Reachability) -> Distribution:
    """Return the distribution of the formula's counted variables, for a graph with no table."""
    program = _Program(graph)
    program.by_coins()
    chances = np.array(list(program.coins.values())).reshape(-1, 1, 2)
    steps = (Conditional(v, (), pair) for v, pair in zip(program.coins, chances, strict=True))
    return Distribution(tuple(program.coins), tuple(steps), Fraction(1), 0.0)


def _demands(graph: Reachability) -> Iterator[tuple[int, Number]]:
    for node in graph.at_risk.tolist():
        demand = Fraction(*graph.stated[1][node]) if graph.stated else graph.demands[node]
        yield node, rational(demand)


class _Program:
    """Rules over numbered variables. A `by_` method lists the ways in which each asset works."""

    def __init__(self, graph: Reachability) -> None:
        self._graph, self.top = graph, graph.decisions
        self.rules: list[tuple[int, Body]] = []
        self.coins: dict[int, tuple[float, float]] = {}
        self.selector: list[Factor] = []
        self._decisions = (graph.option_decisions + 1).tolist()
        first = graph.first_option.tolist()
        self._options = list(map(range, first, first[1:]))

    def by_coins(self) -> list[list[Body]]:
        return [list(self._ways(asset, own)) for asset, own in enumerate(self._figures())]

    def by_states(self) -> list[list[Body]]:
        graph, first = self._graph, self.top + 1
        self.top += len(graph.failure)
        treated = first + graph.assets
        return [
            [[first + asset], *([self._decisions[k], treated + k] for k in options)]
            if graph.may_fail[asset]
            else [[]]
            for asset, options in enumerate(self._options)
        ]

    def by_scenario(self) -> list[list[Body]]:
        """Let a counted digit choose the scenario, and toss coins for each set of figures."""
        table, assets = self._graph.scenarios, self._graph.assets
        size, starts = len(table.weights), np.flatnonzero(table.states < assets)
        if size * len(set(table.states[starts].tolist())) + 4 * len(table.states) > MOST_RULES:
            raise TooLargeError(_TOO_LARGE)
        digit = Digit(tuple(self._fresh() for _ in range(max((size - 1).bit_length(), 1))), size)
        self.selector.append(Factor((digit,), tuple(table.weights.tolist())))
        happens = [self._either([list(digit.cube(scenario))]) for scenario in range(size)]
        listed = defaultdict[int, dict[int, tuple[Number, ...]]](dict)
        owners = np.searchsorted(table.first_entry, starts, "right") - 1
        for start, scenario in zip(starts.tolist(), owners.tolist(), strict=True):
            asset = int(table.states[start])
            entries = table.failure[start : start + 1 + len(self._options[asset])]
            listed[asset][scenario] = tuple(map(rational, entries.tolist()))
        ways = []
        for asset, own in enumerate(self._figures()):
            if asset not in listed:
                ways.append(list(self._ways(asset, own)))
                continue
            alike = defaultdict[tuple[Number, ...], list[Body]](list)
            for scenario, literal in enumerate(happens):
                alike[listed[asset].get(scenario, own)].append([literal])
            guards = {figures: self._either(bodies) for figures, bodies in alike.items()}
            ways.append([[g, *way] for f, g in guards.items() for way in self._ways(asset, f)])
        return ways

    def connect(self, ways: list[list[Body]]) -> list[int]:
        """Add the rules that feed nodes, and return each node's variable."""
        graph = self._graph
        fed = [self._fresh() for _ in range(graph.nodes)]
        fragile = zip(ways[graph.links :], graph.may_fail[graph.links : graph.assets], strict=True)
        intact = [[self._either(own)] if may_fail else [] for own, may_fail in fragile]
        if graph.limit < math.inf:
            self._connect_within_limit(fed, intact, list(map(self._either, ways[: graph.links])))
            return fed
        self.rules += ((fed[v], intact[v]) for v in np.flatnonzero(graph.supplies).tolist())
        links = zip(graph.tails.tolist(), graph.heads.tolist(), graph.one_way, ways, strict=False)
        for tail, head, one_way, own in links:
            if own and tail != head:
                works = self._either(own)
                self.rules.append((fed[head], [fed[tail], works, *intact[head]]))
                if not one_way:
                    self.rules.append((fed[tail], [fed[head], works, *intact[tail]]))
        return fed

    def _connect_within_limit(self, fed: list[int], intact: list[Body], works: list[int]) -> None:
        """Give a node one variable for each length of a walk to it, in Dijkstra's order.

        A walk is not followed to a node that a walk which cannot fail has reached before.
        """
        graph = self._graph
        if takes_more_rules(graph, MOST_RULES):
            raise TooLargeError(_TOO_LARGE)
        first, ends, links = (array.tolist() for array in graph.arcs)
        lengths, may_fail = graph.lengths.tolist(), graph.may_fail.tolist()
        reached = defaultdict[tuple[int, float], int](self._fresh)
        done: set[tuple[int, float]] = set()
        safe: set[int] = set()
        supplies = np.flatnonzero(graph.supplies).tolist()
        queue = [(0.0, may_fail[graph.links + v], v) for v in supplies]
        self.rules += ((reached[v, 0.0], intact[v]) for _, _, v in queue)
        queue.sort()
        while queue:
            length, risky, node = heappop(queue)
            if node in safe or (node, length) in done:
                continue
            done.add((node, length))
            safe.update(() if risky else (node,))
            self.rules.append((fed[node], [reached[node, length]]))
            for arc in range(first[node], first[node + 1]):
                end, link = ends[arc], links[arc]
                total = float(f"{length + lengths[link]:.14g}")
                if total <= graph.limit and end not in safe:
                    body = [reached[node, length], works[link], *intact[end]]
                    self.rules.append((reached[end, total], body))
                    heappush(queue, (total, risky or may_fail[link] or bool(intact[end]), end))

    def _figures(self) -> Iterator[tuple[Number, ...]]:
        """Yield each asset's probability of failure, followed by those of its options."""
        graph = self._graph
        if graph.stated is None:
            exact = list(map(rational, graph.failure.tolist()))
        else:
            known = {ratio: Fraction(*ratio) for ratio in set(graph.stated[0])}
            exact = [known[ratio] for ratio in graph.stated[0]]
        for asset, options in enumerate(self._options):
            yield exact[asset], *(exact[graph.assets + k] for k in options)

    def _ways(self, asset: int, figures: Sequence[Number]) -> Iterator[Body]:
        """Give each better option a further chance, so that no weight depends on a decision."""
        fails, decisions = figures[0], (self._decisions[k] for k in self._options[asset])
        if fails < 1:
            yield self._coin(fails)
        ranked = sorted(zip(figures[1:], decisions, strict=True), reverse=True)
        for place, (reduced, _) in enumerate(ranked):
            if reduced < fails:
                further, fails = self._coin(Fraction(reduced, fails)), reduced
                yield from ([decision, *further] for _, decision in ranked[place:])

    def _coin(self, fails: Number) -> Body:
        """Return the literals that say that a new random event happens: none, if it must."""
        if not fails:
            return []
        misses, tosses = fails.numerator, fails.denominator
        self.coins[self._fresh()] = misses / tosses, (tosses - misses) / tosses
        return [self.top]

    def _either(self, bodies: list[Body]) -> int:
        head = self._fresh()
        self.rules += ((head, body) for body in bodies)
        return head

    def _fresh(self) -> int:
        self.top += 1
        return self.top
