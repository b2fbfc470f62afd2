"""The compiled loops of a simulation. A row of words holds one atom in a block of scenarios.

The loops are plain and allocate nothing, as that halves the time to compile them.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from xor_smoo.counting.sampling.drawing import Words
from xor_smoo.jit import kernel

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
    lanes: Floats  # a place for each scenario of a block


@kernel
def walk(
    program: Program,
    blocks: Words,
    all_supports: Words,
    all_tallies: NDArray[np.int64],
    all_weights: Floats,
    first_flip: NDArray[np.int64],
    flipped: NDArray[np.int64],
    fresh: bool,
    squares: bool,
    sums: Floats,
) -> int:
    """Flip each step's decisions in turn, and add its outcomes to `sums`. Return the work done."""
    stale, changed, first_use, uses = (
        program.stale,
        program.changed,
        program.first_use,
        program.uses,
    )
    visits = 0
    for block in range(len(blocks)):
        values, supports, tallies, weights = (
            blocks[block],
            all_supports[block],
            all_tallies[block],
            all_weights[block],
        )
        for step in range(len(sums)):
            for rule in range(len(stale)):
                stale[rule] = fresh and step == 0
            for atom in range(len(changed)):
                changed[atom] = fresh and step == 0
            for k in range(2 * first_flip[step], 2 * first_flip[step + 1]):
                atom = 2 * flipped[k // 2] + k % 2
                changed[atom] = True
                for w in range(values.shape[1]):
                    values[atom, w] ^= _ALL
                for use in range(first_use[atom], first_use[atom + 1]):
                    stale[uses[use]] = True
            visits += _settle(program, values, supports) + len(changed) // 32
            total = square = _tally(program, values, tallies)  # no outcome exceeds 1
            if total and (len(weights) or (squares and len(program.rewarded) > 1)):
                total, square = _weigh(program, values, weights)
                visits += 64 + len(program.rewarded)
            sums[step, 0] += total
            sums[step, 1] += square
    return visits


@kernel(no_cpython_wrapper=True)
def _settle(program: Program, values: Words, supports: Words) -> int:
    """Restore the least fixed point: in each stratum, retract what lost its proof, then derive.

    `supports` marks the scenarios in which a rule was the first to derive its head, so that the
    proofs which they form have no cycle. An atom outside all cycles is simply computed again.
    """
    first_rule, first_part, parts, heads, first_use, uses = program[:6]
    stale, changed, queue, held = program.stale, program.changed, program.queue, program.held
    queued, visits, last = program.queued, 0, 0
    while last < len(heads):
        if not stale[last]:
            last += 1
            continue
        start, end = program.starts[heads[last]], program.ends[heads[last]]
        first, last, cyclic = (
            np.int64(first_rule[start]),
            np.int64(first_rule[end]),
            end - start > 1,
        )
        for w in range(0 if cyclic else len(held)):
            supports[-1, w], values[start, w] = values[start, w], _NONE
        for deriving in range(0 if cyclic else 1, 2):
            front = back = 0
            for rule in range(first, last):
                if not cyclic or stale[rule] or (deriving and changed[heads[rule]]):
                    queued[rule], queue[back], back = True, rule, back + 1
            while front != back:
                rule, front = queue[front], front + 1 if front < len(heads) else 0
                head, moved, queued[rule], visits = heads[rule], _NONE, False, visits + 1
                for w in range(len(held)):
                    held[w] = _ALL
                for k in range(first_part[rule], first_part[rule + 1]):
                    part = parts[k]
                    for w in range(len(held)):
                        held[w] &= values[part, w]
                if not cyclic:
                    for w in range(len(held)):
                        values[head, w] |= held[w]
                    continue
                for w in range(len(held)):
                    held[w] = (
                        held[w] & ~values[head, w] if deriving else supports[rule, w] & ~held[w]
                    )
                    moved |= held[w]
                if not moved:
                    continue
                changed[head] = True
                for w in range(len(held)):
                    supports[rule, w] ^= held[w]
                    values[head, w] ^= held[w]
                for use in range(first_use[head], first_use[head + 1]):
                    if uses[use] < last and not queued[uses[use]]:
                        queued[uses[use]], queue[back] = True, uses[use]
                        back = back + 1 if back < len(heads) else 0
        for w in range(0 if cyclic else len(held)):
            changed[start] |= supports[-1, w] != values[start, w]
        for atom in range(start, end):
            for use in range(first_use[atom], first_use[atom + changed[atom]]):
                stale[uses[use]] = True
    return visits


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
                lanes[64 * w + np.int64(trailing_zeros(word))] += program.shares[atom]
                word &= word - _ONE
    for lane in range(len(lanes)):
        outcome = lanes[lane] * (weights[lane] if len(weights) else 1.0)
        total, square, lanes[lane] = total + outcome, square + outcome * outcome, 0.0
    return total, square
