"""Telling the plans that lose nothing in any scenario, which no sample can do."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from xor_smoo.counting.graph.outages import Outages, padded
from xor_smoo.counting.outcomes.protocol import Floats
from xor_smoo.counting.protocol import Scorer
from xor_smoo.model.protocols import Accuracy, Decision
from xor_smoo.model.risk import Risk
from xor_smoo.model.values import Score

_UNSEEN = 1e-9  # of its interval's upper end: the value of a loss that no sample has shown


class ExactWhenLossless(Scorer):
    """Gives exactly 0 to a plan that loses nothing when all that can fail does, and else samples.

    Only such a plan is within any factor of a loss of 0. So that it stays on the front, the
    estimate of every other plan is above 0.
    """

    exact = False

    def __init__(self, outages: Outages, risk: Risk, sampler: Scorer) -> None:
        self._outages, self._risk, self._sampler = outages, risk, sampler
        self.name, self.coupled, self.smooth = sampler.name, sampler.coupled, sampler.smooth
        self.flip_cost = sampler.flip_cost

    @staticmethod
    def takes(outages: Outages, risk: Risk) -> bool:
        return _lossless(outages, risk, [b"\1" * outages.graph.decisions])[0]

    def count(self, decision: Decision, accuracy: Accuracy) -> Score:
        return self.count_many([decision], accuracy)[0]

    def count_many(self, decisions: Sequence[Decision], accuracy: Accuracy) -> list[Score]:
        lossless = _lossless(self._outages, self._risk, decisions) if decisions else []
        others = [plan for plan, safe in zip(decisions, lossless, strict=True) if not safe]
        self._sampler.seconds = self.seconds
        estimates = map(_above_zero, self._sampler.count_many(others, accuracy) if others else ())
        return [Score(0.0) if safe else next(estimates) for safe in lossless]

    def flips(self, decision: Decision, accuracy: Accuracy) -> Floats | None:
        return self._sampler.flips(decision, accuracy)


def _lossless(outages: Outages, risk: Risk, plans: Sequence[Decision]) -> list[bool]:
    works = np.where(outages.graph.may_fail, np.uint64(0), np.uint64(2**64 - 1))
    worst = outages.outcomes(padded(works[:, None]), plans)[:, 0]
    return list(map(bool, worst <= (risk.threshold if risk.kind == "exceed" else 0)))


def _above_zero(score: Score) -> Score:
    return score if score.value else replace(score, value=_UNSEEN * score.high)
