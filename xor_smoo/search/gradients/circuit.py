"""The gradient of a count that is a circuit or a set of Horn rules."""

import math

import numpy as np

from xor_smoo.counting.mean_field import MeanField
from xor_smoo.jit.rows import WIDTH
from xor_smoo.search.gradients.protocol import Floats
from xor_smoo.search.gradients.tracing import BLOCK, Tracer
from xor_smoo.structure.distribution import Distribution
from xor_smoo.structure.rules import Rules

_BLOCKS = 6  # for an effort of 1
_SECONDS_PER_GATE = 2.5e-9  # nominal, in one block
_STOCKED_WORDS, _STOCKED_BYTES = 4096, 4 * 10**7  # of the events that depend on one another
_PILOT_BLOCKS = 64
_ENOUGH_HITS = 15  # of the rarer outcome, for a sample to beat the mean field
_MEMORY = 0.9  # of the hits that were seen, and that the mean field predicted
_AGREEMENT = 2.5  # the factor between those two, within which the mean field is trusted
_SOFT = 1e-9


class CircuitGradient:
    """Decisions are drawn as events are, and tracing finds those that were critical.

    Tracing can only miss effects, so of the rules and their dual it takes those that show more.
    Where one outcome is rare in the sample, the mean-field approximation takes its place, for as
    long as it predicts about as many hits as there are.
    """

    exact, cheap = False, True

    def __init__(self, rules: Rules, distribution: Distribution, rng: np.random.Generator) -> None:
        rewards = np.array([float(reward) for _, reward in rules.terms])
        self._rewards = rewards / rewards.sum() if rewards.any() else None
        words = min(_STOCKED_BYTES // (8 * rules.inputs) + 2 * WIDTH, _STOCKED_WORDS)
        events = distribution.draw(rng, words)
        forms = [rules] if rules.cyclic else [rules, rules.dual()]
        tracers = [Tracer(form, distribution) for form in forms]
        self._events = events[[k - rules.decisions for k in tracers[0].components.dependent]]
        self._tracer = max(tracers, key=lambda tracer: self._shown(tracer, rng))
        self._mean_field = MeanField(rules, distribution) if MeanField.takes(rules) else None
        self._hits = np.zeros(2)
        self.seconds = _BLOCKS * _SECONDS_PER_GATE * self._tracer.work * (4 if rules.cyclic else 1)

    def at(self, shares: Floats, effort: float, rng: np.random.Generator) -> tuple[float, Floats]:
        blocks = math.ceil(_BLOCKS * effort)
        chance, slopes = self._traced(self._tracer, shares, blocks, rng)
        hits = BLOCK * blocks * min(chance, 1 - chance)
        if hits < _ENOUGH_HITS and self._mean_field is not None:
            approximate = self._mean_field.at(np.clip(shares, _SOFT, 1 - _SOFT))
            predicted = BLOCK * blocks * abs(round(chance) - approximate[0])
            self._hits = _MEMORY * self._hits + (hits, predicted)
            if self._hits.max() < _AGREEMENT * (self._hits.min() + 5):
                return approximate
        return chance, slopes

    def _traced(
        self,
        tracer: Tracer,
        shares: Floats,
        blocks: int,
        rng: np.random.Generator,
        doubt: float = 0,
    ) -> tuple[float, Floats]:
        """Estimate the chance that a term holds, and its slopes."""
        terms = np.zeros(blocks * WIDTH, np.int64)
        if len(tracer.rules.terms) > 1:
            terms = rng.choice(len(tracer.rules.terms), len(terms), p=self._rewards)
        chance, slopes = tracer.trace(shares, terms, self._events, rng, doubt)
        return (chance, slopes) if tracer.rules.positive else (1 - chance, -slopes)

    def _shown(self, tracer: Tracer, rng: np.random.Generator) -> float:
        """Add up the effects that a tracer surely sees, with half of all decisions taken."""
        halves = np.full(tracer.rules.decisions, 0.5)
        return float(np.abs(self._traced(tracer, halves, _PILOT_BLOCKS, rng, doubt=1)[1]).sum())
