"""Growing the samples, as the margin for their error comes to matter."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from xor_smoo.bounds.scenarios.source import Source
from xor_smoo.bounds.scenarios.votes import Votes
from xor_smoo.model.values import Value

_FIRST_SIZE, _GROWTH = 256, 4
_FIRST_STAGE_OF_RULES, _LAST_TRY_OF_RULES = 2, 4
_MARGIN_SHARE = 0.25  # of the gap; the rest is left to the relaxation and to the front
_FIRST_ROUNDS = 3  # of looking for cores, before a new sample is of any use
_MOST_OUTLAY = 20.0  # nominal seconds for that, which is also never more than the work so far
_MOST_BYTES = 4 * 10**8


@dataclass(frozen=True)
class Stage:
    """What fixes one size of sample, in every worker alike, and the chance that it may mislead."""

    seed: int
    risk: float


class Ladder:
    """One count's votes: exact if they can be listed, and else from the latest sample.

    A sample may mislead about each of `lucky` decisions, which share its risk.
    """

    def __init__(self, source: Source, index: int, stages: Sequence[Stage], lucky: int) -> None:
        self.source, self._index, self._stages, self._lucky = source, index, stages, lucky
        self._stage = 0 if source.rules is None else _FIRST_STAGE_OF_RULES
        self._drawing = 0.0
        self.votes = source.listed() or self._sample()
        while not self.votes.telling and 0 < self._stage < _LAST_TRY_OF_RULES:
            self._stage += 1
            self.votes = self._sample()

    @property
    def sampled(self) -> bool:
        return self.votes.margin.risk is not None

    def climb(self, threshold: Value, gap: float, work: float) -> bool:
        """Draw a larger sample if the margin at a threshold is much of `gap`, a natural log."""
        margin, votes = self.votes.margin, self.votes
        if margin.risk is None or self._stage + 1 == len(self._stages):
            return False
        chance = float(min(abs(Fraction(threshold)), margin.top) / margin.top)
        noise = -2 * math.log(margin.risk) * (1 - chance) / margin.size
        wide = chance > 0 and noise > chance * (_MARGIN_SHARE * gap) ** 2
        outlay = _GROWTH * (self._drawing + _FIRST_ROUNDS * votes.refining)
        cheap = outlay < min(work, _MOST_OUTLAY)
        if not (wide and cheap and _GROWTH * votes.bytes < _MOST_BYTES):
            return False
        self._stage += 1
        self.votes = self._sample()
        self.votes.refining = _GROWTH * votes.refining
        return True

    def _sample(self) -> Votes:
        stage, started = self._stages[self._stage], self.source.work
        rng = np.random.default_rng([stage.seed, self._index])
        risk = float(Fraction(stage.risk) / self._lucky)
        votes = self.source.sampled(_FIRST_SIZE * _GROWTH**self._stage, rng, risk)
        self._drawing = self.source.work - started
        return votes
