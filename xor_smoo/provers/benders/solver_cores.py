"""Cores of any formula, from a SAT solver under assumptions."""

from collections.abc import Iterator
from copy import copy

import numpy as np
from pysat.solvers import Glucose4

from xor_smoo.encoding.cnf import to_cnf
from xor_smoo.model.objectives import Count
from xor_smoo.provers.benders.protocol import Cores, Flags, Floats
from xor_smoo.structure.drawing import Words, packed, unpacked

_CONFLICTS = 2000  # for one copy, which keeps its vote if they do not settle it
_SECONDS_PER_CALL, _SECONDS_PER_VARIABLE, _SECONDS_PER_CLAUSE = 2e-5, 2e-7, 2e-7
_SECONDS_PER_CONFLICT, _SECONDS_PER_COPY = 2e-5, 3e-9


class SolverCores:
    """Rounds the point to a plan, and explains each copy that fails under it.

    If the count is maximised, the explanation is a set of assumptions that the solver refutes. If
    it is minimised, it is the inputs on which the solver's witness relies. Either one settles all
    scenarios that agree with it.
    """

    def __init__(self, count: Count) -> None:
        self._formula = formula = to_cnf(count.formula)
        self._required = [[literal] for literal, _ in count.rewards] or [[]]
        self.work, self.terms = 0.0, len(self._required)
        self._maximised, self._drawn = count.sense == "max", formula.counted
        self._solver = Glucose4()
        for clause in (*formula.clauses, (formula.variables + 1,)):  # models list every variable
            self._solver.add_clause(clause)
        inputs = {*range(1, formula.decisions + 1), *formula.counted}
        self._clauses = [c for c in formula.clauses if not inputs.isdisjoint(map(abs, c))]

    def screen(self, term: int, bits: Words) -> tuple[Words, Words]:
        """A copy that no decision satisfies always fails, or if it is minimised never does."""
        never = np.zeros(64 * bits.shape[1], np.bool_)
        for holds, settled, _ in self._verdicts(term, bits, ~never, []):
            never |= settled & (holds is False)
        if self._maximised:
            return packed(never), packed(np.ones_like(never))
        return packed(np.zeros_like(never)), packed(~never)

    def find(self, term: int, bits: Words, values: Floats, lightest: Floats) -> Iterator[Cores]:
        # Each literal of the plan, with the literal that undoes it and the lightest of those first.
        undoing = 2 * np.arange(len(values) // 2) + (values[1::2] < values[0::2])
        undoing = undoing[np.argsort(values[undoing], kind="stable")]
        plan = {(k // 2 + 1) * (-1 if k % 2 else 1): k for k in undoing.tolist()}
        copies, sizes, literals = [], [0], []
        for holds, settled, cause in self._verdicts(term, bits, lightest > 0, list(plan)):
            if holds is (not self._maximised):
                core = [plan[literal] for literal in cause]
                better = np.flatnonzero(settled & (values[core].sum() < lightest - 1e-9)).tolist()
                copies += better
                sizes += [len(core)] * len(better)
                literals += core * len(better)
        yield Cores(np.array(copies, np.int64), np.cumsum(sizes), np.array(literals, np.int64))

    def most_favourable(self) -> "SolverCores":
        finder = copy(self)
        finder._drawn, finder.work = (), 0.0
        return finder

    def _verdicts(
        self, term: int, bits: Words, asked: Flags, plan: list[int]
    ) -> Iterator[tuple[bool | None, Flags, list[int]]]:
        """Yield whether the term holds, the scenarios that agree, and the plan's part in it."""
        left, rows = packed(asked), dict(zip(self._drawn, bits, strict=True))
        while left.any():
            word, bit = divmod(int(unpacked(left).argmax()), 64)
            signs = (bits[:, word] >> np.uint64(bit) & np.uint64(1)).tolist()
            scenario = [v if sign else -v for v, sign in zip(self._drawn, signs, strict=True)]
            holds, cause = self._explain(self._required[term], scenario, plan)
            settled = left.copy()
            for literal in cause.intersection(scenario):
                settled &= rows[literal] if literal > 0 else ~rows[-literal]
            left ^= settled
            self.work += len(asked) * _SECONDS_PER_COPY
            yield holds, unpacked(settled), [literal for literal in plan if literal in cause]

    def _explain(
        self, required: list[int], scenario: list[int], plan: list[int]
    ) -> tuple[bool | None, set[int]]:
        given = required + scenario
        if (holds := self._solve(given + plan)) is None:
            return None, set(scenario)
        if holds:
            # A witness that fails the copy should spare decisions, and any other the scenario.
            inputs = scenario + plan if plan and not self._maximised else plan + scenario
            rank = {literal: place for place, literal in enumerate(inputs)}
            cause = set(self._solver.get_model()).difference(inputs).union(required)
            self.work += len(self._clauses) * _SECONDS_PER_CLAUSE
            for clause in self._clauses:
                if cause.isdisjoint(clause):
                    cause.add(min((x for x in clause if x in rank), key=rank.__getitem__))
            return True, cause
        cause = set(self._solver.get_core() or ())
        for literal in reversed(plan) if self._maximised else ():
            if literal in cause:
                rest = [other for other in plan if other in cause and other != literal]
                if self._solve(given + rest) is False:
                    cause = set(self._solver.get_core() or ())
        return False, cause

    def _solve(self, assumptions: list[int]) -> bool | None:
        self._solver.conf_budget(_CONFLICTS)
        verdict: bool | None = self._solver.solve_limited(assumptions)
        self.work += _SECONDS_PER_CALL + self._formula.variables * _SECONDS_PER_VARIABLE
        self.work += _CONFLICTS * _SECONDS_PER_CONFLICT * (verdict is None)
        return verdict
