"""Ganak, an exact counter for projected and weighted formulas."""

import math
from fractions import Fraction
from functools import partial as bind

from xor_smoo.counting.conditioning import units
from xor_smoo.counting.protocol import Scorer
from xor_smoo.encoding.cnf import to_cnf
from xor_smoo.encoding.literal_weights import as_probabilities, literal_weights
from xor_smoo.encoding.rewards import with_selector
from xor_smoo.errors import TooLargeError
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
        self._worker = Worker(bind(_Encoded, with_selector(count)))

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
        formula, weights = literal_weights(count)
        self.weighted = bool(count.factors)
        self.formula = to_cnf(formula)
        self.chances, self.scale = as_probabilities(formula, weights)
        self.clauses = list(self.formula.clauses)
        for v, pair in self.chances.items():
            if any(0 < chance < _TINY for chance in pair):
                raise TooLargeError(f"the weights of {count.name!r} span too much for Ganak")
            self.clauses += [(lit,) for lit, w in zip((v, -v), pair, strict=True) if not w]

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
        anchor, *levers = range(self.formula.variables + 1, self.formula.variables + 2 + lifts)
        counter = pyganak.WeightedCounter() if self.weighted else pyganak.Counter()
        counter.new_vars(anchor + lifts)
        counter.add_clauses([*clauses, (anchor,), *((v,) for v in levers)])
        counter.set_sampling_set([*self.formula.counted, anchor, *levers])
        if self.weighted:
            pinned = {anchor: (1, 1)} | dict.fromkeys(levers, (1, 1 / _TINY))
            for v, (false, true) in (*self.chances.items(), *pinned.items()):
                counter.set_lit_weight(v, float(true))
                counter.set_lit_weight(-v, float(false))
        found: float = counter.count()
        return found
