"""The mean-field approximation of a circuit, which has a gradient however rare its outcome is."""

import math
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from xor_smoo.jit import kernel
from xor_smoo.structure.rules import Rules

Indices = NDArray[np.int64]
Floats = NDArray[np.float64]

_SURE = -1e-300  # the logarithm that stands for certainty, so that its complement is not 0


class Wiring(NamedTuple):
    """Rules as arrays. A `first_` array ends with the total."""

    inputs: int  # the atoms before the first that has rules
    first_rule: Indices  # of each atom
    first_part: Indices  # of each rule
    parts: Indices


def wiring_of(rules: Rules) -> Wiring:
    bodies = list(chain.from_iterable(rules.bodies))
    return Wiring(
        2 * rules.inputs,
        np.cumsum([0, *map(len, rules.bodies)]),
        np.cumsum([0, *map(len, bodies)]),
        np.fromiter(chain.from_iterable(bodies), np.int64),
    )


@kernel
def mean_field(wiring: Wiring, logs: Floats, term: int) -> Floats:
    """Fill in each atom's log-probability, as if the parts and rules of an atom were independent.

    Return the derivative of the term's in each atom's. The rules must have no cycle.
    """
    inputs, first_rule, first_part, parts = wiring
    fires, fails = np.zeros(len(first_part) - 1), np.zeros(len(logs))
    for atom in range(inputs, len(logs)):
        likeliest = -math.inf
        for rule in range(first_rule[atom], first_rule[atom + 1]):
            for k in range(first_part[rule], first_part[rule + 1]):
                fires[rule] += logs[parts[k]]
            likeliest = max(likeliest, fires[rule])
            fails[atom] += _log_not(fires[rule])
        logs[atom] = max(_log_not(fails[atom]), likeliest)
    slopes = np.zeros(len(logs))
    slopes[term] = 1
    for atom in range(len(logs) - 1, inputs - 1, -1):
        for rule in range(first_rule[atom], first_rule[atom + 1]):
            alone = fires[rule] + fails[atom] - _log_not(fires[rule])
            passed = slopes[atom] * math.exp(alone - logs[atom])
            for k in range(first_part[rule], first_part[rule + 1]):
                slopes[parts[k]] += passed
    return slopes


@kernel(no_cpython_wrapper=True)
def _log_not(log: float) -> float:
    return math.log1p(-math.exp(log)) if log < -1 else math.log(-math.expm1(min(log, _SURE)))
