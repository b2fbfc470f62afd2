"""A compiled counter that runs every scenario through the formula's circuit, 64 at a time.

It applies when few counted variables meet the decisions. The other counted variables are summed
out once, which leaves one weight for each scenario.
"""

from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from xor_smoo.counting.circuit import Circuit, as_circuit
from xor_smoo.counting.marginal import MAX_WIDTH, clause_table, factor_table, marginal
from xor_smoo.counting.protocol import Scorer
from xor_smoo.encoding.rewards import with_selector
from xor_smoo.jit import kernel
from xor_smoo.model.objectives import Count
from xor_smoo.model.protocols import Accuracy, Decision, Partial
from xor_smoo.model.values import Score, Value, settled, times

_MAX_COUNTED = 4000
_MAX_EXACT_BITS = 53
_WIDEST_CLAUSE_TABLE = 10
_BLOCK = 128  # words that pass through the circuit together, to stay in the cache
_FALSE, _TRUE, _VARIES = 0, 1, 2
_ONES = np.uint64(2**64 - 1)
_LANES = np.array(
    [sum(1 << lane for lane in range(64) if lane >> bit & 1) for bit in range(6)], dtype=np.uint64
)


class ScenarioTable(Scorer):
    """Exact values, and upper bounds where decisions are free. Make one with `compile_table`."""

    name = "compiled"
    maximised = True

    def __init__(
        self,
        circuit: Circuit,
        decisions: int,
        variables: list[int],
        weights: NDArray[np.float64],
        scale: Fraction | None,
    ) -> None:
        # Nodes: both literals of each decision, then of each scenario bit, then the gates.
        inputs = [*range(1, decisions + 1), *reversed(variables)]
        literals = [sign * v for v in inputs for sign in (-1, 1)]
        node = {lit: i for i, lit in enumerate(literals + [lit for lit, _ in circuit.gates])}
        clauses = [clause for _, gate in circuit.gates for clause in gate]
        padded = np.pad(weights.ravel(), (0, -weights.size % 64)).reshape(-1, 64)
        self._scale = scale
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

    def relaxed(self, partial: Partial) -> Value | None:
        return self._value(partial) if self.maximised else None

    def _value(self, partial: Partial) -> Value:
        total = _run(np.frombuffer(partial, dtype=np.uint8), *self._program)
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
    compiled = ScenarioTable(circuit, formula.decisions, variables, weights, weighted_scale)
    compiled.maximised = count.sense == "max"
    return compiled


@kernel
def _fold_constants(
    partial: NDArray[np.uint8],
    bits: int,
    gate_start: NDArray[np.int64],
    clause_start: NDArray[np.int64],
    operands: NDArray[np.int64],
) -> tuple[NDArray[np.int8], NDArray[np.bool_]]:
    """Return each node's state under the decisions, and which clauses the output still needs."""
    first_gate = 2 * (len(partial) + bits)
    state = np.full(first_gate + len(gate_start) - 1, _VARIES, dtype=np.int8)
    for i in range(len(partial)):
        state[2 * i] = partial[i] != 1
        state[2 * i + 1] = partial[i] != 0
    live = np.ones(len(clause_start) - 1, dtype=np.bool_)
    for gate in range(len(gate_start) - 1):
        result = _TRUE
        for clause in range(gate_start[gate], gate_start[gate + 1]):
            varies = False
            for k in range(clause_start[clause], clause_start[clause + 1]):
                live[clause] &= state[operands[k]] != _TRUE
                varies |= state[operands[k]] == _VARIES
            if live[clause] and result != _FALSE:
                result = _VARIES if varies else _FALSE
        state[first_gate + gate] = result
    needed = np.zeros(len(state), dtype=np.bool_)
    needed[-1] = True
    for gate in range(len(gate_start) - 2, -1, -1):
        for clause in range(gate_start[gate], gate_start[gate + 1]):
            live[clause] &= needed[first_gate + gate] and state[first_gate + gate] == _VARIES
            if live[clause]:
                for k in range(clause_start[clause], clause_start[clause + 1]):
                    needed[operands[k]] = True
    return state, live


@kernel(fastmath={"reassoc"})
def _run(
    partial: NDArray[np.uint8],
    bits: int,
    gate_start: NDArray[np.int64],
    clause_start: NDArray[np.int64],
    operands: NDArray[np.int64],
    weights: NDArray[np.float64],
    word_weights: NDArray[np.float64],
) -> float:
    """Sum the weights of the scenarios in which the circuit's output is true."""
    state, live = _fold_constants(partial, bits, gate_start, clause_start, operands)
    first_bit = 2 * len(partial)
    first_gate = first_bit + 2 * bits
    block = min(_BLOCK, len(weights))
    rails = np.empty((len(state), block), dtype=np.uint64)
    either = np.empty(block, dtype=np.uint64)
    total = 0.0
    for start in range(0, len(weights) if state[-1] != _FALSE else 0, block):
        for bit in range(bits):
            for w in range(block):
                word = _LANES[bit] if bit < 6 else _ONES * np.uint64((start + w) >> (bit - 6) & 1)
                rails[first_bit + 2 * bit, w] = ~word
                rails[first_bit + 2 * bit + 1, w] = word
        for w in range(block):
            rails[-1, w] = _ONES
        for gate in range(len(gate_start) - 1):
            mask = _ONES  # the first live clause overwrites what the rail held
            for clause in range(gate_start[gate], gate_start[gate + 1]):
                if not live[clause]:
                    continue
                for w in range(block):
                    either[w] = 0
                for k in range(clause_start[clause], clause_start[clause + 1]):
                    operand = operands[k]
                    if state[operand] == _VARIES:
                        for w in range(block):
                            either[w] |= rails[operand, w]
                for w in range(block):
                    rails[first_gate + gate, w] = (rails[first_gate + gate, w] | mask) & either[w]
                mask = np.uint64(0)
        part = 0.0
        for w in range(block):
            word = rails[-1, w]
            if word == _ONES:
                part += word_weights[start + w]
            elif word:
                for lane in range(64):
                    part += (
                        weights[start + w, lane] if word >> np.uint64(lane) & np.uint64(1) else 0.0
                    )
        total += part
    return total
