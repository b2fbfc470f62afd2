"""Scores populations with the problem's counters: cached, archived and against the clock."""

import time
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from baselines.archive import Archive
from baselines.chances import Checks, confirmed, shortfall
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

_BATCH = 20  # plans that share a pass over a sample; the batch that the clock cuts off is lost


class Evaluator:
    """Evaluates genomes until `seconds` after its creation.

    A genome's *merits* are floats that order each objective, larger being better: log2 of a
    count, which no count overflows, and the integer sum of a linear objective, each negated if it
    is minimised. `counters` has one for each of the problem's `all_counts`. With a `charge`, the
    clock shows that many seconds for each evaluation, unless more have really passed.
    """

    def __init__(
        self,
        problem: Problem,
        space: Space,
        counters: Mapping[int, Scorer],
        *,
        seconds: float,
        seed: int,
        charge: float = 0.0,
    ) -> None:
        self._problem = problem
        self._space = space
        self._counters = counters
        self._counted = list(problem.counts)
        self._signs = np.array([float(count.gain(1)) for count in problem.counts.values()])
        self._accuracy = Accuracy(rough=True, seed=seed)
        self._cache: dict[Decision, tuple[tuple[Value, ...], float]] = {}
        self._admitted: dict[Decision, tuple[Sequence[float], Checks]] = {}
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
        self._largest = self._worst[self._counted]
        self._smallest = -self._largest

        self._seconds, self._charge = seconds, charge
        self._rng = np.random.default_rng(seed)
        self._start = time.monotonic()

    @property
    def elapsed(self) -> float:
        return max(time.monotonic() - self._start, self.evaluations * self._charge)

    @property
    def visited(self) -> tuple[Decision, ...]:
        """Every decision scored, in order."""
        return tuple(self._cache)

    @property
    def evaluations(self) -> int:
        """The number of distinct decisions scored."""
        return len(self._cache)

    @property
    def units(self) -> list[float]:
        """What `losses` scales by. When it changes, earlier losses are out of date."""
        return [*self._largest, *self._smallest[self._signs < 0]]

    def evaluate(self, genomes: Genomes) -> tuple[Floats, Floats]:
        """Return each genome's merits, and how far it is from feasible.

        One that breaks a linear constraint costs nothing, gets the worst merits, and ranks below
        any that only misses a chance constraint.

        Raises
        ------
        OutOfTimeError
            At the time limit, once the genomes scored before it are in the archive.
        """
        violation = self._space.violation(genomes)
        merits = np.where((violation == 0)[:, None], genomes @ self._gains, self._worst)
        decisions = self._space.decisions(genomes)
        order = self._order(genomes)
        rows = order[violation[order] == 0].tolist()
        unseen = {decisions[row]: row for row in rows if decisions[row] not in self._cache}
        fresh = []
        try:
            for decision, values, checks in self._count(list(unseen)):
                missed = shortfall(self._problem, checks) if checks else 0.0
                self._cache[decision] = values, missed
                if not missed:
                    fresh.append(row := unseen[decision])
                    merits[row, self._counted] = self._signs * _logs(values)
                    if checks:
                        self._admitted[decision] = merits[row].tolist(), checks
        finally:
            self.archive.add([decisions[row] for row in fresh], merits[fresh])

        violation[violation > 0] += bool(self._problem.requirements)
        if rows:
            scored, violation[rows] = zip(*(self._cache[decisions[r]] for r in rows), strict=True)
            logs = np.array([_logs(values) for values in scored])
            merits[np.ix_(rows, self._counted)] = self._signs * logs
            self._largest = np.maximum(self._largest, logs.max(axis=0))
            positive = np.where(logs > _LOG_OF_ZERO, logs, np.inf)
            self._smallest = np.minimum(self._smallest, positive.min(axis=0))
        return merits, violation

    def losses(self, merits: Floats, *, both_scales: bool) -> Floats:
        """Scale merits to objectives in [-1, 0] for pymoo to minimise.

        A count becomes its share of the largest count so far. With `both_scales` it is the mean
        of that and the share on a log scale, which keeps the order and spreads a population
        over small and large counts alike. For a risk, that scale starts at the smallest so far.
        """
        shares: Floats = (merits - self._worst) / self._span
        logs, maximised = merits[:, self._counted] * self._signs, self._signs > 0
        counts = np.where(logs > _LOG_OF_ZERO, np.exp2(np.minimum(logs - self._largest, 0)), 0)
        if both_scales:
            logs, unit = np.minimum(logs, self._largest), np.where(maximised, 0, self._smallest)
            top = np.maximum(np.logaddexp2(0, self._largest - unit), np.finfo(float).tiny)
            counts = (counts + np.logaddexp2(0, logs - unit) / top) / 2
        shares[:, self._counted] = np.where(maximised, counts, 1 - counts)
        return -shares

    def front(self, decisions: Sequence[Decision] | None = None) -> Front:
        """Return the values of some decisions, by default the archive's, as the search saw them."""
        return tuple(map(self._values, self.archive.decisions if decisions is None else decisions))

    def sure_decisions(self, seconds: float) -> list[Decision]:
        """Return the archive, with each plan that may miss a chance constraint replaced."""
        if not self._admitted:
            return self.archive.decisions
        seed = self._accuracy.seed
        return confirmed(self._problem, self._counters, self._admitted, seconds=seconds, seed=seed)

    def _values(self, decision: Decision) -> tuple[Value, ...]:
        values = dict(zip(self._counted, self._cache[decision][0], strict=True))
        values |= {i: linear.value(decision) for i, linear in self._problem.linears.items()}
        return tuple(values[i] for i in range(len(values)))

    def _order(self, genomes: Genomes) -> NDArray[np.intp]:
        """Put sparse decisions first: they are quicker to count, so a slow counter finishes more.

        At a fixed charge that gains nothing, and a batch cut short would lose its dense end.
        """
        if self._charge:
            return self._rng.permutation(len(genomes))
        return np.argsort(genomes.sum(axis=1), kind="stable")

    def _count(
        self, decisions: list[Decision]
    ) -> Iterator[tuple[Decision, tuple[Value, ...], Checks]]:
        """Score one at a time, as the clock may stop any, unless a batch is cheaper."""
        coupled = [counter.coupled for counter in self._counters.values()]
        size, split = _BATCH if coupled and all(coupled) else 1, len(self._counted)
        for start in range(0, len(decisions), size):
            batch, columns = decisions[start : start + size], []
            for counter in self._counters.values():
                counter.seconds = self._time_left()
                columns.append(counter.count_many(batch, self._accuracy))
            for decision, *scores in zip(batch, *columns, strict=True):
                self._time_left()
                yield decision, tuple(s.value for s in scores[:split]), tuple(scores[split:])

    def _time_left(self) -> float:
        left = self._seconds - self.elapsed - self._charge
        if left <= 0:
            raise OutOfTimeError("the baseline's time is up")
        return left


def _logs(values: Sequence[Value]) -> list[float]:
    return [max(log2(value), _LOG_OF_ZERO) for value in values]
