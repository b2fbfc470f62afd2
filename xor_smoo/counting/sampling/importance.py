"""Importance sampling for events that need a few unlikely things to happen together."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from xor_smoo.counting.conditioning import units
from xor_smoo.counting.sampling.engine import Scenarios
from xor_smoo.encoding.cnf import to_cnf
from xor_smoo.encoding.rewards import with_selector
from xor_smoo.model.formula import Clause
from xor_smoo.model.objectives import Count
from xor_smoo.model.protocols import FREE, Decision, Partial
from xor_smoo.structure.distribution import Distribution
from xor_smoo.structure.drawing import unpacked

_UNLIKELY = 0.25
_COST_UNIT = 0.02  # costs are rounded down to this, in nats: finer is tighter, but takes more cores
_MOST_CORES = 300
_LEAST_WEIGHT = 1e-280  # a bound on the weights stays far above those that underflow
_SECONDS_PER_DRAW = 8e-8  # nominal, for one variable in 64 scenarios; weighing it takes two more
_SECONDS_PER_CLAUSE = 3e-5  # nominal, for one bound


class _Enough(Exception):
    """Stops the MaxSAT solver, whose cost so far is a lower bound."""


class Proposal:
    """A distribution in which about `extra` more unlikely outcomes occur in each scenario.

    Every unlikely outcome of a variable without parents gains the same probability, which is
    known as balanced failure biasing. With no extra, it is the distribution itself.
    """

    def __init__(self, count: Count, distribution: Distribution, extra: float = 0) -> None:
        self._count, self.extra = count, extra
        steps = list(distribution.conditionals)
        unlikely = [
            place
            for place, step in enumerate(steps)
            if extra and not step.parents and 0 < step.chances.min() < _UNLIKELY
        ]
        # A scenario's weight is exp(`_most` less the cost of each unlikely literal in it).
        self._costs: dict[int, float] = {}
        self._most = 0.0
        for place in unlikely:
            step, gain = steps[place], min(extra / len(unlikely), _UNLIKELY)
            true = step.chances[0, 1] < _UNLIKELY
            chances = step.chances + gain * np.array([-1, 1] if true else [1, -1])
            logs = np.log(step.chances / chances)[0]
            self._most += logs.max()
            self._costs[step.variable if true else -step.variable] = logs.max() - logs.min()
            steps[place] = replace(step, chances=chances)
        self._tilted = replace(distribution, conditionals=tuple(steps))
        self.seconds_per_word = (len(steps) + 2 * len(unlikely)) * _SECONDS_PER_DRAW

    def draw(self, rng: np.random.Generator, words: int) -> Scenarios:
        bits = self._tilted.draw(rng, words)
        if not self._costs:
            return Scenarios(bits)
        logs = np.full(64 * words, self._most)
        for literal, cost in self._costs.items():
            row = bits[self._tilted.rows[abs(literal)]]
            logs[np.flatnonzero(unpacked(row if literal > 0 else ~row))] -= cost
        return Scenarios(bits, np.exp(logs))

    def heaviest(self, plans: Sequence[Decision], seconds: float) -> list[float]:
        """Bound the weight of the scenarios in which any term holds, as an interval needs.

        Where `seconds` do not pay for a bound on each plan, neighbours in the list share one.
        """
        if not (self._costs and plans):
            return [1.0] * len(plans)
        groups = min(
            max(int(seconds / (1 + len(self._clauses)) / _SECONDS_PER_CLAUSE), 1), len(plans)
        )
        rows = np.frombuffer(b"".join(plans), np.uint8).reshape(len(plans), -1)
        bounds: list[float] = []
        for group in np.array_split(rows, groups):
            shared = np.where((group == group[0]).all(axis=0), group[0], np.uint8(FREE))
            bounds += [self._heaviest(shared.tobytes())] * len(group)
        return bounds

    def _heaviest(self, plan: Partial) -> float:
        """The least total cost of a scenario's unlikely literals is a weighted MaxSAT problem."""
        from pysat.examples.rc2 import RC2
        from pysat.formula import WCNF

        class Limited(RC2):  # type: ignore[misc]
            cores = 0

            def process_core(self) -> None:
                self.cores += 1
                if self.cores > _MOST_CORES:
                    raise _Enough
                super().process_core()

        problem = WCNF()
        problem.extend(map(list, (*self._clauses, *units(plan))))
        for literal, cost in self._costs.items():
            if cost >= _COST_UNIT:
                problem.append([-literal], weight=int(cost / _COST_UNIT))
        with Limited(problem) as solver:
            with suppress(_Enough):
                solver.compute()
            return max(math.exp(self._most - solver.cost * _COST_UNIT + 1e-9), _LEAST_WEIGHT)

    @cached_property
    def _clauses(self) -> tuple[Clause, ...]:
        count = with_selector(self._count)
        void = (cube for factor in count.factors for cube in factor.impossible())
        return (*to_cnf(count.formula).clauses, *(tuple(-x for x in cube) for cube in void))
