"""Deciding scenarios with a SAT solver. Each answer settles all scenarios that share its cause."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

from xor_smoo.counting.conditioning import units
from xor_smoo.counting.sampling.bitsets import BitsetTrial
from xor_smoo.counting.sampling.engine import Scenarios
from xor_smoo.encoding.cnf import to_cnf
from xor_smoo.model.objectives import Count
from xor_smoo.model.protocols import Decision
from xor_smoo.sat import satisfiable

_KEPT_REASONS = 3000  # for each term: more save solver calls, but each is tried on every sample
_SECONDS_PER_CALL, _SECONDS_PER_VARIABLE, _SECONDS_PER_WORD = 6e-5, 4e-7, 4e-9


@dataclass(slots=True)
class _Reason:
    """Decisions and counted literals under which a term is sure to hold, or sure not to."""

    on: int
    off: int
    literals: tuple[int, ...]
    holds: bool
    settled: int = 0


class Witnesses:
    """The `Engine` for any formula. It keeps the witnesses and cores that have settled the most."""

    grain, seconds_per_scenario = 1, _SECONDS_PER_CALL

    def __init__(self, count: Count) -> None:
        self.work = 0.0
        self.formula = formula = to_cnf(count.formula)
        total = sum(Fraction(reward) for _, reward in count.rewards) or 1
        terms = [([literal], float(reward / total)) for literal, reward in count.rewards]
        self.terms: list[tuple[list[int], float]] = terms or [([], 1.0)]
        self.bytes_per_word = 24 * len(formula.counted) + 2048
        self._reasons: list[list[_Reason]] = [[] for _ in self.terms]
        self._inputs = inputs = {*range(1, formula.decisions + 1), *formula.counted}
        # Existential literals go first and decisions next, as they hold in every scenario.
        self._clauses = [
            sorted(clause, key=lambda x: (abs(x) in inputs, abs(x) > formula.decisions))
            for clause in formula.clauses
            if not inputs.isdisjoint(map(abs, clause))
        ]

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_solver"}

    @cached_property
    def _solver(self) -> Any:
        from pysat.solvers import Glucose4

        solver = Glucose4(bootstrap_with=self.formula.clauses)
        solver.add_clause([self.formula.variables + 1])  # so that a model lists every variable
        return solver

    def trial(self, scenarios: Scenarios, uses: float = math.inf) -> BitsetTrial:
        return BitsetTrial(self.judge, scenarios)

    def impossible(self, plan: Decision) -> bool:
        return not any(satisfiable(self._solver, _literals(plan) + need) for need, _ in self.terms)

    def judge(
        self, plan: Decision, true: list[int], everything: int
    ) -> Iterator[tuple[float, int]]:
        rails = dict(zip(self.formula.counted, true, strict=True))
        rails |= {-v: everything & ~scenarios for v, scenarios in rails.items()}
        for term, (_, share) in enumerate(self.terms):
            yield share, self._successes(term, plan, rails, everything)

    def _successes(self, term: int, plan: Decision, rails: dict[int, int], everything: int) -> int:
        """Return the scenarios in which a term holds. `rails` has those of each counted literal."""
        on, left, held = sum(bit << i for i, bit in enumerate(plan)), everything, 0
        reasons, tried = self._reasons[term], 0
        reasons.sort(key=lambda reason: -reason.settled)
        del reasons[_KEPT_REASONS:]

        def candidates() -> Iterator[_Reason]:
            yield from (r for r in reasons if not (r.on & ~on or r.off & on))
            while True:
                first = left & -left
                scenario = [v if rails[v] & first else -v for v in self.formula.counted]
                reasons.append(self._explain(_literals(plan) + scenario, self.terms[term][0]))
                yield reasons[-1]

        for reason in candidates():
            shared = left
            for literal in reason.literals:
                tried += 1
                if not (shared := shared & rails[literal]):
                    break
            reason.settled += bool(shared)
            held |= shared if reason.holds else 0
            if not (left := left ^ shared):
                break
        words = 25 + everything.bit_length() / 64
        self.work += (tried + len(reasons)) * words * _SECONDS_PER_WORD
        return held

    def _explain(self, given: list[int], needed: list[int]) -> _Reason:
        solver, decisions = self._solver, self.formula.decisions
        self.work += _SECONDS_PER_CALL + self.formula.variables * _SECONDS_PER_VARIABLE
        if holds := bool(satisfiable(solver, needed + given)):
            true, cause = set(solver.get_model()), set(needed)
            for clause in self._clauses:
                if cause.isdisjoint(clause):
                    cause.add(next(literal for literal in clause if literal in true))
        else:
            cause = set(solver.get_core() or ())
        cause.intersection_update(given)
        on, off = (sum(1 << s * x - 1 for x in cause if 0 < s * x <= decisions) for s in (1, -1))
        return _Reason(on, off, tuple(x for x in cause if abs(x) > decisions), holds)


def _literals(plan: Decision) -> list[int]:
    return [literal for (literal,) in units(plan)]
