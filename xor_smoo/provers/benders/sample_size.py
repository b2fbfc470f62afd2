"""Growing the samples, as the margin for their error comes to matter."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from xor_smoo.model.values import Value
from xor_smoo.provers.benders.source import Source
from xor_smoo.provers.benders.subproblems import Votes
from xor_smoo.work import Work

_FIRST_SIZE, _GROWTH = 256, 4
_FIRST_STAGE_OF_RULES, _LAST_TRY_OF_RULES = 2, 4
_MARGIN_SHARE = 0.25  # of the gap; the rest is left to the relaxation and to the front
_FIRST_ROUNDS = 3  # of looking for cores, before a new sample is of any use
_OUTLAY, _MOST_OUTLAY = 2.0, 30.0  # for those and the draw: times the work so far, and in seconds
_LONGEST_ROUND = 1.0  # nominal seconds, as a round cannot pause
_MOST_BYTES = 4 * 10**8


@dataclass(frozen=True)
class Stage:
    """What fixes one size of sample, in every worker alike, and the chance that it may mislead."""

    seed: int
    risk: float


class GrowingSample:
    """One count's votes: exact if they can be listed, and else from the latest sample.

    A sample may mislead about each of `union_bound_size` decisions, which share its risk.
    """

    votes: Votes
    """Set by `start`."""

    def __init__(
        self, source: Source, index: int, stages: Sequence[Stage], union_bound_size: int
    ) -> None:
        self._source, self._index, self._stages, self._union_bound_size = (
            source,
            index,
            stages,
            union_bound_size,
        )
        self._stage = 0 if source.rules is None else _FIRST_STAGE_OF_RULES
        self._drawing = 0.0

    @property
    def sampled(self) -> bool:
        return self.votes.margin.risk is not None

    def start(self) -> Work[None]:
        source = self._source
        self.votes = yield from (self._sample() if source.listing is None else source.listed())
        while not self.votes.informative and 0 < self._stage < _LAST_TRY_OF_RULES:
            yield from self.grow()

    def should_grow(self, threshold: Value, gap: float, work: float) -> bool:
        """Tell whether the margin at a threshold is much of `gap`, and more copies affordable."""
        margin, votes = self.votes.margin, self.votes
        if margin.risk is None or self._stage + 1 == len(self._stages):
            return False
        chance = float(min(abs(Fraction(threshold)), margin.top) / margin.top)
        noise = -2 * math.log(margin.risk) * (1 - chance) / margin.size
        wide = chance > 0 and noise > chance * (_MARGIN_SHARE * gap) ** 2
        outlay = _GROWTH * (self._drawing + _FIRST_ROUNDS * votes.refining)
        quick = _GROWTH * votes.refining < _LONGEST_ROUND
        cheap = quick and outlay < min(_OUTLAY * work, _MOST_OUTLAY)
        return wide and cheap and _GROWTH * votes.bytes < _MOST_BYTES

    def grow(self) -> Work[None]:
        self._stage, refining = self._stage + 1, self.votes.refining
        self.votes = yield from self._sample()
        self.votes.refining = _GROWTH * refining

    def _sample(self) -> Work[Votes]:
        stage, started = self._stages[self._stage], self._source.work
        rng = np.random.default_rng([stage.seed, self._index])
        risk = float(Fraction(stage.risk) / self._union_bound_size)
        votes = yield from self._source.sampled(_FIRST_SIZE * _GROWTH**self._stage, rng, risk)
        self._drawing = self._source.work - started
        return votes
