"""A compiled counter that runs every scenario through the formula's circuit, 64 at a time.

It applies when few counted variables meet the decisions. The other counted variables are summed
out once, which leaves one weight for each scenario.
"""

from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from xor_smoo.counting.protocol import Scorer
from xor_smoo.encoding.rewards import with_selector
from xor_smoo.model.objectives import Count
from xor_smoo.model.protocols import FREE, Accuracy, Decision, Partial
from xor_smoo.model.values import Score, Value, settled, times
from xor_smoo.structure.circuit import Circuit, as_circuit
from xor_smoo.structure.marginal import MAX_WIDTH, clause_table, factor_table, marginal

_MAX_COUNTED = 4000
_SCENARIOS_PER_SECOND = 60_000_000
_MAX_EXACT_BITS = 53
_WIDEST_CLAUSE_TABLE = 10
_BOTH, _NEITHER = bytes([FREE]), bytes([FREE + 1])


class ScenarioTable(Scorer):
    """Exact values, and bounds where decisions are free. Make one with `compile_table`."""

    name = "compiled"

    def __init__(
        self,
        circuit: Circuit,
        decisions: int,
        variables: list[int],
        weights: NDArray[np.float64],
        scale: Fraction | None,
        *,
        maximise: bool,
    ) -> None:
        # Nodes: both literals of each decision, then of each scenario bit, then the gates.
        inputs = [*range(1, decisions + 1), *reversed(variables)]
        literals = [sign * v for v in inputs for sign in (-1, 1)]
        node = {lit: i for i, lit in enumerate(literals + [lit for lit, _ in circuit.gates])}
        clauses = [clause for _, gate in circuit.gates for clause in gate]
        padded = np.pad(weights.ravel(), (0, -weights.size % 64)).reshape(-1, 64)
        self._scale, self._maximise = scale, maximise
        self._program = (
            len(variables),
            np.cumsum([0, *(len(gate) for _, gate in circuit.gates)]),
            np.cumsum([0, *map(len, clauses)]),
            np.array([node[lit] for clause in clauses for lit in clause], dtype=np.int64),
            padded,
            padded.sum(axis=1),
        )

    def count(self, decision: Decision, accuracy: Accuracy) -> Score:
        return Score(self._value(decision))

    def relaxed(self, partial: Partial) -> Value:
        """Let a free decision have both values at once, or to bound from below neither."""
        return self._value(partial if self._maximise else partial.replace(_BOTH, _NEITHER))

    def _value(self, partial: Partial) -> Value:
        from xor_smoo.counting.table_kernel import run_circuit

        total = run_circuit(np.frombuffer(partial, dtype=np.uint8), *self._program)
        if self._scale is None:
            return int(total)
        return settled(total if self._scale == 1 else times(total, self._scale))


def compile_table(count: Count, seconds: float = 1.0) -> ScenarioTable | None:
    """Compile a count, or return None where this counter does not apply."""
    count = with_selector(count)
    formula = count.formula
    counted = set(formula.counted)
    if formula.rows or formula.parities or any(set(f.variables) - counted for f in count.factors):
        return None
    if len(counted) > (_MAX_COUNTED if count.factors else _MAX_EXACT_BITS):
        return None
    local = {
        clause
        for clause in formula.clauses
        if len(clause) <= _WIDEST_CLAUSE_TABLE and counted.issuperset(map(abs, clause))
    }
    circuit = as_circuit(
        (clause for clause in formula.clauses if clause not in local),
        counted.union(range(1, formula.decisions + 1)),
    )
    if circuit is None:
        return None
    variables = sorted(counted.intersection(map(abs, circuit.inputs)))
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
    weighted_scale = scale if count.factors else None
    return ScenarioTable(
        circuit,
        formula.decisions,
        variables,
        weights,
        weighted_scale,
        maximise=count.sense == "max",
    )
