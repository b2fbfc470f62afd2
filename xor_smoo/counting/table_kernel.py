"""Running a circuit on every scenario of a table, 64 to a machine word."""

import numpy as np
from numpy.typing import NDArray

from xor_smoo.jit import kernel
from xor_smoo.model.protocols import FREE

_BLOCK = 128  # words that pass through the circuit together, to stay in the cache
_FALSE, _TRUE, _VARIES = 0, 1, 2
_ONES = np.uint64(2**64 - 1)
_LANES = np.array(
    [sum(1 << lane for lane in range(64) if lane >> bit & 1) for bit in range(6)], dtype=np.uint64
)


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
        state[2 * i] = partial[i] in (0, FREE)
        state[2 * i + 1] = partial[i] in (1, FREE)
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
def run_circuit(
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
