"""A front's hypervolume as a share of the greedy rival's, after rescoring on fresh scenarios."""

import csv
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

import numpy as np

from baselines.metrics import Values, hypervolume
from baselines.scale import Range, normalise
from experiments.benchmark.instances import Instance
from experiments.planning.greedy import greedy_plans
from experiments.planning.simulation import Simulation
from xor_smoo.formats.text import read_text
from xor_smoo.model.problem import Problem
from xor_smoo.model.protocols import Decision
from xor_smoo.model.values import magnitude

_SCENARIOS = 2**18
_FEWER_SCENARIOS = 2**14  # for the rival's own search, and to rescore the largest problems
_LARGE = 500  # decisions
_MOST_PLANS = 400  # rescored of one front; thinning it can only lower its hypervolume
_NEAR_BEST = 0.01


class Referee:
    """Judges fronts of one count and a cost, up to the cost at which greedy is near its best.

    A probability is measured from 0, and a loss from that of the empty plan.
    """

    def __init__(self, problem: Problem, greedy: Values | None = None) -> None:
        count, self._cost = problem.counts[0], problem.linears[1]
        scenarios = _FEWER_SCENARIOS if len(problem.decisions) > _LARGE else _SCENARIOS
        self._score = cache(Simulation(count, scenarios, seed=1))
        if greedy is None:
            rough, sign = Simulation(count, _FEWER_SCENARIOS, seed=2), float(count.gain(1))
            plans = greedy_plans(self._cost.coefficients, lambda plan: sign * rough(plan))
            greedy = self._rescored(list(plans))
        best = max((value for value, _ in greedy), key=count.gain)
        near = (cost for value, cost in greedy if magnitude(value - best) <= _NEAR_BEST * best)
        self._reach = min(near)
        values = Range(0, 1) if count.sense == "max" else Range(max(v for v, _ in greedy), 0)
        self._scale = values, Range(self._reach, 0)
        self._rival = hypervolume(normalise(greedy, self._scale))

    @classmethod
    def of(cls, instance: Instance, inputs: Path) -> "Referee":
        problem = (instance.as_clauses or instance.load)(inputs)
        if instance.greedy is None:
            return cls(problem)
        _, *rows = csv.reader(read_text(inputs / instance.greedy).splitlines())
        return cls(problem, [(float(value), float(cost)) for value, cost in rows])

    def share(self, front: Iterable[Decision]) -> float:
        plans = sorted(
            (x for x in front if self._cost.value(x) < self._reach), key=self._cost.value
        )
        if len(plans) > _MOST_PLANS:
            plans = [plans[i] for i in np.linspace(0, len(plans) - 1, _MOST_PLANS).astype(int)]
        return hypervolume(normalise(self._rescored(plans), self._scale)) / self._rival

    def _rescored(self, plans: Sequence[Decision]) -> Values:
        with ThreadPoolExecutor(2) as pool:
            return list(
                zip(pool.map(self._score, plans), map(self._cost.value, plans), strict=True)
            )
