"""The counter that tries a plan on a random sample of scenarios."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from xor_smoo.counting.protocol import Scorer
from xor_smoo.counting.sampling.engine import Engine, Trial, Vector
from xor_smoo.counting.sampling.importance import Proposal
from xor_smoo.counting.sampling.intervals import margin
from xor_smoo.counting.sampling.select import engine_for
from xor_smoo.model.objectives import Count
from xor_smoo.model.protocols import Accuracy, Decision
from xor_smoo.model.ranges import clipped, value_range
from xor_smoo.model.values import Score, log2, narrow, times
from xor_smoo.structure import structure_of
from xor_smoo.structure.distribution import Distribution
from xor_smoo.structure.rules import Rules

if TYPE_CHECKING:
    from xor_smoo.counting.mean_field import MeanField

_COMMON_BYTES, _CHUNK_BYTES = 4 * 10**8, 2 * 10**7  # memory for the two kinds of sample
_LONGEST_SCORE = 10.0  # nominal seconds, after which an interval stays as wide as it is
_EXTRAS = (0, 2, 5)  # unlikely outcomes added to a scenario; more reach rarer events, less evenly
_ENOUGH_HITS = 20
_QUICK_SECONDS = 1.2e-3  # nominal, for a final score
_MOST_ENLARGED = 16  # the factor by which a common sample grows to fill `rough_seconds`
_EVEN_CHANCE = 40  # over the tolerance squared: the scenarios that resolve a chance of a half
_STRAGGLING = 1.0  # the further work, as a multiple, once half of a batch has its intervals
_ROUND_OFF = 1e-9
_LEAST_SQUARED = 1e-140


class Sampler(Scorer):
    """Estimates a count. Rough scores with one seed and tolerance share their scenarios."""

    name, exact, coupled = "sampling", False, True
    flip_cost = 1.0

    def __init__(
        self, count: Count, distribution: Distribution, rules: Rules | None, engine: Engine
    ) -> None:
        self._count, self._distribution = count, distribution
        self._rules, self._engine = rules, engine
        rewards = sum(Fraction(reward) for _, reward in count.rewards) if count.rewards else 1
        self._unit, self._most = narrow(distribution.scale * rewards), value_range(count)[1]
        self._plain = Proposal(count, distribution)
        self._common: tuple[tuple[int, int], Trial] | None = None

    @property
    def blind(self) -> bool:
        """Whether a first sample had hardly a hit, with every decision off or every one on."""
        return bool(self._pilot[1].max() < _ENOUGH_HITS / 4)

    def count(self, decision: Decision, accuracy: Accuracy) -> Score:
        return self.count_many([decision], accuracy)[0]

    def count_many(self, decisions: Sequence[Decision], accuracy: Accuracy) -> list[Score]:
        if accuracy.rough:
            trial, size = self._common_trial(accuracy)
            means = (trial.moments(decisions, squares=False)[:, 0] / size).tolist()
            tilted = self._pilot[0].extra
            errors = (1.0 if tilted else margin(m, m, size, accuracy.delta) for m in means)
            return list(map(self._score, decisions, means, errors))
        rng = np.random.default_rng([accuracy.seed, 1])
        # The pilot has its own scenarios, so its choice leaves the interval valid.
        proposal, hits = self._pilot[0], np.full(len(decisions), math.inf)
        if proposal.extra:
            hits = self._hits(self._plain, decisions, rng)
        scores: dict[Decision, Score] = {}
        rare = hits < _ENOUGH_HITS
        for source, chosen in ((self._plain, ~rare), (proposal, rare)):
            plans = [decisions[k] for k in np.flatnonzero(chosen).tolist()]
            scores.update(zip(plans, self._estimates(plans, source, accuracy, rng), strict=True))
        return [scores[decision] for decision in decisions]

    def flips(self, decision: Decision, accuracy: Accuracy) -> Vector | None:
        trial, size = self._common_trial(accuracy)
        if (sums := trial.flips(decision)) is None:
            return None
        with np.errstate(divide="ignore"):
            return np.log2(sums / size) + log2(self._unit)

    def _estimates(
        self, plans: list[Decision], source: Proposal, accuracy: Accuracy, rng: np.random.Generator
    ) -> list[Score]:
        """Draw ever larger samples, and try each plan on them until its interval is narrow.

        A chance near 1 is narrow at once, but it takes more to tell such plans apart by their rare
        failures. So where scenarios are cheap, it gets as many as an even chance would.
        """
        engine, size, words = self._engine, 0, 4 * self._engine.grain
        seconds = min(self.seconds, _LONGEST_SCORE)
        started, allowance = engine.work, engine.work + seconds
        least = self._within(_EVEN_CHANCE / max(accuracy.tolerance, 1e-6) ** 2, _QUICK_SECONDS)
        ranges, sums = source.heaviest(plans, seconds), np.zeros((len(plans), 2))
        scores, waiting = [Score(0)] * len(plans), list(range(len(plans)))
        while waiting and (not size or engine.work < allowance):
            trial = engine.trial(source.draw(rng, words), len(waiting))
            sums[waiting] += trial.moments([plans[k] for k in waiting], squares=True)
            engine.work += words * source.seconds_per_word
            first, size = not size, size + 64 * words
            for k in waiting.copy():
                mean, square = (sums[k] / size).tolist()
                top = ranges[k]
                # Where squares underflow, X² ≤ X × top bounds the second moment.
                second = square / top**2 if top > _LEAST_SQUARED else mean / top
                error = top * margin(mean / top, second, size, accuracy.delta)
                scores[k] = self._score(plans[k], mean, error)
                if first and not mean and engine.impossible(plans[k]):
                    scores[k], error = Score(0.0 if self._count.weighted else 0), 0
                if error * (1 + 1e-6) <= accuracy.tolerance * mean and (size >= least or not error):
                    waiting.remove(k)
            if 2 * len(waiting) <= len(plans) and self.seconds < math.inf:
                allowance = min(allowance, engine.work + _STRAGGLING * (engine.work - started))
            words = self._words(size // 3, _CHUNK_BYTES)
        return scores

    def _score(self, plan: Decision, mean: float, error: float) -> Score:
        """A risk that the sample never showed is estimated by the mean field, within its interval.

        At 0, the cheapest such plan would push all dearer ones off the front.
        """
        slack, estimate = 1 + self._distribution.slack + _ROUND_OFF, mean
        if not mean and self._mean_field is not None:
            chance, _ = self._mean_field.at(np.frombuffer(plan, np.uint8).astype(np.float64))
            estimate = chance * error / (chance + error)
        shares = estimate, max(mean - error, 0) / slack, (mean + error) * slack
        value, low, high = (times(share, self._unit) if share else 0.0 for share in shares)
        return clipped(Score(value, (low, high)), self._most)

    def _within(self, scenarios: float, seconds: float) -> float:
        """Return so many scenarios, or fewer if one plan on them would outlast `seconds`."""
        return min(scenarios, seconds / self._engine.seconds_per_scenario)

    def _words(self, scenarios: float, memory: int) -> int:
        engine = self._engine
        words = min(scenarios / 64, memory / engine.bytes_per_word)
        return engine.grain * max(int(words / engine.grain), 1)

    def _common_trial(self, accuracy: Accuracy) -> tuple[Trial, int]:
        scenarios = self._engine.grain**0.5 / 3 / max(accuracy.tolerance, 1e-6) ** 2
        scenarios = max(scenarios, self._within(_MOST_ENLARGED * scenarios, self.rough_seconds))
        key = accuracy.seed, self._words(scenarios, _COMMON_BYTES)
        if self._common is None or self._common[0] != key:
            self._common, rng = None, np.random.default_rng([accuracy.seed, 0])
            self._common = key, self._engine.trial(self._pilot[0].draw(rng, key[1]))
        return self._common[1], 64 * key[1]

    @cached_property
    def _mean_field(self) -> "MeanField | None":
        from xor_smoo.counting.mean_field import MeanField

        if self._count.sense == "max" or self._rules is None or not MeanField.takes(self._rules):
            return None
        return MeanField(self._rules, self._distribution)

    @cached_property
    def _pilot(self) -> tuple[Proposal, Vector]:
        """The proposal that serves the two extreme plans best, and their hits under it."""
        plans = [bytes([bit]) * self._count.formula.decisions for bit in (0, 1)]
        plans = [plan for plan in plans if not self._engine.impossible(plan)] or plans
        tried = []
        for extra in _EXTRAS:
            proposal = Proposal(self._count, self._distribution, extra)
            tried.append((proposal, self._hits(proposal, plans, np.random.default_rng([0, 2]))))
            if tried[-1][1].min() >= _ENOUGH_HITS:
                break
        return max(tried, key=lambda pair: (pair[1].min(), pair[1].max() >= _ENOUGH_HITS))

    def _hits(
        self, source: Proposal, plans: Sequence[Decision], rng: np.random.Generator
    ) -> Vector:
        """Return how many scenarios of a small sample count, as their effective number."""
        trial = self._engine.trial(source.draw(rng, 8 * self._engine.grain), len(plans))
        sums, squares = trial.moments(plans, squares=True).T
        hits: Vector = sums**2 / np.where(squares > 0, squares, 1)
        return hits


def make_sampler(count: Count) -> Sampler | None:
    """Return a sampler, or None where the weights are no distribution that can be drawn from."""
    structure = structure_of(count)
    if structure.exogenous is None or structure.distribution is None:
        return None
    engine = engine_for(structure)
    return Sampler(structure.exogenous, structure.distribution, structure.rules, engine)
