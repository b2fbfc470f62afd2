"""The gradient of a count that is a circuit or a set of Horn rules."""

import math

import numpy as np

from xor_smoo.search.slopes import tracing
from xor_smoo.search.slopes.protocol import Floats
from xor_smoo.search.slopes.tracing import BLOCK
from xor_smoo.structure.description import Uncertainty
from xor_smoo.structure.drawing import Words, toss
from xor_smoo.structure.rules import Rules

_SECONDS_PER_PART, _SECONDS_PER_INPUT = 6e-8, 3e-7  # nominal, in one block
_MOST_POOLED_BLOCKS, _MOST_POOLED_BYTES = 128, 4 * 10**7
_ENOUGH_HITS = 200  # of the rarer outcome, for a sample to beat the mean field
_MEMORY = 0.9  # of the hits that were seen, and that the mean field predicted
_AGREEMENT = 2.5  # the factor between those two, within which the mean field is trusted
_SOFT = 1e-9


class CircuitSlopes:
    """Decisions are drawn as events are, and one backward pass finds those that were critical.

    Where one outcome is rare in the sample, the mean-field approximation takes its place, for as
    long as it predicts about as many hits as there are.
    """

    exact, biased = False, True

    def __init__(self, rules: Rules, uncertainty: Uncertainty, rng: np.random.Generator) -> None:
        self._rules, self._wiring = rules, tracing.wiring_of(rules)
        self._terms = np.array([atom for atom, _ in rules.terms])
        rewards = np.array([float(reward) for _, reward in rules.terms])
        self._rewards = rewards / rewards.sum() if rewards.any() else None
        self._rows = np.zeros((3, len(rules.bodies), BLOCK), np.uint64)
        blocks = min(_MOST_POOLED_BYTES // (8 * BLOCK * rules.inputs) + 1, _MOST_POOLED_BLOCKS)
        events = uncertainty.draw(rng, blocks * BLOCK)
        self._pool = [block.copy() for block in np.hsplit(events, blocks)]
        self._chances = _ones(events) / (64 * BLOCK * blocks)
        self._hits = np.zeros(2)
        passes = 4 if rules.cyclic else 1
        self.seconds = passes * _SECONDS_PER_PART * rules.size + _SECONDS_PER_INPUT * rules.inputs

    def at(self, shares: Floats, effort: float, rng: np.random.Generator) -> tuple[float, Floats]:
        blocks = math.ceil(effort)
        chance, slopes = self._sampled(shares, blocks, rng)
        hits = 64 * BLOCK * blocks * min(chance, 1 - chance)
        if hits < _ENOUGH_HITS and len(self._terms) == 1 and not self._rules.cyclic:
            approximate = self._mean_field(shares)
            predicted = 64 * BLOCK * blocks * abs(round(chance) - approximate[0])
            self._hits = _MEMORY * self._hits + (hits, predicted)
            if self._hits.max() < _AGREEMENT * (self._hits.min() + 5):
                chance, slopes = approximate
        return (chance, slopes) if self._rules.positive else (1 - chance, -slopes)

    def _sampled(
        self, shares: Floats, blocks: int, rng: np.random.Generator
    ) -> tuple[float, Floats]:
        """Estimate the chance that a term's atom is derived. Each word asks about one term."""
        (values, twice, critical), given = self._rows, 2 * self._rules.inputs
        taken = np.zeros((len(shares), blocks * BLOCK), np.uint64)
        taken[shares > 0.5] = 2**64 - 1
        if (undecided := shares * (1 - shares) > 1e-3).any():
            chances = np.column_stack((1 - shares, shares))[undecided]
            taken[undecided] = toss(chances, rng, blocks * BLOCK)
        terms = rng.choice(self._terms, (blocks, BLOCK), p=self._rewards)
        derived, pivotal, true = 0.0, np.zeros(2 * len(shares)), values[1:given:2]
        for k, drawn in enumerate(rng.integers(len(self._pool), size=blocks).tolist()):
            true[: len(shares)] = taken[:, k * BLOCK : (k + 1) * BLOCK]
            true[len(shares) :] = self._pool[drawn]
            np.invert(true, out=values[0:given:2])
            tracing.derive(self._wiring, values, twice)
            asked = terms[k], np.arange(BLOCK)
            critical[:] = 0
            critical[asked] = 2**64 - 1
            tracing.trace(self._wiring, values, twice, critical)
            derived += float(_ones(values[asked]))
            pivotal += _ones(critical[: len(pivotal)])
        size = 64 * BLOCK * blocks
        return derived / size, (pivotal[1::2] - pivotal[0::2]) / size

    def _mean_field(self, shares: Floats) -> tuple[float, Floats]:
        true = np.clip(np.concatenate((shares, self._chances)), _SOFT, 1 - _SOFT)
        given, logs = np.column_stack((1 - true, true)).ravel(), np.zeros(len(self._rules.bodies))
        logs[: len(given)] = np.log(given)
        slopes = tracing.mean_field(self._wiring, logs, self._terms[0])[: 2 * len(shares)]
        chance = max(math.exp(logs[self._terms[0]]), 1e-200)
        slopes *= chance / given[: len(slopes)]
        return chance, slopes[1::2] - slopes[0::2]


def _ones(words: Words) -> Floats:
    counts: Floats = np.bitwise_count(words).sum(axis=-1, dtype=np.float64)
    return counts
