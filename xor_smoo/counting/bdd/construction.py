"""Building the diagrams of a count's terms with OxiDD, within a limit on the nodes made."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import reduce
from operator import and_, or_, xor

from oxidd.bcdd import BCDDFunction, BCDDManager
from oxidd.util import BooleanOperator, DDMemoryError

from xor_smoo.model.formula import Row
from xor_smoo.model.objectives import Count
from xor_smoo.structure.rules import Rules

_NODES_PER_ROW_STATE = 20  # what a step in Python costs, in nodes made by OxiDD
# An operation that outgrows the cache takes exponential time, and makes no node. But a large cache
# is slow to clear, so beyond a size it has fewer entries for each node.
_CACHE_PER_NODE, _LARGE_CACHE, _LARGE_CACHE_PER_NODE = 8, 2**21, 2
_LARGEST_CACHE = 2**24


class Workspace:
    """A manager for variables in a given order. It raises `DDMemoryError` past `limit` nodes.

    `progress` is the share of a construction that is done.
    """

    def __init__(self, order: Sequence[int], limit: int) -> None:
        self.limit, self.progress = limit, 0.0
        self.level = {v: level for level, v in enumerate(order)}
        # With this much room, garbage is never collected within the limit, so the work repeats.
        room = limit + limit // 4 + 2 * len(order) + 1000
        cache = max(min(room * _CACHE_PER_NODE, _LARGE_CACHE), room * _LARGE_CACHE_PER_NODE)
        self._manager = BCDDManager(room, min(cache, _LARGEST_CACHE), 1)
        self._manager.add_vars(len(order))
        self.true, self.false = self._manager.true(), self._manager.false()

    @property
    def made(self) -> int:
        return self._manager.num_inner_nodes()

    def collect(self) -> int:
        """Drop the nodes that are out of use, and return how many are left."""
        self._manager.gc()
        return self._manager.num_inner_nodes()

    def literal(self, literal: int) -> BCDDFunction:
        function = self._manager.var(self.level[abs(literal)])
        return function if literal > 0 else ~function

    def checked(self, function: BCDDFunction) -> BCDDFunction:
        if self._manager.approx_num_inner_nodes() > self.limit or self._manager.gc_count():
            raise DDMemoryError
        return function

    def joined(
        self,
        join: Callable[[BCDDFunction, BCDDFunction], BCDDFunction],
        parts: Iterable[BCDDFunction],
        empty: BCDDFunction,
    ) -> BCDDFunction:
        """Join from the bottom of the order up, so that each step copies little."""
        ordered = sorted(parts, key=lambda part: -(part.node_level() or 0))
        return reduce(lambda a, b: self.checked(join(a, b)), ordered, empty)


def from_rules(space: Workspace, rules: Rules, inputs: Sequence[int]) -> list[BCDDFunction]:
    """Take the least fixed point of the rules, whose inputs are these variables."""
    atoms = [
        space.literal(sign * v) if v in space.level else space.false
        for v in inputs
        for sign in (-1, 1)
    ]
    atoms += [space.false] * (len(rules.bodies) - len(atoms))
    for stratum in rules.strata:
        space.progress = (stratum.start - 2 * rules.inputs) / (len(atoms) - 2 * rules.inputs)
        users: defaultdict[int, list[tuple[int, tuple[int, ...]]]] = defaultdict(list)
        pending = {atom: dict.fromkeys(rules.bodies[atom]) for atom in stratum}
        for atom in stratum:
            for body in rules.bodies[atom]:
                for part in body:
                    users[part].append((atom, body))
        turns = list(stratum)
        while pending:
            turns.reverse()  # sweeping back and forth carries a change along a path either way
            for atom in filter(pending.__contains__, turns):
                ways = [
                    space.joined(and_, map(atoms.__getitem__, body), space.true)
                    for body in pending.pop(atom)
                ]
                if (grown := space.joined(or_, ways, atoms[atom])) != atoms[atom]:
                    atoms[atom] = grown
                    for user, body in users[atom]:
                        pending.setdefault(user, {})[body] = None
    return [atoms[atom] if rules.positive else ~atoms[atom] for atom, _ in rules.terms]


def from_constraints(space: Workspace, count: Count) -> list[BCDDFunction]:
    """Conjoin constraints from the bottom of the order up, quantifying as early as possible."""
    formula, required = count.formula, [literal for literal, _ in count.rewards]
    tops = [min((space.level[v] for v in scope), default=0) for scope in formula.scopes()]
    parts = zip(tops, formula.scopes(), _constraints(space, count), strict=True)
    ordered = sorted(parts, key=lambda part: -part[0])
    kept = {*range(1, formula.decisions + 1), *formula.counted}
    late = set(map(abs, required)) - kept
    kept |= late
    last_use = {v: i for i, (_, scope, _) in enumerate(ordered) for v in scope if v not in kept}
    root = space.true

    def conjoined(part: BCDDFunction, done: Iterable[int]) -> BCDDFunction:
        cube = space.joined(and_, map(space.literal, done), space.true)
        return space.checked(root.apply_exists(BooleanOperator.AND, part, cube))

    for i, (_, scope, part) in enumerate(ordered):
        space.progress = i / len(ordered)
        root = conjoined(part, (v for v in scope if last_use.get(v) == i))
    return [conjoined(space.literal(literal), late) for literal in required] or [root]


def _constraints(space: Workspace, count: Count) -> Iterator[BCDDFunction]:
    formula, false = count.formula, space.false
    for clause in formula.clauses:
        yield space.joined(or_, map(space.literal, clause), false)
    for parity in formula.parities:
        yield space.joined(
            xor, map(space.literal, parity.variables), false if parity.odd else ~false
        )
    for row in formula.rows:
        yield space.checked(_row(space, row) | (space.literal(-row.guard) if row.guard else false))


def _row(space: Workspace, row: Row) -> BCDDFunction:
    terms = sorted(row.terms, key=lambda term: space.level[term[0]])
    layers, states = [{0}], 0
    for _, coefficient in terms:
        layers.append(layers[-1] | {total + coefficient for total in layers[-1]})
        if (states := states + len(layers[-1])) * _NODES_PER_ROW_STATE > space.limit:
            raise DDMemoryError
    below = {total: space.true if row.admits(total) else space.false for total in layers.pop()}
    for v, coefficient in reversed(terms):
        test = space.literal(v)
        below = {s: test.ite(below[s + coefficient], below[s]) for s in layers.pop()}
    return below[0]
