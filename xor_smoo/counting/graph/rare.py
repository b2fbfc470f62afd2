"""The counter for a network in which failures are rare, by stratified sampling.

Let each asset be struck a Poisson number of times, with the mean −ln(1 − p), and fail if it is
struck at all. The total number of strikes is then Poisson too, and the strikes fall independently.
The strata with up to two strikes are summed exactly, from losses that are listed once. Only the
rest is sampled, so the error of the sample is scaled by that stratum's small probability.

A CVaR is a mean too, if its tail is wide enough to hold every scenario with a failure.
"""

import math
from collections.abc import Sequence

import numpy as np

from xor_smoo.counting.graph.outages import failure_under, layout_of, listed_failures, losses_of
from xor_smoo.counting.outcomes.protocol import Floats
from xor_smoo.counting.protocol import Scorer
from xor_smoo.counting.sampling.intervals import margin
from xor_smoo.model.protocols import Accuracy, Decision
from xor_smoo.model.ranges import clipped
from xor_smoo.model.risk import Risk
from xor_smoo.model.values import Score
from xor_smoo.structure.reachability import Indices, Reachability

_MOST_STRIKES = 1.0  # expected, with nothing hardened
_MOST_PAIRED, _MOST_FRAGILE = 1500, 20_000  # assets, to list all pairs and all single failures
_STRIKE_TERMS = 40  # of the Poisson distribution; with a mean of at most 1, the rest is below 1e-48
_CHUNK = 2**14  # scenarios
_ROUGH_SCENARIOS = 2**11
_SECONDS_PER_SCENARIO, _SECONDS_PER_ARC = 2e-7, 3e-11  # nominal
_LONGEST_SCORE = 10.0  # nominal seconds, after which an interval stays as wide as it is
_ROUND_OFF = 1e-9


class RareFailures(Scorer):
    name, exact, smooth = "stratified", False, True

    def __init__(self, graph: Reachability, risk: Risk) -> None:
        self._graph, self._risk, self._layout = graph, risk, layout_of(graph)
        self._tail = 1 - risk.level if risk.kind == "cvar" else 1.0
        self._top = 1.0 if risk.kind == "exceed" else graph.total_reward
        self._fragile = fragile = np.flatnonzero(graph.may_fail[: graph.assets])
        self._intact, *singles = self._outcomes(np.array([-1, *fragile])[:, None])
        self._singles, self._pairs = np.array(singles), np.zeros((0, 0))
        if len(fragile) <= _MOST_PAIRED:
            rows, columns = np.triu_indices(len(fragile))
            self._pairs = np.zeros((len(fragile), len(fragile)))
            listed = self._outcomes(np.column_stack((fragile[rows], fragile[columns])))
            self._pairs[rows, columns] = self._pairs[columns, rows] = listed
        self._seconds_each = _SECONDS_PER_SCENARIO + _SECONDS_PER_ARC * len(graph.arcs[1])

    @staticmethod
    def takes(graph: Reachability, risk: Risk) -> bool:
        failure = graph.failure[: graph.assets]
        if graph.table is not None or failure.max() >= 1:
            return False
        strikes = -np.log1p(-failure).sum()
        if risk.kind == "cvar" and math.exp(-strikes) < risk.level:
            return False
        return bool(strikes <= _MOST_STRIKES and np.count_nonzero(failure) <= _MOST_FRAGILE)

    def count(self, decision: Decision, accuracy: Accuracy) -> Score:
        return self.count_many([decision], accuracy)[0]

    def count_many(self, decisions: Sequence[Decision], accuracy: Accuracy) -> list[Score]:
        seconds = min(self.seconds, _LONGEST_SCORE) / max(len(decisions), 1)
        return [self._score(decision, accuracy, seconds) for decision in decisions]

    def _score(self, plan: Decision, accuracy: Accuracy, seconds: float) -> Score:
        rates = -np.log1p(-failure_under(self._graph, self._graph.failure, plan)[self._fragile])
        if not (total := float(rates.sum())):
            return Score(float(self._intact))
        listed, first = self._intact + float(rates @ self._singles), 2
        if len(self._pairs):
            listed, first = listed + float(rates @ self._pairs @ rates) / 2, 3
        strikes = np.arange(first, _STRIKE_TERMS)
        chances = np.array([total**k / math.factorial(k) for k in strikes.tolist()])
        listed, rest = math.exp(-total) * listed, math.exp(-total) * float(chances.sum())
        rng = np.random.default_rng(0 if accuracy.rough else [accuracy.seed, 1])
        size, sums, step = 0, np.zeros(2), _ROUGH_SCENARIOS
        while True:
            numbers = rng.choice(strikes, step, p=chances / chances.sum()) if rest else strikes[:1]
            struck = np.full((len(numbers), numbers.max()), -1)
            hit = np.arange(numbers.max()) < numbers[:, None]
            struck[hit] = rng.permutation(
                self._fragile.repeat(rng.multinomial(hit.sum(), rates / total))
            )
            shares = self._outcomes(struck) / self._top
            size, sums = size + len(shares), np.add(sums, (shares.sum(), shares @ shares))
            mean, square = (sums / size).tolist()
            error = rest * self._top * margin(mean, square, size, accuracy.delta)
            value = listed + rest * self._top * mean
            narrow = error * (1 + 1e-6) <= accuracy.tolerance * value
            if accuracy.rough or narrow or size * self._seconds_each > seconds:
                means = (
                    max(value - error, listed) / (1 + _ROUND_OFF),
                    value,
                    (value + error) * (1 + _ROUND_OFF),
                )
                low, value, high = map(self._in_tail, means)
                return clipped(Score(value, (low, high)), self._top)
            step = min(size, _CHUNK)

    def _in_tail(self, mean: float) -> float:
        """Return the mean of the tail, outside of which nothing fails."""
        return float(mean + (mean - self._intact) * (1 / self._tail - 1))

    def _outcomes(self, failed: Indices) -> Floats:
        """Return what is averaged, for each row of failed assets."""
        chunks = (failed[start : start + _CHUNK] for start in range(0, len(failed), _CHUNK))
        losses = np.concatenate(
            [losses_of(self._layout, listed_failures(self._graph, c))[: len(c)] for c in chunks]
        )
        exceeding = (losses > self._risk.threshold).astype(np.float64)
        return exceeding if self._risk.kind == "exceed" else losses
