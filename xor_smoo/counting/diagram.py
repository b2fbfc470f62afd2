"""A compiled counter for any formula that has a small binary decision diagram."""

from collections.abc import Iterator, Sequence
from decimal import MAX_EMAX, MIN_EMIN, Decimal, localcontext
from fractions import Fraction
from functools import reduce
from operator import and_, or_, xor
from typing import Any

import numpy as np
from oxidd.bdd import BDDFunction, BDDManager
from oxidd.util import BooleanOperator, DDMemoryError

from xor_smoo.counting.protocol import Scorer
from xor_smoo.encoding.literal_weights import as_probabilities, literal_weights
from xor_smoo.encoding.rewards import with_selector
from xor_smoo.jit import kernel
from xor_smoo.model.formula import Formula, Row
from xor_smoo.model.objectives import Count
from xor_smoo.model.protocols import FREE, Accuracy, Decision, Partial
from xor_smoo.model.values import Score, Value, narrow, settled, times

_MAX_VARIABLES = 3000
_MAX_NODES = 200_000
_MAX_NODES_MADE = 2_000_000
_MAX_ROW_STATES = 50_000
_MAX_EXACT_BITS = 53
_NEAR_UNDERFLOW = 1e-280


class Diagram(Scorer):
    """Exact values, and upper bounds where decisions are free. Make one with `compile_diagram`.

    `nodes` holds (variable - 1, low child, high child), children first; 0 and 1 are the leaves.
    """

    name = "compiled"
    maximised = True

    def __init__(
        self,
        nodes: list[tuple[int, int, int]],
        chances: list[tuple[Fraction, Fraction]],
        scale: Fraction,
        *,
        weighted: bool,
    ) -> None:
        self._nodes, self._chances, self._scale, self._weighted = nodes, chances, scale, weighted
        self._node_array = np.array(nodes, dtype=np.int64)
        self._chance_array = np.array(chances, dtype=np.float64)
        least = sum(np.log2(min(float(c) or 1e-320 for c in pair if c)) for pair in chances)
        self._may_underflow = least < np.log2(_NEAR_UNDERFLOW)

    def count(self, decision: Decision, accuracy: Accuracy) -> Score:
        return Score(self._value(decision))

    def relaxed(self, partial: Partial) -> Value | None:
        return self._value(partial) if self.maximised else None

    def _value(self, partial: Partial) -> Value:
        if not self._weighted and self._scale > 2**_MAX_EXACT_BITS:
            return round(self._precise(partial) * self._scale)
        chance = _compiled_sweep(
            np.frombuffer(partial, dtype=np.uint8),
            self._node_array,
            self._chance_array,
            np.arange(len(self._nodes) + 2, dtype=np.float64),
        )
        if not self._weighted:
            return int(chance * int(self._scale))
        if chance < _NEAR_UNDERFLOW and self._may_underflow:
            return settled(narrow(self._precise(partial) * self._scale))
        return settled(times(chance, self._scale))

    def _precise(self, partial: Partial) -> Fraction:
        """Sweep in decimals that are wide enough for any value, and exact for a count."""
        digits = 30 if self._weighted else int(self._scale).bit_length() + 1
        with localcontext(prec=digits, Emax=MAX_EMAX, Emin=MIN_EMIN):
            chances = [[Decimal(c.numerator) / c.denominator for c in p] for p in self._chances]
            values = [Decimal(0), Decimal(1)] + [Decimal(0)] * len(self._nodes)
            return Fraction(_sweep(partial, self._nodes, chances, values))


def _sweep(partial: Any, nodes: Any, chances: Any, values: Any) -> Any:
    """Return the chance of reaching the true leaf, taking the better branch at a free decision."""
    for i in range(len(nodes)):
        v, low, high = nodes[i][0], values[nodes[i][1]], values[nodes[i][2]]
        if v >= len(partial):
            values[i + 2] = chances[v][0] * low + chances[v][1] * high
        elif partial[v] == FREE:
            values[i + 2] = max(low, high)
        else:
            values[i + 2] = high if partial[v] else low
    return values[-1]


_compiled_sweep = kernel(_sweep)


def compile_diagram(count: Count, seconds: float = 1.0) -> Diagram | None:
    """Compile a count, or return None if its diagram grows too large."""
    count = with_selector(count)
    if count.formula.variables + sum(len(f.table) for f in count.factors) > 2 * _MAX_VARIABLES:
        return None
    formula, weights = literal_weights(count)
    if formula.variables > _MAX_VARIABLES:
        return None
    try:
        root = _Compiler(formula).run()
    except DDMemoryError:
        return None
    if root.node_count() > _MAX_NODES:
        return None
    chances, scale = as_probabilities(formula, weights)
    certain = (Fraction(1), Fraction(0))
    # One more variable, always false, sits above the root, so that even a leaf has a last node.
    pairs = [chances.get(v, certain) for v in range(1, formula.variables + 2)]
    nodes, top = _flatten(root, _order(formula))
    nodes.append((formula.variables, top, 0))
    compiled = Diagram(nodes, pairs, scale, weighted=bool(count.factors))
    compiled.maximised = count.sense == "max"
    return compiled


class _Compiler:
    """Conjoins constraints from the bottom of the order up, quantifying as early as it can."""

    def __init__(self, formula: Formula) -> None:
        self.formula = formula
        self.level = {v: level for level, v in enumerate(_order(formula))}
        self.manager = BDDManager(2 * _MAX_NODES_MADE, 2**18, 1)
        self.manager.add_vars(formula.variables)

    def run(self) -> BDDFunction:
        formula, true = self.formula, self.manager.true()
        tops = [min((self.level[v] for v in scope), default=0) for scope in formula.scopes()]
        parts = sorted(zip(tops, formula.scopes(), self._parts(), strict=True), key=lambda p: -p[0])
        kept = {*range(1, formula.decisions + 1), *formula.counted}
        last_use = {v: i for i, (_, scope, _) in enumerate(parts) for v in scope if v not in kept}
        root = true
        for i, (_, scope, part) in enumerate(parts):
            done = reduce(and_, (self._literal(v) for v in scope if last_use.get(v) == i), true)
            root = root.apply_exists(BooleanOperator.AND, part, done)
            if self.manager.approx_num_inner_nodes() > _MAX_NODES_MADE:
                raise DDMemoryError
        return root

    def _literal(self, literal: int) -> BDDFunction:
        level = self.level[abs(literal)]
        return self.manager.var(level) if literal > 0 else self.manager.not_var(level)

    def _parts(self) -> Iterator[BDDFunction]:
        false = self.manager.false()
        for clause in self.formula.clauses:
            yield reduce(or_, map(self._literal, clause), false)
        for parity in self.formula.parities:
            yield reduce(xor, map(self._literal, parity.variables), false if parity.odd else ~false)
        for row in self.formula.rows:
            yield self._row(row) | (self._literal(-row.guard) if row.guard else false)

    def _row(self, row: Row) -> BDDFunction:
        terms = sorted(row.terms, key=lambda term: self.level[term[0]])
        layers, states = [{0}], 0
        for _, coefficient in terms:
            layers.append(layers[-1] | {total + coefficient for total in layers[-1]})
            if (states := states + len(layers[-1])) > _MAX_ROW_STATES:
                raise DDMemoryError
        below = {
            total: self.manager.true() if row.admits(total) else self.manager.false()
            for total in layers.pop()
        }
        for v, coefficient in reversed(terms):
            test = self._literal(v)
            below = {s: test.ite(below[s + coefficient], below[s]) for s in layers.pop()}
        return below[0]


def _order(formula: Formula) -> list[int]:
    """Order variables by FORCE: move each to the centre of its constraints, again and again."""
    scopes = [scope for scope in formula.scopes() if scope]
    if not scopes:
        return list(range(1, formula.variables + 1))
    member = np.concatenate(scopes) - 1
    owner = np.repeat(np.arange(len(scopes)), [len(scope) for scope in scopes])
    uses = np.maximum(np.bincount(member, minlength=formula.variables), 1)
    centres = np.arange(len(scopes), dtype=np.float64)
    for _ in range(50):
        pull = np.bincount(member, centres[owner], formula.variables) / uses
        order = np.argsort(pull, kind="stable")
        centres = np.bincount(owner, np.argsort(order)[member]) / np.bincount(owner)
    return [int(v) + 1 for v in order]


def _flatten(root: BDDFunction, order: Sequence[int]) -> tuple[list[tuple[int, int, int]], int]:
    """Return the nodes under `root`, children first, and the root's number."""
    number = {root.manager.false(): 0, root.manager.true(): 1}
    nodes: list[tuple[int, int, int]] = []
    stack = [root]
    while stack:
        node = stack[-1]
        children, level = node.cofactors(), node.node_level()
        if node in number or children is None or level is None:
            stack.pop()
        elif missing := [child for child in children if child not in number]:
            stack += missing
        else:
            number[node] = len(nodes) + 2
            nodes.append((order[level] - 1, number[children[1]], number[children[0]]))
    return nodes, number[root]
