"""The counter that estimates any risk from the outcomes of a random sample."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from xor_smoo.counting.outcomes.measures import cvar_interval, sample_cvar
from xor_smoo.counting.outcomes.protocol import Floats, Outcomes
from xor_smoo.counting.protocol import Scorer, flips_one_by_one
from xor_smoo.counting.sampling.intervals import margin
from xor_smoo.model.protocols import Accuracy, Decision
from xor_smoo.model.ranges import clipped
from xor_smoo.model.risk import Risk
from xor_smoo.model.values import Score
from xor_smoo.structure.drawing import Words

_COMMON_SECONDS, _COMMON_WORDS = 0.004, 1008  # the most that one rough score takes
_FLIP_SECONDS = 0.1  # nominal; all flips of a plan are offered if they take no longer
_LONGEST_SCORE = 10.0  # nominal seconds, after which an interval stays as wide as it is
_DRAWING_COST = 10  # of a sample, in plans that are tried on it
_CHUNK_BYTES, _TAIL_BYTES = 2 * 10**7, 2 * 10**8  # of a sample for a mean, and of one for a CVaR
_MOST_OUTCOMES = 2**20  # that are held at a time
_COARSE_TOLERANCE = 0.03
_FAR_LARGER = 16  # times the common sample: a fresh one of that size compares plans better
_SEARCHED, _FRESH, _HELD_OUT = range(3)  # the streams of random numbers that one seed gives
_ROUND_OFF = 1e-9


class Sampled(Scorer):
    """Rough scores with one seed use common random numbers, whatever their tolerance.

    A coarse final score takes its interval from a fresh sample, but its value from a second common
    one. Plans that were scored at different times then still compare as they should. No search
    sees that sample, so none can drop the decisions that happen not to matter in it. Where the
    interval took far more scenarios, a common sample has too few losses to tell plans apart.
    """

    name, exact, coupled, flip_cost = "sampling", False, True, 0.5

    def __init__(self, source: Outcomes, risk: Risk) -> None:
        self._source, self._risk = source, risk
        # The share of the scenarios that a CVaR is the mean of. From 1 on, it is a scaled mean.
        self._tail = (1 - risk.level) / source.weight if risk.kind == "cvar" else math.inf
        self._most = source.weight if risk.kind == "exceed" else source.top * source.weight
        self._unit = self._most / (1 - risk.level) if risk.kind == "cvar" else self._most
        if risk.kind == "cvar":
            self._most = min(self._unit, source.top)
        self._seed = 0  # of the latest rough score
        self._common: dict[int, tuple[Words, dict[Decision, float]]] = {}

    def count(self, decision: Decision, accuracy: Accuracy) -> Score:
        return self.count_many([decision], accuracy)[0]

    def count_many(self, decisions: Sequence[Decision], accuracy: Accuracy) -> list[Score]:
        if accuracy.rough:
            if accuracy.seed != self._seed:
                self._seed, self._common = accuracy.seed, {}
            return [Score(v, (0, self._most)) for v in self._on_common(decisions, _SEARCHED)]
        rng = np.random.default_rng([accuracy.seed, _FRESH])
        estimate = self._tail_estimates if self._tail < 1 else self._mean_estimates
        scores, sizes = estimate(decisions, accuracy, rng)
        if not self._common or accuracy.tolerance < _COARSE_TOLERANCE:
            return scores
        coarse = np.flatnonzero(sizes < _FAR_LARGER * self._common_words).tolist()
        values = self._on_common([decisions[k] for k in coarse], _HELD_OUT)
        for k, value in zip(coarse, values, strict=True):
            scores[k] = replace(scores[k], value=min(max(value, scores[k].low), scores[k].high))
        return scores

    def flips(self, decision: Decision, accuracy: Accuracy) -> Floats | None:
        seconds = len(decision) * self._source.seconds_per_word * self._common_words
        return flips_one_by_one(self, decision, accuracy) if seconds < _FLIP_SECONDS else None

    @property
    def _common_words(self) -> int:
        return self._words(min(_COMMON_SECONDS / self._source.seconds_per_word, _COMMON_WORDS))

    def _on_common(self, plans: Sequence[Decision], stream: int) -> list[float]:
        if not plans:
            return []
        if stream not in self._common:
            rng = np.random.default_rng([self._seed, stream])
            self._common[stream] = self._source.draw(rng, self._common_words), {}
        sample, known = self._common[stream]
        if len(known) * (100 + len(plans[0])) > _TAIL_BYTES / 2:
            known.clear()
        new = [plan for plan in plans if plan not in known]
        if self._tail < 1:
            values = [sample_cvar(row, self._tail) for row in self._rows(sample, new)]
        else:
            sums = self._moments(sample, new, squares=False)[:, 0]
            values = (sums * self._unit / (64 * sample.shape[1])).tolist()
        known.update(zip(new, values, strict=True))
        return [known[plan] for plan in plans]

    def _mean_estimates(
        self, plans: Sequence[Decision], accuracy: Accuracy, rng: np.random.Generator
    ) -> tuple[list[Score], Floats]:
        """Try each plan on ever more scenarios, until its interval is narrow. Count its words."""
        source, size, seconds = self._source, 0, min(self.seconds, _LONGEST_SCORE)
        sums, scores = np.zeros((len(plans), 2)), [Score(0)] * len(plans)
        sizes = np.zeros(len(plans))
        waiting, words = list(range(len(plans))), self._words(self._common_words / 8)
        while waiting and (not size or seconds > 0):
            sample = source.draw(rng, words)
            sums[waiting] += self._moments(sample, [plans[k] for k in waiting], squares=True)
            size += 64 * words
            sizes[waiting] += words
            seconds -= (len(waiting) + _DRAWING_COST) * words * source.seconds_per_word
            for k in waiting.copy():
                mean, square = (sums[k] / size).tolist()
                error = margin(mean, square, size, accuracy.delta)
                scores[k] = self._score(
                    *(self._unit * x for x in (mean, mean - error, mean + error))
                )
                if error * (1 + 1e-6) <= accuracy.tolerance * mean:
                    waiting.remove(k)
            words = self._words(min(size / 128, _CHUNK_BYTES / source.bytes_per_word, 1008))
        return scores, sizes

    def _tail_estimates(
        self, plans: Sequence[Decision], accuracy: Accuracy, rng: np.random.Generator
    ) -> tuple[list[Score], Floats]:
        """Try samples of four times the size, each with its own share of δ, until one will do."""
        source, seconds = self._source, min(self.seconds, _LONGEST_SCORE)
        largest = self._words(min(_TAIL_BYTES / source.bytes_per_word, 2**16))
        scores, waiting = [Score(0)] * len(plans), list(range(len(plans)))
        words, sizes = self._words(self._common_words / 4), np.zeros(len(plans))
        for attempt in count(1):
            delta = max(accuracy.delta, 1e-300) / (attempt * (attempt + 1))
            rows = self._rows(source.draw(rng, words), [plans[k] for k in waiting])
            sizes[waiting] = words
            for k, row in zip(waiting, rows, strict=True):
                low, high = cvar_interval(row, self._tail, source.top, delta)
                scores[k] = self._score(sample_cvar(row, self._tail), low, high)
            seconds -= (len(waiting) + _DRAWING_COST) * words * source.seconds_per_word
            waiting = [k for k in waiting if scores[k].width > 2 * accuracy.tolerance]
            next_seconds = (len(waiting) + _DRAWING_COST) * 4 * words * source.seconds_per_word
            if not waiting or words == largest or next_seconds > seconds:
                break
            words = min(4 * words, largest)
        return scores, sizes

    def _rows(self, sample: Words, plans: Sequence[Decision]) -> Iterator[Floats]:
        """Yield each plan's outcomes, with those of only a few plans in memory."""
        step = max(_MOST_OUTCOMES // (64 * sample.shape[1]), 8)
        for start in range(0, len(plans), step):
            yield from self._source.outcomes(sample, plans[start : start + step])

    def _moments(self, sample: Words, plans: Sequence[Decision], *, squares: bool) -> Floats:
        """Return each plan's sum of what is averaged, scaled to at most 1, and of its squares."""
        if self._risk.kind == "exceed" or not plans:
            above = [(row > self._risk.threshold).sum() for row in self._rows(sample, plans)]
            return np.array([above, above], np.float64).T
        top = self._source.top or 1
        return self._source.sums(sample, plans, squares=squares) / (top, top**2)

    def _score(self, value: float, low: float, high: float) -> Score:
        slack = 1 + self._source.slack + _ROUND_OFF
        return clipped(Score(value, (max(low, 0) / slack, high * slack)), self._most * slack)

    def _words(self, words: float) -> int:
        return self._source.grain * max(int(words / self._source.grain), 1)
