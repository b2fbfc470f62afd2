"""The compiled loops of a simulation. A row of words holds one atom in a block of scenarios.

The loops are plain and allocate nothing, as that halves the time to compile them.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from xor_smoo.jit import kernel
from xor_smoo.structure.drawing import Words

Indices = NDArray[np.uint32]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

_NONE, _ALL, _ONE = np.uint64(0), np.uint64(2**64 - 1), np.uint64(1)
_PAIRS, _NIBBLES, _BYTES, _LOW_BITS = (_ALL // np.uint64(d) for d in (3, 5, 17, 255))


class Program(NamedTuple):
    """Rules as arrays, and room to work in. A `first_` array ends with the total."""

    first_rule: Indices  # of each atom
    first_part: Indices  # of each rule
    parts: Indices
    heads: Indices  # of each rule
    first_use: Indices  # of each atom
    uses: Indices  # rules
    starts: Indices  # of each atom's stratum
    ends: Indices
    rewarded: Indices  # atoms
    shares: Floats  # of each atom
    inverted: np.uint64  # all ones if a term holds where its atom is not derived
    stale: Flags  # of each rule
    queued: Flags
    changed: Flags  # of each atom
    queue: Indices  # a place for each rule, and one more
    held: Words  # a row
    either: Words  # another, of zeros
    lanes: Floats  # a place for each scenario of a block


class State(NamedTuple):
    """The first axis of each array is the block.

    `supports` marks the scenarios in which a rule was the first to derive its head, so that the
    proofs which they form have no cycle.
    """

    values: Words  # of each atom
    supports: Words  # of each rule, if there are cycles
    tallies: NDArray[np.int64]  # the scenarios in which each atom's terms hold
    weights: Floats  # of each scenario, or none


@kernel
def walk(
    program: Program,
    state: State,
    first_flip: NDArray[np.int64],
    flipped: NDArray[np.int64],
    fresh: bool,
    squares: bool,
    sums: Floats,
) -> int:
    """Flip each step's decisions in turn, and add its outcomes to `sums`. Return the work done."""
    stale, changed, visits = program.stale, program.changed, 0
    for block in range(len(state.values)):
        values, weights = state.values[block], state.weights[block]
        for step in range(len(sums)):
            for rule in range(len(stale)):
                stale[rule] = fresh and step == 0
            for atom in range(len(changed)):
                changed[atom] = fresh and step == 0
            for k in range(first_flip[step], first_flip[step + 1]):
                for atom in range(2 * flipped[k], 2 * flipped[k] + 2):
                    changed[atom] = True
                    for w in range(values.shape[1]):
                        values[atom, w] ^= _ALL
                    for use in range(program.first_use[atom], program.first_use[atom + 1]):
                        stale[program.uses[use]] = True
            visits += _settle(program, values, state.supports[block]) + len(changed) // 32
            total = square = _tally(program, values, state.tallies[block])  # no outcome exceeds 1
            if total and (len(weights) or (squares and len(program.rewarded) > 1)):
                total, square = _weigh(program, values, weights)
                visits += 64 + len(program.rewarded)
            sums[step, 0] += total
            sums[step, 1] += square
    return visits


@kernel(no_cpython_wrapper=True)
def _settle(program: Program, values: Words, supports: Words) -> int:
    """Restore the least fixed point, in each stratum that has a stale rule."""
    first_rule, first_part, parts, heads, first_use, uses = program[:6]
    stale, changed, held, either = program.stale, program.changed, program.held, program.either
    visits = done = 0
    for rule in range(len(heads)):
        if rule < done or not stale[rule]:
            continue
        start, end = program.starts[heads[rule]], program.ends[heads[rule]]
        first, done = 0 + first_rule[start], 0 + first_rule[end]
        if end - start > 1:
            for deriving in range(2):
                visits += _spread(program, values, supports, first, done, deriving == 1)
        else:
            visits, differs = visits + done - first, _NONE
            for way in range(first, done):
                _conjoin(values, parts, first_part[way], first_part[way + 1], held)
                for w in range(len(held)):
                    either[w] |= held[w]
            for w in range(len(held)):
                differs |= values[start, w] ^ either[w]
                values[start, w], either[w] = either[w], _NONE
            changed[start] |= differs != _NONE
        for atom in range(start, end):
            if changed[atom]:
                for use in range(first_use[atom], first_use[atom + 1]):
                    stale[uses[use]] = True
    return visits


@kernel(no_cpython_wrapper=True)
def _spread(
    program: Program, values: Words, supports: Words, first: int, end: int, deriving: bool
) -> int:
    """Among the rules of a cycle, retract all that has lost its proof, or derive all there is."""
    _, first_part, parts, heads, first_use, uses = program[:6]
    changed, queued, queue, held = program.changed, program.queued, program.queue, program.held
    visits = front = back = 0
    for rule in range(first, end):
        if program.stale[rule] or (deriving and changed[heads[rule]]):
            queued[rule], queue[back], back = True, rule, back + 1
    while front != back:
        rule, front = queue[front], front + 1 if front < len(heads) else 0
        head, moved, queued[rule], visits = heads[rule], _NONE, False, visits + 1
        _conjoin(values, parts, first_part[rule], first_part[rule + 1], held)
        for w in range(len(held)):
            held[w] = held[w] & ~values[head, w] if deriving else supports[rule, w] & ~held[w]
            moved |= held[w]
        if moved:
            changed[head] = True
            for w in range(len(held)):
                supports[rule, w] ^= held[w]
                values[head, w] ^= held[w]
            for use in range(first_use[head], first_use[head + 1]):
                if uses[use] < end and not queued[uses[use]]:
                    queued[uses[use]], queue[back] = True, uses[use]
                    back = back + 1 if back < len(heads) else 0
    return visits


@kernel(no_cpython_wrapper=True, forceinline=True)
def _conjoin(values: Words, parts: Indices, first: int, end: int, held: Words) -> None:
    for w in range(len(held)):
        held[w] = _ALL
    for k in range(first, end):
        part = parts[k]
        for w in range(len(held)):
            held[w] &= values[part, w]


@kernel(no_cpython_wrapper=True)
def _tally(program: Program, values: Words, tallies: NDArray[np.int64]) -> float:
    total = 0.0
    for atom in program.rewarded:
        if program.changed[atom]:
            ones = _NONE
            for w in range(values.shape[1]):
                word = values[atom, w] ^ program.inverted
                word -= word >> _ONE & _PAIRS
                word = (word & _NIBBLES) + (word >> np.uint64(2) & _NIBBLES)
                ones += (word + (word >> np.uint64(4)) & _BYTES) * _LOW_BITS >> np.uint64(56)
            tallies[atom] = ones
        total += program.shares[atom] * tallies[atom]
    return total


@kernel(no_cpython_wrapper=True)
def _weigh(program: Program, values: Words, weights: Floats) -> tuple[float, float]:
    """Sum the outcomes and their squares, one scenario at a time."""
    lanes, total, square = program.lanes, 0.0, 0.0
    for atom in program.rewarded:
        for w in range(values.shape[1]):
            word = values[atom, w] ^ program.inverted
            while word:
                lowest: int = trailing_zeros(word)  # type: ignore[call-arg]
                lanes[64 * w + np.int64(lowest)] += program.shares[atom]
                word &= word - _ONE
    for lane in range(len(lanes)):
        outcome = lanes[lane] * (weights[lane] if len(weights) else 1.0)
        total, square, lanes[lane] = total + outcome, square + outcome * outcome, 0.0
    return total, square
