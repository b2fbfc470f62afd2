"""Scores populations with the problem's counters: cached, archived and against the clock."""

import time
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from baselines.archive import Archive
from baselines.history import Front
from baselines.space import Genomes, Space
from xor_smoo.counting.protocol import Scorer
from xor_smoo.errors import OutOfTimeError
from xor_smoo.model.formula import integer_row
from xor_smoo.model.problem import Problem
from xor_smoo.model.protocols import Accuracy, Decision
from xor_smoo.model.values import Value, log2

Floats = NDArray[np.float64]

_LOG_OF_ZERO = -1e15
"""Stands for minus infinity, which dominance sorting does not take."""


class Evaluator:
    """Evaluates genomes until `seconds` after its creation.

    A genome's *merits* are floats that order each objective, larger being better: log2 of a
    count, which no count overflows, and the signed integer sum of a linear objective.
    `largest` holds the best merit so far of each count.
    """

    def __init__(
        self,
        problem: Problem,
        space: Space,
        counters: Mapping[int, Scorer],
        *,
        seconds: float,
        seed: int,
    ) -> None:
        self._problem = problem
        self._space = space
        self._counters = counters
        self._counted = list(counters)
        self._accuracy = Accuracy(rough=True, seed=seed)
        self._cache: dict[Decision, tuple[Value, ...]] = {}
        self.objectives = len(problem.objectives)
        self.archive = Archive(self.objectives)

        self._gains = np.zeros((space.genes, self.objectives))
        for i, linear in problem.linears.items():
            terms = integer_row(enumerate(linear.coefficients, start=1), None, None).terms
            self._gains[:, i] = space.coefficients(terms)
            self._gains[:, i] *= 1 if linear.sense == "max" else -1
        self._worst = np.minimum(self._gains, 0).sum(axis=0)
        self._worst[self._counted] = _LOG_OF_ZERO
        self._span = np.maximum(np.abs(self._gains).sum(axis=0), 1)
        self.largest = self._worst[self._counted]

        self._seconds = seconds
        self._start = time.monotonic()

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._start

    @property
    def evaluations(self) -> int:
        """The number of distinct decisions scored."""
        return len(self._cache)

    def merits(self, genomes: Genomes, feasible: NDArray[np.bool_]) -> Floats:
        """Score the feasible genomes. The others cost nothing and get the worst merits.

        Raises
        ------
        OutOfTimeError
            At the time limit, once the genomes scored before it are in the archive.
        """
        merits = np.where(feasible[:, None], genomes @ self._gains, self._worst)
        decisions = self._space.decisions(genomes)
        fresh = []
        try:
            # Sparse decisions tend to be quicker to count, so a slow counter finishes more.
            for row in np.argsort(genomes.sum(axis=1), kind="stable"):
                if not feasible[row]:
                    continue
                decision = decisions[row]
                if decision not in self._cache:
                    self._cache[decision] = self._count(decision)
                    fresh.append(row)
                for i, value in zip(self._counted, self._cache[decision], strict=True):
                    merits[row, i] = max(log2(value), _LOG_OF_ZERO)
        finally:
            self.archive.add([decisions[row] for row in fresh], merits[fresh])
        self.largest = np.maximum(self.largest, merits[:, self._counted].max(axis=0))
        return merits

    def losses(self, merits: Floats, *, both_scales: bool) -> Floats:
        """Scale merits to objectives in [-1, 0] for pymoo to minimise.

        A count becomes its share of the largest count so far. With `both_scales` it is the mean
        of that and the share on a log scale, which keeps the order and spreads a population
        over small and large counts alike.
        """
        shares: Floats = (merits - self._worst) / self._span
        logs = merits[:, self._counted]
        counts = np.where(logs > _LOG_OF_ZERO, np.exp2(logs - self.largest), 0)
        if both_scales:
            top = np.maximum(np.logaddexp2(0, self.largest), np.finfo(float).tiny)
            counts = (counts + np.logaddexp2(0, logs) / top) / 2
        shares[:, self._counted] = counts
        return -shares

    def front(self) -> Front:
        """Return the archive's values, as the search saw them."""
        return tuple(map(self._values, self.archive.decisions))

    def _values(self, decision: Decision) -> tuple[Value, ...]:
        values = dict(zip(self._counted, self._cache[decision], strict=True))
        values |= {i: linear.value(decision) for i, linear in self._problem.linears.items()}
        return tuple(values[i] for i in range(len(values)))

    def _count(self, decision: Decision) -> tuple[Value, ...]:
        values = []
        for counter in self._counters.values():
            counter.seconds = self._time_left()
            values.append(counter.count(decision, self._accuracy).value)
        self._time_left()
        return tuple(values)

    def _time_left(self) -> float:
        left = self._seconds - self.elapsed
        if left <= 0:
            raise OutOfTimeError("the baseline's time is up")
        return left
