"""Minimal cores of Horn rules, for 64 scenarios to a word."""

from typing import Any

import numpy as np
from numba.cpython.unsafe import numbers
from numpy.typing import NDArray

from xor_smoo.jit import kernel
from xor_smoo.jit.rows import WIDTH, any_set, filled, load, store
from xor_smoo.provers.benders.protocol import Flags, Floats, Indices
from xor_smoo.structure.drawing import Words

Graph = tuple[NDArray[np.uint32], ...]
"""Each rule's head; its first part; the parts; each atom's first use; the rules that use them."""

Cone = tuple[int, Indices, Indices]
"""A goal, and the atoms and the rules that it rests on."""

Inputs = tuple[Flags, Indices, Words]
"""Which input atoms are given; each input's row of bits, or -1 to go by that; and the bits."""

_NONE, _ONE = np.uint64(0), np.uint64(1)
trailing_zeros: Any = numbers.trailing_zeros
_LEAST_GAIN = 1e-3  # of a core over a known one, to be worth its memory


@kernel
def shrink(
    graph: Graph,
    cone: Cone,
    inputs: Inputs,
    order: Indices,
    wanted: bool,
    failing: Words,
) -> tuple[Words, int]:
    """Concede decision atoms in `order`, each in the scenarios that go on failing without it.

    A scenario fails if the goal is `wanted` and not derived, or the reverse. An atom is conceded by
    giving it, or else by taking it away. `failing` is cut down to the scenarios that fail at first.
    Returns the scenarios in which each atom could not be conceded, and the work done.
    """
    heads, first_part, parts, first_use, uses = graph
    goal, atoms, rules = cone
    given, rows, bits = inputs
    values = np.empty((len(first_use) + 1, WIDTH), np.uint64)
    before, spare = np.empty_like(values), len(first_use)  # through which rows come in and go out
    blocked = np.ones(len(heads), np.bool_)  # outside the cone, or in the queue
    saved, trail = np.zeros(len(values), np.bool_), np.empty(len(values), np.int64)
    queue = np.empty(len(rules) + 1, np.int64)
    cores, work = np.zeros((len(order), len(failing)), np.uint64), 0
    for start in range(0, len(failing), WIDTH):
        width = min(WIDTH, len(failing) - start)
        for w in range(WIDTH):
            values[spare, w] = failing[start + w] if w < width else _NONE
        live = load(values, spare)
        for atom in atoms:
            row = rows[atom >> 1] if atom < len(given) else -1
            if row < 0:
                store(values, atom, filled(atom < len(given) and given[atom]))
            for w in range(width if row >= 0 else 0):
                values[atom, w] = bits[row, start + w] if atom & 1 else ~bits[row, start + w]
        for step in range(-1, len(order)):
            if not any_set(live):
                break
            front = back = changes = 0
            tried = order[step] if step >= 0 else goal
            if step >= 0:
                store(values, tried, filled(wanted))
            if step >= 0 and wanted:
                for use in range(first_use[tried], first_use[tried + 1]):
                    if not blocked[uses[use]]:
                        blocked[uses[use]], queue[back] = True, uses[use]
                        back += 1
            else:  # to take an atom away, derive everything again
                for rule in rules:
                    blocked[rule], queue[back] = True, rule
                    back += 1
                    store(values, heads[rule], filled(False))
            while front != back:
                rule = queue[front]
                front = front + 1 if front < len(rules) else 0
                head, blocked[rule] = heads[rule], False
                old, work = load(values, head), work + 1
                new = live & ~old
                for k in range(first_part[rule], first_part[rule + 1]):
                    new = new & load(values, parts[k])
                if any_set(new):
                    if not saved[head]:
                        saved[head], trail[changes] = True, head
                        changes += 1
                        store(before, head, old)
                    store(values, head, old | new)
                    for use in range(first_use[head], first_use[head + 1]):
                        if not blocked[uses[use]]:
                            blocked[uses[use]], queue[back] = True, uses[use]
                            back = back + 1 if back < len(rules) else 0
            won = live & (load(values, goal) ^ filled(not wanted))
            for k in range(changes):
                saved[trail[k]] = False
                if wanted:
                    store(values, trail[k], load(before, trail[k]) | load(values, trail[k]) & ~won)
            if step < 0:
                live = live & ~won
            else:
                store(values, tried, load(values, tried) ^ won)
            store(values, spare, live if step < 0 else won)
            marked = failing if step < 0 else cores[step]
            for w in range(width):
                marked[start + w] = values[spare, w]
    return cores, work


@kernel
def lighter(
    cores: Words, failing: Words, literals: Indices, values: Floats, lightest: Floats
) -> tuple[Indices, Indices, Indices]:
    """List the cores that beat `lightest`, and lower it. `cores` has a row for each literal."""
    copies, starts, listed = [0][:0], [0], [0][:0]
    members, sizes, weights = (
        np.empty((64, len(cores)), np.int64),
        np.zeros(64, np.int64),
        np.zeros(64),
    )
    for w in range(len(failing)):
        for k in range(len(cores)):
            word = cores[k, w]
            while word:
                bit = trailing_zeros(word)
                word &= word - _ONE
                members[bit, sizes[bit]] = literals[k]
                sizes[bit] += 1
                weights[bit] += values[literals[k]]
        word = failing[w]
        while word:
            bit = trailing_zeros(word)
            word &= word - _ONE
            copy = 64 * w + np.int64(bit)
            if weights[bit] < lightest[copy] - _LEAST_GAIN:
                lightest[copy] = weights[bit]
                copies.append(int(copy))
                for k in range(sizes[bit]):
                    listed.append(members[bit, k])
                starts.append(len(listed))
            sizes[bit], weights[bit] = 0, 0.0
    return np.array(copies), np.array(starts), np.array(listed)


@kernel
def gather(bits: Words, copies: Indices) -> Words:
    """Return the scenarios at some places, packed anew."""
    packed = np.zeros((len(bits), (len(copies) + 63) // 64), np.uint64)
    for row in range(len(bits)):
        for w in range(packed.shape[1]):
            word = _NONE
            for bit in range(min(64, len(copies) - 64 * w)):
                copy = np.uint64(copies[64 * w + bit])
                value = bits[row, copy >> np.uint64(6)] >> (copy & np.uint64(63)) & _ONE
                word |= value << np.uint64(bit)
            packed[row, w] = word
    return packed
