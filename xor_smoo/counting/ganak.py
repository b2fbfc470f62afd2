"""Ganak, an exact counter for projected and weighted formulas."""

import math
from fractions import Fraction
from functools import partial as bind

from xor_smoo.counting.conditioning import units
from xor_smoo.counting.protocol import Scorer
from xor_smoo.encoding.cnf import to_cnf
from xor_smoo.encoding.literal_weights import as_probabilities, literal_weights
from xor_smoo.encoding.rewards import with_selector
from xor_smoo.model.formula import Clause
from xor_smoo.model.objectives import Count
from xor_smoo.model.protocols import Accuracy, Decision, Partial
from xor_smoo.model.values import Score, Value, narrow, settled
from xor_smoo.runtime.workers import Worker
from xor_smoo.versions import require

_TINY = 2.0**-900


class Ganak(Scorer):
    """Counts in a child process, which is killed if one count takes more than `seconds`."""

    name, slow = "ganak", True

    def __init__(self, count: Count, seconds: float = math.inf) -> None:
        require("pyganak")
        self.seconds, self._maximised = seconds, count.sense == "max"
        self._worker = Worker(bind(_Encoded, count))

    def count(self, decision: Decision, accuracy: Accuracy) -> Score:
        return Score(self._count(decision))

    def relaxed(self, partial: Partial) -> Value | None:
        """Count with the free decisions existential: each outcome may choose its own."""
        return self._count(partial) if self._maximised else None

    def _count(self, partial: Partial) -> Value:
        return self._worker.call(bind(_Encoded.count, partial=partial), self.seconds)


class _Encoded:
    """The formula as Ganak takes it. It lives in the child."""

    def __init__(self, count: Count) -> None:
        formula, weights = literal_weights(with_selector(count))
        self.weighted = count.weighted
        self.formula = to_cnf(formula)
        self.chances, self.scale = as_probabilities(formula, weights)
        self.clauses = list(self.formula.clauses)
        self.top = self.formula.variables
        for v, (false, true) in list(self.chances.items()):
            self.chances[v] = self._within_floats(-v, false), self._within_floats(v, true)

    def _within_floats(self, literal: int, chance: Fraction) -> Fraction:
        """Move what a float cannot hold of a literal's weight to new copies of the literal."""
        if not chance:
            self.clauses.append((-literal,))
        while 0 < chance < _TINY:
            chance /= Fraction(_TINY)
            self.top += 1
            self.chances[self.top] = Fraction(1), Fraction(_TINY)
            self.clauses += [(literal, -self.top), (-literal, self.top)]
        return chance

    def count(self, partial: Partial) -> Value:
        from pysat.solvers import Cadical153

        clauses = self.clauses + units(partial)
        if () in clauses:
            return 0
        with Cadical153(bootstrap_with=clauses) as solver:
            if not solver.solve():
                return 0
        if not self.weighted:
            return int(self._run(clauses, 0))
        # Ganak works in a wide range but returns a float, so lift a count that would underflow.
        lifts = 0
        while (chance := self._run(clauses, lifts)) < _TINY:
            lifts += 1
        return settled(narrow(Fraction(chance) * Fraction(_TINY) ** lifts * self.scale))

    def _run(self, clauses: list[Clause], lifts: int) -> float:
        import pyganak

        # Variables that are always true: one keeps the sampling set from being empty.
        anchor, *levers = range(self.top + 1, self.top + 2 + lifts)
        counter = pyganak.WeightedCounter() if self.weighted else pyganak.Counter()
        counter.new_vars(anchor + lifts)
        counter.add_clauses([*clauses, (anchor,), *((v,) for v in levers)])
        counter.set_sampling_set([*self.chances, anchor, *levers])
        if self.weighted:
            pinned = {anchor: (1, 1)} | dict.fromkeys(levers, (1, 1 / _TINY))
            for v, (false, true) in (*self.chances.items(), *pinned.items()):
                counter.set_lit_weight(v, float(true))
                counter.set_lit_weight(-v, float(false))
        found: float = counter.count()
        return found
