"""Rules as a straight-line program of one kind of gate, run on a row of scenarios at a time.

Each gate is `out = a & b | c` on whole rows, so the loop has no branch to mispredict.
"""

from collections.abc import Container, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from xor_smoo.jit import kernel
from xor_smoo.jit.rows import WIDTH, any_set, empty_rows, load, store
from xor_smoo.structure.drawing import Words
from xor_smoo.structure.rules import Rules

Indices = NDArray[np.int64]

FALSE, TRUE = 0, 1
"""The two constant rows."""

FIRST_ATOM = 2
"""The row of atom 0. After the atoms come the rows for the parts of long bodies."""

_ALL = np.uint64(2**64 - 1)


class Netlist(NamedTuple):
    """`gates` has the rows out, a, b and c of each gate, and `terms` those of the terms' atoms.

    The gates form stretches, of which stretch k starts at `starts[k]`. An odd one is a cycle: there
    c is out, and the gates are swept back and forth until nothing changes.
    """

    gates: NDArray[np.uint32]
    starts: Indices
    terms: Indices
    rows: int

    def blank(self) -> Words:
        """Return room for a block of scenarios, with the constants filled in."""
        values = empty_rows(self.rows)
        values[TRUE] = _ALL
        return values


def netlist_of(rules: Rules, given: Container[int] = ()) -> Netlist:
    """Translate the rules that the terms need, where the rows of some atoms will be `given`."""
    needed = {atom for atom, _ in rules.terms}
    for stratum in reversed(rules.strata):
        if not needed.isdisjoint(stratum) and stratum.start not in given:
            needed.update(part for atom in stratum for body in rules.bodies[atom] for part in body)
    gates: list[tuple[int, int, int, int]] = []
    starts, rows = [0], FIRST_ATOM + len(rules.bodies)
    for stratum in (s for s in rules.strata if s.start in needed and s.start not in given):
        cyclic, first_spare, own = len(stratum) > 1, rows, []
        for atom in stratum:
            out, so_far = FIRST_ATOM + atom, FIRST_ATOM + atom if cyclic else FALSE
            for body in rules.bodies[atom] or [(FALSE - FIRST_ATOM,)]:
                parts = [FIRST_ATOM + part for part in body] + [TRUE] * (2 - len(body))
                for k in range(0, 2 * len(parts) - 4, 2):  # a balanced tree, whose gates overlap
                    own.append((rows, parts[k], parts[k + 1], rows if cyclic else FALSE))
                    parts.append(rows)
                    rows += 1
                own.append((out, parts[-2], parts[-1], so_far))
                so_far = out
        if cyclic:
            cleared = (*(FIRST_ATOM + atom for atom in stratum), *range(first_spare, rows))
            gates += ((row, FALSE, FALSE, FALSE) for row in cleared)
            starts += len(gates), len(gates) + len(own)
        gates += own
    terms = np.array([FIRST_ATOM + atom for atom, _ in rules.terms])
    table = np.array(gates, np.uint32).reshape(-1, 4)
    return Netlist(table, np.array([*starts, len(gates)]), terms, rows)


def derived(netlist: Netlist, rails: Sequence[NDArray[np.uint8]], bits: Words) -> Words:
    """Return, for each plan and term, the scenarios in which the term's atom is derived.

    A plan's `rails` say which atoms of the decisions are given. `bits` has a row for each other
    input, with a multiple of `WIDTH` words.
    """
    programs = [_specialised(netlist, given) for given in rails]
    gates = np.concatenate([program.gates for program in programs])
    offsets = np.cumsum([0, *(len(program.gates) for program in programs)])
    starts = np.array([program.starts for program in programs]) + offsets[:-1, None]
    terms = np.array([program.terms for program in programs])
    first = FIRST_ATOM + len(rails[0])
    return _run_all(gates, starts, terms, np.ascontiguousarray(bits), first, netlist.blank())


@kernel(no_cpython_wrapper=True)
def run(gates: NDArray[np.uint32], starts: Indices, values: Words) -> None:
    """Bring one block of scenarios to the least fixed point."""
    for stretch in range(len(starts) - 1):
        part, changed = gates[starts[stretch] : starts[stretch + 1]], stretch % 2 == 1
        for k in range(len(part)):
            _evaluate(part, k, values)
        while changed:
            changed = False
            for k in range(len(part) - 1, -1, -1):
                changed |= _evaluate(part, k, values)
            for k in range(len(part) * changed):
                _evaluate(part, k, values)


@kernel(no_cpython_wrapper=True, forceinline=True, _nrt=False)
def _evaluate(gates: NDArray[np.uint32], k: int, values: Words) -> bool:
    """Run one gate, and tell whether that added to its row c."""
    both, c = load(values, gates[k, 1]) & load(values, gates[k, 2]), load(values, gates[k, 3])
    store(values, gates[k, 0], both | c)
    return bool(any_set(both & ~c))


@kernel
def _run_all(
    gates: NDArray[np.uint32],
    starts: Indices,
    terms: Indices,
    bits: Words,
    first: int,
    values: Words,
) -> Words:
    held = np.empty((len(terms), terms.shape[1], bits.shape[1]), np.uint64)
    for start in range(0, bits.shape[1], WIDTH):
        for row in range(len(bits)):
            for w in range(WIDTH):
                values[first + 2 * row + 1, w] = word = bits[row, start + w]
                values[first + 2 * row, w] = ~word
        for plan in range(len(terms)):
            run(gates, starts[plan], values)
            for term in range(terms.shape[1]):
                for w in range(WIDTH):
                    held[plan, term, start + w] = values[terms[plan, term], w]
    return held


@kernel
def _specialised(netlist: Netlist, rails: NDArray[np.uint8]) -> Netlist:
    """Fold the decisions in as constants, and drop the gates that no term then needs."""
    gates, starts, terms = netlist.gates.copy(), netlist.starts.copy(), netlist.terms.copy()
    same, kept = np.arange(netlist.rows), np.zeros(len(gates), np.bool_)
    for atom in range(len(rails)):
        same[FIRST_ATOM + atom] = rails[atom]
    needed = np.zeros(netlist.rows, np.bool_)
    for stretch in range(1, len(starts) - 1, 2):  # a cycle's rows stay, as a gate may come first
        for k in range(starts[stretch], starts[stretch + 1]):
            needed[gates[k, 0]] = True
    for k in range(len(gates)):
        out, a, b, c = gates[k, 0], same[gates[k, 1]], same[gates[k, 2]], same[gates[k, 3]]
        a, b = min(a, b), max(a, b)
        if needed[out]:
            kept[k] = a != FALSE or c != out
        elif a == FALSE or c == TRUE:
            same[out] = c
        elif a == TRUE and (c == FALSE or b == TRUE):
            same[out] = b
        else:
            same[out], kept[k] = out, True
        gates[k, 1], gates[k, 2], gates[k, 3] = a, b, c
    for term in range(len(terms)):
        terms[term] = same[terms[term]]
        needed[terms[term]] = True
    for k in range(len(gates) - 1, -1, -1):
        kept[k] &= needed[gates[k, 0]]
        for part in range(1, 4 * kept[k]):
            needed[gates[k, part]] = True
    size = stretch = 0
    for k in range(len(gates) + 1):
        while stretch < len(starts) and netlist.starts[stretch] == k:
            starts[stretch], stretch = size, stretch + 1
        if k < len(gates) and kept[k]:
            for part in range(4):
                gates[size, part] = gates[k, part]
            size += 1
    return Netlist(gates[:size], starts, terms, netlist.rows)


@kernel(fastmath={"reassoc"})
def weight_where(
    wanted: bool,
    netlist: Netlist,
    rails: NDArray[np.uint8],
    bits: Words,
    values: Words,
    weights: NDArray[np.float64],
    totals: NDArray[np.float64],
) -> float:
    """Sum the weights of the scenarios in which one plan derives the first term, or does not.

    The weights come 64 to a row, and `totals` has each row's sum. `values` is a blank block. With
    few scenarios, one call from Python takes longer than the gates do, so this makes only one.
    """
    program, total = _specialised(netlist, rails), 0.0
    starts, terms = program.starts.reshape(1, -1), program.terms.reshape(1, -1)
    words = _run_all(program.gates, starts, terms, bits, FIRST_ATOM + len(rails), values)[0, 0]
    for start in range(0, len(weights), 128):  # in parts, which keeps the round-off small
        part = 0.0
        for w in range(start, min(start + 128, len(weights))):
            word = words[w] if wanted else ~words[w]
            if word == _ALL:
                part += totals[w]
            elif word:
                for lane in range(64):
                    part += weights[w, lane] if word >> np.uint64(lane) & np.uint64(1) else 0.0
        total += part
    return total
