"""A compiled counter that runs every scenario through the formula's circuit, 64 at a time.

It applies when few counted variables meet the decisions. The other counted variables are summed
out once, which leaves one weight for each scenario.
"""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xor_smoo.counting.protocol import Scorer
from xor_smoo.encoding.rewards import with_selector
from xor_smoo.model.objectives import Count
from xor_smoo.model.protocols import FREE, Accuracy, Decision, Partial
from xor_smoo.model.values import Score, Value, settled, times
from xor_smoo.structure import structure_of
from xor_smoo.structure.drawing import packed
from xor_smoo.structure.marginal import MAX_WIDTH, clause_table, factor_table, marginal
from xor_smoo.structure.recognition.translation import as_rules
from xor_smoo.structure.rules import Rules, arranged

_MAX_COUNTED = 4000
_SCENARIOS_PER_SECOND = 60_000_000  # nominal
_MAX_EXACT_BITS = 53
_WIDEST_CLAUSE_TABLE = 10
_MOST_IN_GATES = 4 * MAX_WIDTH  # of which the output may not depend on all


class ScenarioTable(Scorer):
    """Exact values, and bounds where decisions are free. Make one with `compile_table`.

    `weights` has an axis for each input of the rules that is no decision.
    """

    name = "compiled"

    def __init__(
        self, rules: Rules, weights: NDArray[np.float64], scale: Fraction | None, *, maximise: bool
    ) -> None:
        self._rules, self._scale = rules, scale
        self._rails = np.eye(FREE + 1, 2, dtype=np.uint8)  # the atoms that each state gives
        self._rails[FREE] = maximise == rules.positive
        self._weights = np.pad(weights.ravel(), (0, -weights.size % 64)).reshape(-1, 64)

    def count(self, decision: Decision, accuracy: Accuracy) -> Score:
        return Score(self.relaxed(decision))

    def relaxed(self, partial: Partial) -> Value:
        """Give both atoms of a free decision, or neither: whichever favours the count."""
        total = self._weigh(self._rails.take(np.frombuffer(partial, np.uint8), axis=0).ravel())
        if self._scale is None:
            return int(total)
        return settled(total if self._scale == 1 else times(total, self._scale))

    @cached_property
    def _weigh(self) -> Callable[[NDArray[np.uint8]], float]:
        """Runs all scenarios on a plan's atoms. The last input changes fastest."""
        from xor_smoo.counting.netlist import netlist_of, weight_where
        from xor_smoo.jit.rows import WIDTH

        words = np.arange(max(len(self._weights), WIDTH), dtype=np.uint64)
        bits = np.empty((self._rules.inputs - self._rules.decisions, len(words)), np.uint64)
        for place, row in enumerate(bits[::-1]):
            within_word = packed(np.arange(64) >> place & 1 == 1)
            row[:] = within_word if place < 6 else -(words >> (place - 6) & 1)
        netlist, wanted, weights = netlist_of(self._rules), self._rules.positive, self._weights
        table = bits, netlist.blank(), weights, weights.sum(axis=1)
        return lambda rails: weight_where(wanted, netlist, rails, *table)

    def __getstate__(self) -> dict[str, Any]:
        return {name: part for name, part in vars(self).items() if name != "_weigh"}


def may_tabulate(count: Count) -> bool:
    """Tell at a glance whether the formula has only clauses, and few counted variables in gates."""
    formula, counted = count.formula, set(count.formula.counted)
    if formula.rows or formula.parities or any(set(f.variables) - counted for f in count.factors):
        return False
    if len(counted) > (_MAX_COUNTED if count.factors else _MAX_EXACT_BITS):
        return False
    mixed = (scope for scope in formula.scopes() if not counted.issuperset(scope))
    return len(counted.intersection(chain.from_iterable(mixed))) <= _MOST_IN_GATES


def compile_table(count: Count, seconds: float = 1.0) -> ScenarioTable | None:
    """Compile a count, or return None where this counter does not apply."""
    stated, count = count, with_selector(count)
    if not may_tabulate(count):
        return None
    formula, counted = count.formula, set(count.formula.counted)
    local = {
        clause
        for clause in formula.clauses
        if len(clause) <= _WIDEST_CLAUSE_TABLE and counted.issuperset(map(abs, clause))
    }
    if local or count is not stated:
        clauses = tuple(clause for clause in formula.clauses if clause not in local)
        rules = as_rules(replace(count, formula=replace(formula, clauses=clauses)))
    else:
        rules = structure_of(count).rules
    if rules is None:
        return None
    inputs = sorted({atom // 2 for atom in rules.used if atom < 2 * rules.inputs})
    inputs = [k for k in inputs if k >= formula.decisions]
    variables = [formula.counted[k - formula.decisions] for k in inputs]
    if len(variables) > MAX_WIDTH or any(len(f.variables) > MAX_WIDTH for f in count.factors):
        return None
    if 2 ** len(variables) > _SCENARIOS_PER_SECOND * seconds:
        return None
    tables, scale = [clause_table(clause) for clause in sorted(local)], Fraction(1)
    try:
        for table, taken in map(factor_table, count.factors):
            tables.append(table)
            scale *= taken
        with np.errstate(over="raise", under="raise"):
            weights = marginal(tables, variables, counted.difference(variables))
            if weights is None:
                return None
            if 1e-100 < scale < 1e100:
                weights, scale = weights * float(scale), Fraction(1)
            weights.sum()  # raises if a value could overflow
    except FloatingPointError:
        return None
    given = [2 * k + bit for k in (*range(formula.decisions), *inputs) for bit in (0, 1)]
    ways = dict(enumerate(rules.bodies))
    rules = arranged(formula.decisions, given, ways, rules.terms, positive=rules.positive)
    weighted_scale = scale if count.factors else None
    return ScenarioTable(rules, weights, weighted_scale, maximise=count.sense == "max")
