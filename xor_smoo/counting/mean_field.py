"""The mean-field approximation of a circuit, which has a value however rare its outcome is."""

import math
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from xor_smoo.jit import kernel
from xor_smoo.structure.distribution import Distribution
from xor_smoo.structure.rules import Rules

Indices = NDArray[np.int64]
Floats = NDArray[np.float64]

_LEAST_CHANCE = 1e-200
_SURE = -1e-300  # the logarithm that stands for certainty, so that its complement is not 0


class _Wiring(NamedTuple):
    """Rules as arrays. A `first_` array ends with the total."""

    inputs: int  # the atoms before the first that has rules
    first_rule: Indices  # of each atom
    first_part: Indices  # of each rule
    parts: Indices


class MeanField:
    """Treats the inputs of every gate as independent.

    That is exact for a tree. Where gates share an input it can be far off, and it bounds nothing.
    """

    def __init__(self, rules: Rules, distribution: Distribution) -> None:
        self._rules, self._events = rules, _marginals(distribution)
        bodies = list(chain.from_iterable(rules.bodies))
        self._wiring = _Wiring(
            2 * rules.inputs,
            np.cumsum([0, *map(len, rules.bodies)]),
            np.cumsum([0, *map(len, bodies)]),
            np.fromiter(chain.from_iterable(bodies), np.int64),
        )

    @staticmethod
    def takes(rules: Rules) -> bool:
        return len(rules.terms) == 1 and not rules.cyclic

    def at(self, shares: Floats) -> tuple[float, Floats]:
        """Return the chance that the term holds, and its slopes in shares that are not whole."""
        rules, term = self._rules, self._rules.terms[0][0]
        given = np.concatenate((np.column_stack((1 - shares, shares)), self._events)).ravel()
        given, logs = np.maximum(given, _LEAST_CHANCE), np.zeros(len(rules.bodies))
        logs[: len(given)] = np.log(given)
        by_atom = _propagate(self._wiring, logs, term)[: 2 * len(shares)]
        chance = max(math.exp(logs[term]), _LEAST_CHANCE)
        by_atom *= chance / given[: len(by_atom)]
        slopes = by_atom[1::2] - by_atom[0::2]
        return (chance, slopes) if rules.positive else (-math.expm1(logs[term]), -slopes)


def _marginals(distribution: Distribution) -> Floats:
    """Return Pr(false) and Pr(true) of each event, as if the parents of each were independent."""
    chances, rows = np.zeros((len(distribution.counted), 2)), distribution.rows
    for step in distribution.conditionals:
        states: Floats = np.ones(1)
        for parent in step.parents:
            states = np.outer(states, chances[rows[parent]]).ravel()
        chances[rows[step.variable]] = states @ step.chances
    return chances


@kernel
def _propagate(wiring: _Wiring, logs: Floats, term: int) -> Floats:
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
