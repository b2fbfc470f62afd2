"""Compiled passes forwards and backwards over rules, which give every input's effect at once."""

import math
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from xor_smoo.jit import kernel
from xor_smoo.structure.drawing import Words
from xor_smoo.structure.rules import Rules

Indices = NDArray[np.int64]
Floats = NDArray[np.float64]

BLOCK = 32
"""Words that are traced together."""

_NONE, _ALL = np.uint64(0), np.uint64(2**64 - 1)
_SURE = -1e-300  # the logarithm that stands for certainty, so that its complement is not 0


class Wiring(NamedTuple):
    """Rules as arrays. A `first_` array ends with the total."""

    first_atom: Indices  # of each stratum
    first_rule: Indices  # of each atom
    first_part: Indices  # of each rule
    parts: Indices


def wiring_of(rules: Rules) -> Wiring:
    bodies = list(chain.from_iterable(rules.bodies))
    return Wiring(
        np.array([*(stratum.start for stratum in rules.strata), len(rules.bodies)]),
        np.cumsum([0, *map(len, rules.bodies)]),
        np.cumsum([0, *map(len, bodies)]),
        np.fromiter(chain.from_iterable(bodies), np.int64),
    )


@kernel
def derive(wiring: Wiring, values: Words, twice: Words) -> None:
    """Fill in the rows of `values` past the inputs, and mark where two rules derive an atom.

    An atom on a cycle always counts as derived twice.
    """
    first_atom, first_rule, first_part, parts = wiring
    held = np.empty(BLOCK, np.uint64)
    for stratum in range(len(first_atom) - 1):
        start, end, sweep = first_atom[stratum], first_atom[stratum + 1], 0
        values[start:end], twice[start:end] = _NONE, _ALL if end - start > 1 else _NONE
        while True:
            news, sweep = _NONE, sweep + 1
            for step in range(end - start):
                atom = start + step if sweep % 2 else end - 1 - step
                value, again = values[atom], twice[atom]
                for rule in range(first_rule[atom], first_rule[atom + 1]):
                    held[:] = _ALL
                    for k in range(first_part[rule], first_part[rule + 1]):
                        part = values[parts[k]]
                        for w in range(len(held)):
                            held[w] &= part[w]
                    for w in range(len(held)):
                        news |= held[w] & ~value[w]
                        again[w] |= held[w] & value[w]
                        value[w] |= held[w]
            if end - start == 1 or not news:
                break


@kernel
def trace(wiring: Wiring, values: Words, twice: Words, critical: Words) -> None:
    """Spread `critical` from the terms to every atom whose flip would flip a marked term.

    This is critical path tracing. It misses an atom that acts only along several paths together.
    """
    first_atom, first_rule, first_part, parts = wiring
    lacks_one, passing = np.empty(BLOCK, np.uint64), np.empty(BLOCK, np.uint64)
    for stratum in range(len(first_atom) - 2, -1, -1):
        start, end, sweep = first_atom[stratum], first_atom[stratum + 1], 0
        while True:
            news, sweep = _NONE, sweep + 1
            for step in range(end - start):
                atom = start + step if sweep % 2 else end - 1 - step
                value, again, marked = values[atom], twice[atom], critical[atom]
                for rule in range(first_rule[atom], first_rule[atom + 1]):
                    for w in range(len(passing)):
                        lacks_one[w], passing[w] = _NONE, marked[w] & ~(again[w] & value[w])
                    for k in range(first_part[rule], first_part[rule + 1]):
                        part = values[parts[k]]
                        for w in range(len(passing)):
                            passing[w] &= part[w] | ~(lacks_one[w] | value[w])
                            lacks_one[w] |= ~part[w]
                    for k in range(first_part[rule], first_part[rule + 1]):
                        part, reached = values[parts[k]], critical[parts[k]]
                        for w in range(len(passing)):
                            mark = passing[w] & ~(lacks_one[w] & part[w])
                            news |= mark & ~reached[w]
                            reached[w] |= mark
            if end - start == 1 or not news:
                break


@kernel
def mean_field(wiring: Wiring, logs: Floats, term: int) -> Floats:
    """Fill in each atom's log-probability, as if the parts and rules of an atom were independent.

    Return the derivative of the term's in each atom's. The rules must have no cycle.
    """
    first_atom, first_rule, first_part, parts = wiring
    fires, fails = np.zeros(len(first_part) - 1), np.zeros(len(logs))
    for atom in range(first_atom[0], len(logs)):
        likeliest = -math.inf
        for rule in range(first_rule[atom], first_rule[atom + 1]):
            for k in range(first_part[rule], first_part[rule + 1]):
                fires[rule] += logs[parts[k]]
            likeliest = max(likeliest, fires[rule])
            fails[atom] += _log_not(fires[rule])
        logs[atom] = max(_log_not(fails[atom]), likeliest)
    slopes = np.zeros(len(logs))
    slopes[term] = 1
    for atom in range(len(logs) - 1, first_atom[0] - 1, -1):
        for rule in range(first_rule[atom], first_rule[atom + 1]):
            alone = fires[rule] + fails[atom] - _log_not(fires[rule])
            passed = slopes[atom] * math.exp(alone - logs[atom])
            for k in range(first_part[rule], first_part[rule + 1]):
                slopes[parts[k]] += passed
    return slopes


@kernel(no_cpython_wrapper=True)
def _log_not(log: float) -> float:
    return math.log1p(-math.exp(log)) if log < -1 else math.log(-math.expm1(min(log, _SURE)))
